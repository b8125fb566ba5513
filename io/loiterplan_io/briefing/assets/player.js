// Plays the timetable on a second canvas, over the still picture. Every aircraft launches at its time and
// flies its steps on one clock, as it would in still air.

const AFTERGLOW_S = 1; // of the viewer's time: a slot may be shorter than a frame

// The sensor's beam to its stretch of the flight.
function drawSlot(context, view, plan, slot) {
  const { slots, sensors } = plan, flight = plan.flights[slots.flight[slot]], sensor = slots.sensor[slot];
  context.beginPath();
  context.moveTo(view.x(sensors.x[sensor]), view.y(sensors.y[sensor]));
  traceSlot(context, view, plan, slot);
  context.closePath();
  fill(context, `${flight.colour}55`);
  stroke(context, INK, 1);
  context.beginPath();
  traceSlot(context, view, plan, slot);
  context.lineCap = "round";
  const ring = flight.ringAt[slots.step[slot]], width = ring ? Math.min(7, ring.rx * view.scale / 8) : 4;
  stroke(context, "#fff", 1.5 * width);
  stroke(context, INK, width);
  context.lineCap = "butt";
}

// Seconds since a slot last began; negative before its first time. A monitor ring repeats its rota.
function sinceSlotS(plan, flight, slot, timeS) {
  const { slots, rotaLaps } = plan, sinceS = timeS - slots.beginS[slot];
  if (plan.isCollect || sinceS < 0) return sinceS;
  const ring = flight.ringAt[slots.step[slot]], lapS = (flight.ends[ring.step] - stepStartS(flight, ring.step)) * 360 / ring.turn;
  const lastStartDeg = Math.min(360 * ring.laps, ring.turn - slots.size[slot]); // as in plan/visits.py
  const repeats = Math.ceil((lastStartDeg - slots.start[slot]) / (360 * rotaLaps)) - 1, rotaS = rotaLaps * lapS;
  return repeats < 0 ? -1 : sinceS - rotaS * Math.min(repeats, Math.floor(sinceS / rotaS));
}

class Player {
  constructor(scene) {
    Object.assign(this, { scene, plan: scene.plan, timeS: null, running: false, aircraft: [], calling: [] });
    byId("time").max = Math.ceil(this.plan.endS);
    byId("play").addEventListener("click", () => this.run(!this.running));
    byId("stop").addEventListener("click", () => { this.run(false); this.seek(null); });
    byId("time").addEventListener("input", (event) => { this.run(false); this.seek(event.target.valueAsNumber); });
    this.layer = new CanvasLayer((context, view) => this.paint(context, view));
  }

  run(running) {
    const { endS } = this.plan;
    this.running = running;
    byId("play").textContent = running ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!running) return;
    this.seek(this.timeS < endS ? this.timeS ?? 0 : 0);
    let before = null;
    const step = (now) => {
      // A tab that comes back from the background carries on where it was.
      this.seek(Math.min(endS, this.timeS + Math.min(now - (before ?? now), 250) / 1000 * byId("pace").value));
      before = now;
      if (this.timeS < endS) this.frame = requestAnimationFrame(step);
      else this.run(false);
    };
    this.frame = requestAnimationFrame(step);
  }

  // Show the fleet at a time after the first launch, or put it away with null.
  seek(timeS) {
    const { scene } = this, active = timeS !== null;
    this.timeS = timeS;
    byId("time").value = timeS ?? 0;
    byId("clock").textContent = `T+${clockText(timeS ?? 0)}`;
    byId("stop").disabled = !active;
    if (scene.faded !== active) {
      scene.faded = active;
      scene.layer.redraw();
    }
    this.layer.redraw();
  }

  paint(context, view) {
    const { plan, selected, timeS } = this;
    this.aircraft = [];
    this.calling = [];
    if (timeS !== null) {
      const launched = plan.flights.filter((flight) => flight.launch <= timeS);
      const flying = launched.filter((flight) => timeS <= flight.ends.at(-1));
      const glows = markStamps(context, view, 1.3 * this.scene.sensorSize, plan.colours.fleet, true);
      const isLit = (flight) => timeS <= flight.ends.at(-1) || (plan.isCollect && opacityOf(this.scene, flight) === 1);
      for (const flight of launched.filter(isLit)) this.drawCalls(context, view, flight, glows[flight.style]);
      for (const flight of flying) this.drawAircraft(context, view, flight);
    }
    for (const slot of selected.slots) drawSlot(context, view, plan, slot);
    if (selected.sensor !== null) {
      outline(context, null, view.x(plan.sensors.x[selected.sensor]), view.y(plan.sensors.y[selected.sensor]), 9);
      stroke(context, "#fff", 5);
      stroke(context, INK, 2);
    }
  }

  // A sensor lights up in its slot, and fades after it. Under collect it stays lit once it is empty.
  drawCalls(context, view, flight, glow) {
    const { plan } = this, { slots, sensors } = plan, afterglowS = AFTERGLOW_S * byId("pace").value;
    this.lastSlot ??= lastSlots(plan);
    for (let slot = flight.first; slot < flight.end; slot++) {
      const sinceS = sinceSlotS(plan, flight, slot, this.timeS), pastS = sinceS - slots.lastsS[slot], sensor = slots.sensor[slot];
      const emptied = plan.isCollect && this.lastSlot[sensor] === slot && !isUnserved(plan, sensor);
      if (sinceS < 0 || (pastS > afterglowS && !emptied)) continue;
      if (pastS <= 0) this.calling.push(sensors.id[sensor]);
      const x = view.x(sensors.x[sensor]), y = view.y(sensors.y[sensor]);
      if (pastS <= 0) {
        drawSlot(context, view, plan, slot);
        outline(context, null, x, y, 2.6 * this.scene.sensorSize);
        fill(context, `${flight.colour}55`);
      }
      context.globalAlpha = emptied ? 1 : 1 - Math.max(0, pastS) / afterglowS;
      if (view.holds(x, y, 8)) glow(x, y);
      context.globalAlpha = 1;
    }
  }

  drawAircraft(context, view, flight) {
    const step = flight.ends.findIndex((endS) => this.timeS <= endS), startS = stepStartS(flight, step);
    const share = (this.timeS - startS) / (flight.ends[step] - startS) || 0;
    const [x, y] = placeIn(flight, step, share), ring = flight.ringAt[step], [fromX, fromY] = placeIn(flight, step, 0);
    const heading = ring ? headingAt(ring, bearingAfter(ring, share * ring.turn)) : Math.atan2(flight.y[step] - fromY, flight.x[step] - fromX);
    outline(context, PLANE, view.x(x), view.y(y), this.plan.flights.length > MANY_FLIGHTS ? 8 : 12, heading);
    stroke(context, "#fff", 5);
    fill(context, flight.colour);
    stroke(context, INK, 1);
    this.aircraft.push({ id: flight.id, place: toLatLng(x, y) });
  }
}

function lastSlots({ sensors, slots }) {
  const found = new Int32Array(sensors.length).fill(-1);
  slots.sensor.forEach((sensor, slot) => {
    if (found[sensor] < 0 || slots.beginS[slot] > slots.beginS[found[sensor]]) found[sensor] = slot;
  });
  return found;
}
