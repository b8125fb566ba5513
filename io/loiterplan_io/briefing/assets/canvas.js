// A Leaflet layer that is one canvas the size of the map. `paint(context, view)` fills it.

const CanvasLayer = L.Layer.extend({
  initialize(paint) {
    this.paint = paint;
    this.canvas = L.DomUtil.create("canvas", "leaflet-zoom-animated");
    this.paintMs = 0;
    this.density = null;
  },

  onAdd() {
    this.getPane().prepend(this.canvas); // under any layer that a user adds
    this.redraw();
  },

  onRemove() {
    this.canvas.remove();
  },

  getEvents() {
    return {
      "moveend": this.redraw,
      "zoomanim": (event) => this.stretch(event.center, event.zoom),
      "zoom": () => this.stretch(this._map.getCenter(), this._map.getZoom()),
      // A scene too heavy to paint on every frame slides with the map until the drag ends.
      "drag": () => this.paintMs < 12 && this.redraw(),
    };
  },

  // Scale the last picture while a zoom is under way.
  stretch(centre, zoom) {
    const map = this._map;
    const corner = map.project(this.corner, zoom).subtract(map.project(centre, zoom)).add(map.getSize().divideBy(2));
    L.DomUtil.setTransform(this.canvas, map.containerPointToLayerPoint(corner), map.getZoomScale(zoom, this.zoom));
  },

  redraw() {
    const started = performance.now();
    const map = this._map, { canvas } = this, size = map.getSize();
    const density = this.density ?? Math.min(window.devicePixelRatio || 1, 3);
    const offset = map.containerPointToLayerPoint([0, 0]), origin = offset.add(map.getPixelOrigin());
    this.zoom = map.getZoom();
    this.corner = map.unproject(origin);
    const scale = 2 ** this.zoom;
    this.view = {
      width: size.x, height: size.y, scale, density,
      x: (x) => x * scale - origin.x,
      y: (y) => y * scale - origin.y,
      holds: (x, y, reach) => x > -reach && y > -reach && x < size.x + reach && y < size.y + reach,
    };
    Object.assign(canvas, { width: Math.round(size.x * density), height: Math.round(size.y * density) }); // clears it
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(canvas, offset);
    const context = canvas.getContext("2d");
    context.setTransform(density, 0, 0, density, 0, 0);
    context.lineJoin = "round";
    if (!size.x || !size.y) return;
    this.paint(context, this.view);
    // Given the chance, Chromium prints a canvas by replaying its strokes: on white, and slightly too small.
    if (this.density) context.putImageData(context.getImageData(0, 0, canvas.width, canvas.height), 0, 0);
    this.paintMs = performance.now() - started;
  },
});

function trace(context, view, path) {
  context.moveTo(view.x(path.x[0]), view.y(path.y[0]));
  for (let i = 1; i < path.length; i++) context.lineTo(view.x(path.x[i]), view.y(path.y[i]));
}

// Bearings run clockwise from north.
function traceArc(context, view, ring, fromDeg, widthDeg) {
  const start = (fromDeg - 90) * Math.PI / 180;
  const radii = [ring.rx * view.scale, ring.ry * view.scale].map(Math.abs);
  context.ellipse(view.x(ring.x), view.y(ring.y), ...radii, 0, start, start + widthDeg * Math.PI / 180);
}

function stroke(context, colour, width, dashes = []) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.stroke();
}

function fill(context, colour, rule) {
  context.fillStyle = colour;
  context.fill(rule);
}
