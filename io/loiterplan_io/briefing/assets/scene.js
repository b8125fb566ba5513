// The still picture, on one canvas, layer by layer. It also says what lies at a point.

class Scene {
  constructor(map, plan) {
    Object.assign(this, { map, plan, show: {}, faded: false, focus: null, sensorSize: 4, inView: [], waypoints: [] });
    this.hazards = [...document.querySelectorAll("#warnings .hazard")].map((link) => map.project(linkedPlace(plan, link), 0));
    byId("hazard-key").hidden = !this.hazards.length;
    this.layer = new CanvasLayer((context, view) => this.paint(context, view));
    this.setLap(null);
  }

  // A lap of the rota, or null for all of them.
  setLap(lap) {
    this.slotOf = lap === null ? this.plan.firstSlot : slotsInLap(this.plan, lap);
  }

  paint(context, view) {
    const { plan, show } = this, space = this.spaceForLabels(view);
    const rings = this.ringsShown().filter((ring) => view.holds(view.x(ring.x), view.y(ring.y), ring.rx * view.scale + 20));
    this.waypoints = waypointsInView(view, this);
    if (show.relief) drawContours(context, view, plan);
    if (show.grid) drawGrid(context, view, this.map, space);
    if (show.zones) drawZones(context, view, plan, space);
    drawReturns(context, view, this);
    if (plan.isCollect) drawSlotHairs(context, view, this);
    drawLegs(context, view, space, this);
    for (const ring of rings) drawRing(context, view, space, this, ring);
    for (const line of plan.lines) {
      if (show[line.layer]) drawLine(context, view, space, line, line.colour, line.width, line.dashed ? [6, 4] : []);
    }
    drawWaypoints(context, view, this.waypoints);
    Object.assign(this, drawSensors(context, view, space, this));
    for (const ring of rings) drawRingArrows(context, view, this, ring);
    if (plan.home.shown) this.drawHome(context, view, space);
    for (const place of this.hazards) {
      const x = view.x(place.x), y = view.y(place.y);
      drawHazard(context, x, y);
      space.reserve([x - 8, y - 8, 16, 16]);
    }
    if (!show.labels) return;
    labelRings(context, view, space, this, rings);
    labelWaypoints(context, space, this.waypoints);
    if (show.zones) labelZones(context, view, plan, space);
    labelSensors(context, view, space, this);
    if (show.relief) labelContours(context, view, plan, space);
  }

  spaceForLabels(view) {
    const space = new LabelSpace(view), frame = this.map.getContainer().getBoundingClientRect();
    for (const control of document.querySelectorAll(".leaflet-control, .tools, .north")) {
      const box = control.getBoundingClientRect();
      if (box.width) space.reserve([box.left - frame.left, box.top - frame.top, box.width, box.height]);
    }
    return space;
  }

  // A ring that is there to climb or descend comes and goes with the legs.
  ringsShown() {
    const { plan, show, focus } = this;
    return plan.rings.filter((ring) => (ring.purpose === "listen" ? show.rings : show.legs || ring.flight === focus));
  }

  drawHome(context, view, space) {
    const { home } = this.plan, x = view.x(home.x[0]), y = view.y(home.y[0]);
    drawMark(context, SHAPES[1], x, y, 10, home.assumed ? "#b35900" : INK);
    Object.assign(context, { font: `700 13px ${FONT}`, textAlign: "center", textBaseline: "middle", fillStyle: "#fff" });
    context.fillText(home.assumed ? "?" : "H", x, y + 1);
    space.reserve([x - 6, y - 6, 12, 12]);
    if (home.assumed) drawTag(context, space, "Assumed home", x, y, 10, "#b35900", "#fff4d6");
  }

  // The sensor nearest to a point of the map's container, else home, a waypoint, a ring, a leg or a zone; or null.
  pick(point, reach) {
    const { plan, show } = this, { view } = this.layer, { sensors, home } = plan;
    const away = (x, y) => Math.hypot(view.x(x) - point.x, view.y(y) - point.y);
    const fromHome = home.shown ? away(home.x[0], home.y[0]) : Infinity;
    let sensor = -1, nearest = reach;
    for (const i of this.inView) {
      if (Math.abs(view.x(sensors.x[i]) - point.x) > reach) continue;
      const distance = away(sensors.x[i], sensors.y[i]);
      if (distance < nearest) [sensor, nearest] = [i, distance];
    }
    if (fromHome < 11 && (sensor < 0 || fromHome < nearest)) return { home };
    if (sensor >= 0) return { sensor };
    const waypoint = this.waypoints.find(([, , x, y]) => Math.hypot(x - point.x, y - point.y) < reach);
    if (waypoint) return { flight: waypoint[0], step: waypoint[1] };
    const ring = this.ringsShown().find((each) => Math.abs(away(each.x, each.y) - each.rx * view.scale) < reach);
    if (ring) return { flight: ring.flight, step: ring.step };
    const flight = flightNear(view, this, point, reach);
    if (flight) return { flight };
    const zone = show.zones && plan.noFly.find((candidate) => zoneHolds(view, candidate, point));
    return zone ? { zone } : null;
  }
}
