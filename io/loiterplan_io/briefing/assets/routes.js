// What is flown: return paths, legs, rings, waypoints and slots, with their labels.

const RETURN = "#7d8894";
const RETURN_BAND = "#c9ced3";
const LEG_DASHES = { outbound: [8, 4], inbound: [2, 4], tour: [] };
const MANY_FLIGHTS = 12;
const MANY_WAYPOINTS = 150;
const LONG_LINE = 200; // points
const PIECE_LEGS = 4;
const MOST_ARROWS = 25; // on one line

// The flights whose legs are drawn: all, or with that layer off only the one in focus.
const flightsShown = ({ plan, show, focus }) => (show.legs ? plan.flights : focus ? [focus] : []);
// A flight in focus shows all its details, and the others none.
const flightsDetailed = ({ plan, show, focus }, layer) => (focus ? [focus] : show[layer] ? plan.flights : []);
const opacityOf = ({ focus }, flight) => (focus && focus !== flight ? 0.22 : 1);

// A long line that crosses itself is many times quicker to paint in pieces.
function strokeInPieces(context, view, path, colour, width) {
  for (let first = 0; first + 1 < path.length; first += PIECE_LEGS) {
    const [x, y] = [path.x, path.y].map((values) => values.subarray(first, first + PIECE_LEGS + 1));
    context.beginPath();
    trace(context, view, { x, y, length: x.length });
    stroke(context, colour, width);
  }
}

function drawLine(context, view, space, path, colour, width, dashes = []) {
  space.markPath(path, 0.4);
  if (path.length > LONG_LINE && !dashes.length) return strokeInPieces(context, view, path, colour, width);
  context.beginPath();
  trace(context, view, path);
  stroke(context, "#fff6", width + 2);
  return stroke(context, colour, width, dashes);
}

// An arrow on each leg in view that has room for one, but only a few for a line of many legs.
function drawLineArrows(context, view, path, colour, size) {
  const arrows = [];
  for (let i = 1; i < path.length; i++) {
    const x = view.x(path.x[i - 1]), y = view.y(path.y[i - 1]);
    const dx = view.x(path.x[i]) - x, dy = view.y(path.y[i]) - y;
    if (Math.hypot(dx, dy) > 36 && view.holds(x + dx / 2, y + dy / 2, 0)) arrows.push([x + dx / 2, y + dy / 2, Math.atan2(dy, dx)]);
  }
  const every = Math.ceil(arrows.length / MOST_ARROWS);
  arrows.forEach(([x, y, angle], index) => index % every || drawChevron(context, x, y, size, colour, angle));
}

// A broad band under the legs, since a return often follows the flight's own way back.
function drawReturns(context, view, scene) {
  const paths = flightsDetailed(scene, "returns").flatMap((flight) => flight.returns);
  for (const path of paths) strokeInPieces(context, view, path, RETURN_BAND, 6);
  for (const path of paths) drawLineArrows(context, view, path, RETURN, 4);
}

function drawLegs(context, view, space, scene) {
  const line = (path, colour, width, dashes) => {
    drawLine(context, view, space, path, colour, width, dashes);
    drawLineArrows(context, view, path, colour, 4.5 + width / 2);
  };
  if (scene.show.legs) for (const path of scene.plan.home.legs) line(path, INK, 1);
  for (const flight of flightsShown(scene)) {
    context.globalAlpha = opacityOf(scene, flight);
    for (const leg of flight.legs) line(leg, flight.colour, 1.7, LEG_DASHES[leg.name]);
  }
  context.globalAlpha = 1;
}

function drawRing(context, view, space, scene, ring) {
  const { colour } = ring.flight, radius = ring.rx * view.scale, listens = ring.purpose === "listen";
  const width = listens ? Math.max(scene.plan.flights.length > MANY_FLIGHTS ? 1.3 : 2, Math.min(3, radius / 14)) : 1.3;
  context.globalAlpha = opacityOf(scene, ring.flight);
  context.beginPath();
  traceArc(context, view, ring, 0, 360);
  if (listens && ring.flight === scene.focus) fill(context, `${colour}12`);
  stroke(context, "#fffc", 1.9 * width);
  stroke(context, colour, width, listens ? [] : [5, 2]);
  context.globalAlpha = 1;
  for (let bearing = 0; bearing < 360; bearing += Math.max(2, 400 / radius)) {
    const [x, y] = onRing(ring, bearing);
    space.mark(view.x(x), view.y(y), 1);
  }
}

function drawRingArrows(context, view, scene, ring) {
  if (opacityOf(scene, ring.flight) < 1) return;
  const radius = ring.rx * view.scale, few = scene.plan.rings.length <= MANY_FLIGHTS;
  for (const bearing of radius > 45 ? [45, 135, 225, 315] : radius > (few ? 6 : 20) ? [45] : []) {
    const [x, y] = onRing(ring, bearing);
    drawChevron(context, view.x(x), view.y(y), Math.min(9, 3.5 + radius / 12), ring.flight.colour, headingAt(ring, bearing));
  }
}

