// The plan, unpacked for drawing. Places are Web Mercator pixels at zoom 0.

const byId = (id) => document.getElementById(id);
const wrap360 = (degrees) => ((degrees % 360) + 360) % 360;
const decode = (column, row) => column.values[column.rows[row] ?? 0];
const toLatLng = (x, y) => L.CRS.EPSG3857.pointToLatLng(L.point(x, y), 0);

async function readBlock(id) {
  const block = byId(id);
  if (block.type === "application/json") return JSON.parse(block.textContent);
  const text = atob(block.textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

function unpackPath(data, steps) {
  const length = steps.length / 2;
  const x = new Float64Array(length), y = new Float64Array(length);
  for (let i = 0, east = 0, north = 0; i < length; i++) {
    east += steps[2 * i];
    north += steps[2 * i + 1];
    const lat = Math.max(-POLE_DEG, Math.min(POLE_DEG, data.origin[1] + north / data.unitsPerDeg));
    x[i] = 128 + (data.origin[0] + east / data.unitsPerDeg) * 256 / 360;
    y[i] = 128 - Math.atanh(Math.sin(lat * Math.PI / 180)) * 128 / Math.PI;
  }
  return { x, y, length };
}

// Leaflet stops at 85°, where the tiles end, but the projection holds nearly to the pole.
const POLE_DEG = 89.999;
L.Projection.SphericalMercator.MAX_LATITUDE = POLE_DEG;

function unpackPlan(data) {
  const path = (steps) => unpackPath(data, steps);
  const zones = (list) => list.map((zone) => ({ name: zone.name, rings: zone.rings.map(path) }));
  const sensors = { ...data.sensors, ...path(data.sensors.path) };
  const slots = { ...data.slots, flight: new Int32Array(data.slots.lap.length) };
  const home = { ...data.home, ...path(data.home.path), legs: data.home.legs.map(path) };
  let first = 0;
  const flights = data.flights.map((packed, index) => {
    const flight = unpackFlight(packed, path, home);
    Object.assign(flight, { index, first, end: first + packed.slots, colour: data.colours.fleet[packed.style] });
    slots.flight.fill(index, first, flight.end);
    first = flight.end;
    return flight;
  });
  const plan = {
    ...data, sensors, slots, flights, home,
    isCollect: data.mission === "collect",
    rings: flights.flatMap((flight) => flight.rings).filter((ring) => ring.purpose !== "landing"),
    lines: data.lines.map((line) => ({ ...line, ...path(line.path) })),
    noFly: zones(data.noFly),
    area: zones(data.area),
    contours: (data.ground?.contours ?? []).map(([level, steps]) => ({ level, ...path(steps) })),
    endS: flights.reduce((latest, flight) => Math.max(latest, flight.ends.at(-1)), 0),
  };
  timeSlots(plan);
  plan.firstSlot = slotsInLap(plan, null);
  return plan;
}

// A flight's x and y are those of its steps. `ringAt` has a ring for each step that is one.
function unpackFlight(packed, path, home) {
  const flight = { ...packed, ...path(packed.path), home, ringAt: [], returns: packed.returns.map(path) };
  flight.legs = Object.entries(packed.legs).map(([name, steps]) => ({ name, ...path(steps) }));
  flight.rings = packed.rings.map((ring) => {
    const { x, y } = path(ring.path);
    return flight.ringAt[ring.step] = { ...ring, flight, x: x[0], y: y[0], rx: x[1] - x[0], ry: y[0] - y[2] };
  });
  return flight;
}

const stepStartS = (flight, step) => (step ? flight.ends[step - 1] : flight.launch);
const bearingAfter = (ring, turnedDeg) => wrap360(ring.entry + (ring.clockwise ? turnedDeg : -turnedDeg));
// In the units of a slot's `start` and `size`: degrees turned on a ring, and metres on a leg.
const stepSize = (flight, step) => flight.ringAt[step]?.turn ?? flight.lengths[step];

function onRing(ring, bearingDeg) {
  const bearing = bearingDeg * Math.PI / 180;
  return [ring.x + ring.rx * Math.sin(bearing), ring.y - ring.ry * Math.cos(bearing)];
}

// Where the aircraft is when it has flown a share of a step.
function placeIn(flight, step, share) {
  const ring = flight.ringAt[step];
  if (ring) return onRing(ring, bearingAfter(ring, share * ring.turn));
  const before = flight.ringAt[step - 1], { home, x, y } = flight;
  const [fromX, fromY] = before ? placeIn(flight, step - 1, 1) : step ? [x[step - 1], y[step - 1]] : [home.x[0], home.y[0]];
  return [fromX + share * (x[step] - fromX), fromY + share * (y[step] - fromY)];
}

// Where the aircraft is at a share of a slot.
function placeInSlot({ slots, flights }, slot, share) {
  const flight = flights[slots.flight[slot]], step = slots.step[slot];
  return placeIn(flight, step, (slots.start[slot] + share * slots.size[slot]) / stepSize(flight, step));
}

// When each slot first begins on the plan's clock, and how long it lasts.
function timeSlots({ slots, flights }) {
  slots.beginS = new Float64Array(slots.sensor.length);
  slots.lastsS = new Float64Array(slots.sensor.length);
  slots.step.forEach((step, slot) => {
    const flight = flights[slots.flight[slot]], startS = stepStartS(flight, step);
    const pace = (flight.ends[step] - startS) / stepSize(flight, step);
    slots.beginS[slot] = startS + pace * slots.start[slot];
    slots.lastsS[slot] = pace * slots.size[slot];
  });
}

// Each sensor's slot in a lap of the rota, or else its first of all; -1 where it has none.
function slotsInLap({ sensors, slots, isCollect }, lap) {
  const found = new Int32Array(sensors.length).fill(-1), order = isCollect ? slots.beginS : slots.lap;
  slots.sensor.forEach((sensor, slot) => {
    const earlier = found[sensor] < 0 || order[slot] < order[found[sensor]];
    if (lap === null ? earlier : slots.lap[slot] === lap) found[sensor] = slot;
  });
  return found;
}

// Under collect, an unserved sensor may have slots for a part of its data.
const isUnserved = ({ sensors, firstSlot }, sensor) => firstSlot[sensor] < 0 || decode(sensors.reason, sensor) !== null;

// The place of a link in a warning, on the plan's side of the antimeridian.
function linkedPlace({ origin }, link) {
  const [lat, lon] = link.dataset.place.split(",").map(Number);
  return [lat, origin[0] + wrap360(lon - origin[0] + 180) - 180];
}

// At least three significant figures, as in the written briefing.
function figures(value) {
  const decimals = value ? Math.max(0, 2 - Math.floor(Math.log10(Math.abs(value)))) : 0;
  return value.toLocaleString("en", { maximumFractionDigits: Math.min(decimals, 20) });
}

function shortened(text) {
  const letters = [...text];
  return letters.length > 18 ? `${letters.slice(0, 17).join("")}…` : text;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const minutesText = (minutes) => `${minutes.toLocaleString("en")} min`;

function clockText(seconds) {
  const whole = Math.floor(seconds), two = (value) => `${value % 60}`.padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60))}:${two(whole)}`;
}

function dataText(bytes) {
  const [unit, size] = [["GB", 1e9], ["MB", 1e6], ["kB", 1e3]].find(([, least]) => bytes >= least) ?? ["B", 1];
  return `${figures(bytes / size)} ${unit}`;
}
