// The marks on the map. Shape repeats what colour says, for colour-blind readers and grey printers.

const INK = "#1b2733";
const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif';
// Steadily darker, so that the order does not depend on hue.
const RAMP = ["#f5c26b", "#ee9b5a", "#dd7558", "#bf5560", "#984068", "#6b3168", "#3d245a", "#17153a"];
// A circle, then the corners of a square, a diamond and a triangle, as in page.css.
const SHAPES = [
  null,
  [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  [[0, -1.35], [1.25, 0.9], [-1.25, 0.9]],
];
const HALF_PLANE = [[1, 0], [0.8, 0.13], [0.35, 0.15], [0.15, 1.1], [-0.12, 1.1], [-0.12, 0.14], [-0.7, 0.09], [-0.82, 0.45], [-1, 0.45]];
const PLANE = [...HALF_PLANE, ...HALF_PLANE.map(([x, y]) => [x, -y]).reverse()];

function outline(context, corners, x, y, size, angle = 0) {
  const cos = size * Math.cos(angle), sin = size * Math.sin(angle);
  context.beginPath();
  if (corners) for (const [u, v] of corners) context.lineTo(x + u * cos - v * sin, y + u * sin + v * cos);
  else context.arc(x, y, size, 0, 2 * Math.PI);
  context.closePath();
}

function drawMark(context, corners, x, y, size, colour) {
  outline(context, corners, x, y, size);
  stroke(context, "#fff", Math.min(2, size / 2));
  fill(context, colour);
}

// Open, so that it cannot be taken for a sensor's triangle.
function drawChevron(context, x, y, size, colour, angle) {
  context.beginPath();
  context.moveTo(x - 1.2 * size * Math.cos(angle - 0.65), y - 1.2 * size * Math.sin(angle - 0.65));
  context.lineTo(x, y);
  context.lineTo(x - 1.2 * size * Math.cos(angle + 0.65), y - 1.2 * size * Math.sin(angle + 0.65));
  context.lineCap = "round";
  stroke(context, "#fffc", 0.38 * size + 2);
  stroke(context, colour, 0.38 * size);
  context.lineCap = "butt";
}

function drawUnserved(context, x, y, size, colour) {
  outline(context, null, x, y, size);
  fill(context, colour);
  stroke(context, "#000", Math.min(1.5, size / 4));
  if (size < 4) return;
  const arm = 0.42 * size;
  context.beginPath();
  for (const side of [-arm, arm]) {
    context.moveTo(x - arm, y - side);
    context.lineTo(x + arm, y + side);
  }
  context.stroke();
}

function drawResting(context, x, y, size) {
  outline(context, null, x, y, 0.75 * size);
  fill(context, "#fff");
  stroke(context, "#566370", 1);
}

// Stamping a small picture is several times quicker than drawing each mark. Returns `stamp(x, y)`.
function stamper(context, view, size, draw) {
  const sprite = document.createElement("canvas"), { density } = view;
  const pixels = sprite.width = sprite.height = 2 * Math.ceil((1.35 * size + 1.5) * density);
  const side = pixels / density, brush = sprite.getContext("2d");
  brush.scale(density, density);
  brush.lineJoin = "round";
  draw(brush, side / 2);
  const snap = (place) => Math.round(place * density) / density - side / 2;
  return (x, y) => context.drawImage(sprite, snap(x), snap(y), side, side);
}

// The canvas angle in which an aircraft moves at a bearing from its centre.
const headingAt = (ring, bearingDeg) => (bearingDeg + (ring.clockwise ? 0 : 180)) * Math.PI / 180;

function drawText(context, text, x, y, colour, align = "center") {
  Object.assign(context, { textAlign: align, textBaseline: "middle", strokeStyle: "#fffd", lineWidth: 3, fillStyle: colour });
  context.setLineDash([]);
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

// Keeps labels off each other and off the controls, and off as many sensors as it can.
class LabelSpace {
  static CELL = 8;

  constructor(view) {
    this.view = view;
    this.columns = Math.ceil(view.width / LabelSpace.CELL);
    this.cost = new Float32Array(this.columns * Math.ceil(view.height / LabelSpace.CELL));
  }

  eachCell([left, top, width, height], visit) {
    const { CELL } = LabelSpace;
    const right = Math.min(left + width, this.view.width - 1), bottom = Math.min(top + height, this.view.height - 1);
    for (let row = Math.max(0, Math.floor(top / CELL)); row * CELL <= bottom; row++) {
      for (let column = Math.max(0, Math.floor(left / CELL)); column * CELL <= right; column++) visit(row * this.columns + column);
    }
  }

  reserve(box, cost = Infinity) {
    this.eachCell(box, (cell) => { this.cost[cell] += cost; });
  }

  mark(x, y, cost) {
    if (this.view.holds(x, y, 0)) this.cost[Math.floor(y / LabelSpace.CELL) * this.columns + Math.floor(x / LabelSpace.CELL)] += cost;
  }

  markPath(path, cost) {
    const { view } = this;
    for (let i = 1; i < path.length; i++) {
      const x = view.x(path.x[i - 1]), y = view.y(path.y[i - 1]), dx = view.x(path.x[i]) - x, dy = view.y(path.y[i]) - y;
      const steps = Math.min(400, Math.hypot(dx, dy) / LabelSpace.CELL);
      for (let k = 0; k < steps; k++) this.mark(x + dx * k / steps, y + dy * k / steps, cost);
    }
  }

  // The clearest of the boxes [left, top, width, height], now taken; null if none is free. Earlier is better.
  claim(boxes, mostCost = Infinity, costOfOrder = 0) {
    let best = null, least = mostCost;
    for (const [order, box] of boxes.entries()) {
      const [left, top, width, height] = box;
      if (!this.view.holds(left, top, 0) || !this.view.holds(left + width, top + height, 0)) continue;
      let cost = order * costOfOrder;
      this.eachCell(box, (cell) => { cost += this.cost[cell]; });
      if (cost < least) [best, least] = [box, cost];
    }
    if (best) this.reserve(best);
    return best;
  }
}

// A name tag just outside a circle, on whichever side is clearest; in a crowd, farther out on a line.
// Returns whether there was room for it.
function drawTag(context, space, text, x, y, radius, edge, ground = "#fff") {
  context.font = `600 12px ${FONT}`;
  const width = context.measureText(text).width + 12, height = 19;
  const round = (reach) => [0, 180, 30, 330, 150, 210, 60, 300, 120, 240, 90, 270].map((degrees) => {
    const east = Math.sin(degrees * Math.PI / 180), north = Math.cos(degrees * Math.PI / 180);
    const push = (side) => Math.max(-1, Math.min(1, 2 * side)) - 1;
    return [x + reach * east + push(east) * width / 2, y - reach * north + push(-north) * height / 2, width, height];
  });
  const near = round(radius + 7), box = space.claim([...near, ...round(radius + 32), ...round(radius + 60)], Infinity, 0.4);
  if (!box) return false;
  if (!near.includes(box)) {
    const dx = box[0] + width / 2 - x, dy = box[1] + height / 2 - y, share = radius / Math.hypot(dx, dy);
    context.beginPath();
    context.moveTo(x + share * dx, y + share * dy);
    context.lineTo(x + dx, y + dy);
    stroke(context, edge, 1);
  }
  context.beginPath();
  (context.roundRect ?? context.rect).call(context, ...box, 5);
  fill(context, ground);
  stroke(context, edge, 1.5);
  Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: INK });
  context.fillText(text, box[0] + width / 2, box[1] + height / 2 + 0.5);
  return true;
}

function drawHazard(context, x, y) {
  outline(context, SHAPES[3], x, y, 9);
  fill(context, "#ffb000");
  stroke(context, INK, 1.3);
  Object.assign(context, { font: `700 13px ${FONT}`, textAlign: "center", textBaseline: "middle", fillStyle: INK });
  context.fillText("!", x, y + 1.5);
}