// Carries the current path on along a slot, in the direction of clockwise bearings on a ring.
function traceSlot(context, view, plan, slot) {
  const { slots, flights } = plan, ring = flights[slots.flight[slot]].ringAt[slots.step[slot]], size = slots.size[slot];
  if (ring) return traceArc(context, view, ring, bearingAfter(ring, slots.start[slot] + (ring.clockwise ? 0 : size)), size);
  return [0, 1].map((share) => placeInSlot(plan, slot, share)).forEach(([x, y]) => context.lineTo(view.x(x), view.y(y)));
}

// A hair from each sensor to where it is heard.
function drawSlotHairs(context, view, scene) {
  const { plan } = scene, { slots, sensors } = plan;
  for (const flight of flightsDetailed(scene, "slots")) {
    context.beginPath();
    for (let slot = flight.first; slot < flight.end; slot++) {
      const sensor = slots.sensor[slot], fromX = view.x(sensors.x[sensor]), fromY = view.y(sensors.y[sensor]);
      if (!view.holds(fromX, fromY, 300)) continue;
      const [x, y] = placeInSlot(plan, slot, 0.5);
      context.moveTo(fromX, fromY);
      context.lineTo(view.x(x), view.y(y));
    }
    context.globalAlpha = 0.35;
    stroke(context, flight.colour, 0.7);
  }
  context.globalAlpha = 1;
}

// A monitor ring's tag names its flight, so its number goes at its centre, where a ground station puts it.
const hasNumberInTag = (plan, ring) => ring !== undefined && (plan.isCollect || ring.purpose !== "listen");

// The waypoints in view, as [flight, step, x, y].
function waypointsInView(view, scene) {
  return flightsDetailed(scene, "waypoints")
    .flatMap((flight) => flight.numbers.map((_, step) => [flight, step, view.x(flight.x[step]), view.y(flight.y[step])]))
    .filter(([flight, step, x, y]) => !hasNumberInTag(scene.plan, flight.ringAt[step]) && view.holds(x, y, 0));
}

function drawWaypoints(context, view, waypoints) {
  const size = waypoints.length > MANY_WAYPOINTS ? 1.7 : 2.6, stamps = {};
  for (const [{ colour }, , x, y] of waypoints) {
    stamps[colour] ??= stamper(context, view, size, (brush, mid) => {
      outline(brush, null, mid, mid, size);
      fill(brush, "#fff");
      stroke(brush, colour, 1.3);
    });
    stamps[colour](x, y);
  }
}

// Of a flight's waypoints that lie close together, one is numbered, so that no number seems to be another's.
function labelWaypoints(context, space, waypoints) {
  context.font = `700 11px ${FONT}`;
  const numbered = [];
  for (const waypoint of waypoints) {
    const [flight, step, x, y] = waypoint;
    if (numbered.some(([other, , otherX, otherY]) => other === flight && Math.hypot(x - otherX, y - otherY) < 24)) continue;
    const text = `${flight.numbers[step]}`, width = context.measureText(text).width;
    const corners = [[x + 4, y - 13], [x - 4 - width, y - 13], [x + 4, y + 4], [x - 4 - width, y + 4]];
    const box = space.claim(corners.map((corner) => [...corner, width, 9]), waypoints.length > MANY_WAYPOINTS ? 6 : 12);
    if (!box) continue;
    drawText(context, text, box[0], box[1] + 5, darker(flight.colour), "left");
    numbered.push(waypoint);
  }
}

// Small text in a pale colour could not be read.
const darker = (colour) => `rgb(${[1, 3, 5].map((at) => 0.72 * parseInt(colour.slice(at, at + 2), 16))})`;

function labelRings(context, view, space, scene, inView) {
  const { plan } = scene, numbered = new Set(flightsDetailed(scene, "waypoints"));
  const rings = inView.filter((ring) => !hasNumberInTag(plan, ring) || numbered.has(ring.flight));
  const crowded = rings.length > 8 && rings.every((ring) => ring.rx * view.scale < 70);
  const onPaper = document.body.classList.contains("paper"); // where no one can zoom in for a label
  const listeningFirst = [...rings].sort((a, b) => (b.purpose === "listen") - (a.purpose === "listen"));
  for (const ring of listeningFirst) {
    const { flight, purpose, step } = ring, radius = ring.rx * view.scale, listens = purpose === "listen";
    const tooSmall = listens ? rings.length > 2 * MANY_FLIGHTS && radius < 60 && !onPaper : radius < 12;
    if (tooSmall) continue;
    const name = hasNumberInTag(plan, ring) ? `#${flight.numbers[step]}` : flight.id;
    const more = !listens ? purpose : plan.isCollect ? counted(ring.laps, "lap") : ring.height;
    const texts = !more || (crowded && listens) ? [name] : [`${name}: ${more}`, name];
    texts.some((text) => drawTag(context, space, text, view.x(ring.x), view.y(ring.y), radius, flight.colour));
  }
}

// The flight with a leg that passes within reach of a point of the map's container.
function flightNear(view, scene, point, reach) {
  const corner = (path, i) => L.point(view.x(path.x[i]), view.y(path.y[i]));
  const passes = (path) => path.x.some((_, i) => i && L.LineUtil.pointToSegmentDistance(point, corner(path, i - 1), corner(path, i)) < reach);
  return flightsShown(scene).find((flight) => flight.legs.some(passes));
}
