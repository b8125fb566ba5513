// The sensors' marks, and the ways of colouring them.

// What the ramp of colours can stand for. `of` gives a sensor's value, or null if it has none.
const SCALES = {
  power: { title: "Power", of: ({ slots }, _, slot) => slots.power[slot], text: (mw) => `${figures(mw)} mW`, spread: Math.log },
  wait: { title: "Longest wait", of: ({ sensors }, sensor) => decode(sensors.wait, sensor), text: (laps) => counted(laps, "lap") },
  gap: { title: "Longest gap", of: ({ sensors }, sensor) => decode(sensors.gap, sensor), text: minutesText },
  first: { title: "First heard", of: ({ sensors }, sensor) => decode(sensors.firstHeard, sensor), text: minutesText },
};

// `inkOf(sensor, slot)` is an index into `inks`, or -1 for a hollow mark.
function colouring(plan, name) {
  const { slots, flights } = plan;
  if (name === "flight") return { name, inks: plan.colours.fleet, shaped: true, inkOf: (_, slot) => flights[slots.flight[slot]].style };
  if (name === "group") return { name, inks: plan.groupColours, shaped: true, inkOf: (sensor) => plan.groupOf[sensor] };
  const { title, of, text, spread = (value) => value } = SCALES[name];
  const values = slots.sensor.map((sensor, slot) => of(plan, sensor, slot)).filter((value) => value !== null);
  const low = least(values), high = most(values);
  const inkOf = (sensor, slot) => {
    const value = of(plan, sensor, slot), share = (spread(value) - spread(low)) / (spread(high) - spread(low));
    return value === null ? -1 : Math.round((share || 0) * (RAMP.length - 1));
  };
  return { name, title, text, low, high, inks: RAMP, shaped: false, inkOf };
}

// For each ink, a function that puts its mark at a place.
function markStamps(context, view, size, inks, shaped) {
  return inks.map((colour, style) => size < 1.6
    ? (x, y) => { context.fillStyle = colour; context.fillRect(x - size, y - size, 2 * size, 2 * size); }
    : stamper(context, view, size, (brush, mid) => drawMark(brush, shaped ? SHAPES[style % 4] : null, mid, mid, size, colour)));
}

// Returns the sensors that were drawn, and the size of their marks.
function drawSensors(context, view, space, { plan, show, colouring: { name, inks, shaped, inkOf }, slotOf, faded, focus }) {
  const { sensors } = plan, served = [], unserved = [], patches = new Set(), byGroup = name === "group";
  for (let i = 0; i < sensors.length; i++) {
    const x = view.x(sensors.x[i]), y = view.y(sensors.y[i]), missed = isUnserved(plan, i);
    if (!view.holds(x, y, 8) || !(missed ? show.unserved : show.served)) continue;
    (missed && !(byGroup && inkOf(i) >= 0) ? unserved : served).push(i);
    space.mark(x, y, 3);
    patches.add((x >> 5) * 4096 + (y >> 5));
  }
  // Marks shrink with the room that each has in the 32-pixel patches that hold any.
  const count = served.length + unserved.length || 1, room = 7 * Math.sqrt(patches.size / count);
  const size = Math.min(count > 150 ? 4.2 : 5, Math.max(count > 2000 ? 0.7 : 2.6, room));
  const stamps = markStamps(context, view, size, inks, shaped);
  const hollow = stamper(context, view, size, (brush, mid) => drawResting(brush, mid, mid, size));
  const inFocus = focus && new Set(plan.slots.sensor.slice(focus.first, focus.end));
  for (const i of served) {
    context.globalAlpha = inFocus && !inFocus.has(i) ? 0.22 : faded ? 0.4 : 1;
    const ink = byGroup || slotOf[i] >= 0 ? inkOf(i, slotOf[i]) : -1;
    (stamps[ink] ?? hollow)(view.x(sensors.x[i]), view.y(sensors.y[i]));
  }
  context.globalAlpha = faded ? 0.4 : 1;
  // A few unserved sensors must show in any crowd; thousands must not bury the rest.
  const large = unserved.length <= 60 ? Math.max(5.5, 1.4 * size) : Math.max(2, 1.25 * size);
  const cross = stamper(context, view, large, (brush, mid) => drawUnserved(brush, mid, mid, large, plan.colours.unserved));
  for (const i of unserved) cross(view.x(sensors.x[i]), view.y(sensors.y[i]));
  context.globalAlpha = 1;
  return { inView: [...unserved, ...served], sensorSize: size };
}

function labelSensors(context, view, space, { plan: { sensors }, inView }) {
  if (inView.length > 60) return;
  context.font = `11px ${FONT}`;
  for (const i of inView) {
    const text = shortened(sensors.id[i]);
    const x = view.x(sensors.x[i]), y = view.y(sensors.y[i]), width = context.measureText(text).width;
    const corners = [[x + 9, y - 5], [x - 9 - width, y - 5], [x - width / 2, y - 19], [x - width / 2, y + 9]];
    const box = space.claim(corners.map((corner) => [...corner, width, 10]), 6);
    if (box) drawText(context, text, box[0], box[1] + 5, "#3c4955", "left");
  }
}
