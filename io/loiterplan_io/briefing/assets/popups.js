// Popups, made on click. Every word goes in as a text node, so no name is ever read as markup.

const MOST_LISTED = 20;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

function factList(rows) {
  return element("dl", "facts", ...rows.flatMap(([label, text]) => [element("dt", "", label), element("dd", "", text)]));
}

function sensorFacts(plan, details, sensor, slot) {
  const { sensors } = plan, place = toLatLng(sensors.x[sensor], sensors.y[sensor]).wrap();
  const degrees = (value, signs) => `${Math.abs(value).toFixed(6)}° ${signs[value < 0 ? 1 : 0]}`;
  return [
    ...decode(details.extra, sensor),
    ...(isUnserved(plan, sensor) ? [["Not served", decode(sensors.reason, sensor) ?? ""]] : []),
    ...(slot < 0 ? [] : slotFacts(plan, slot)),
    ...clockFacts(plan, details, sensor),
    ["Demand", dataText(decode(details.demand, sensor))],
    ["Position", `${degrees(place.lat, "NS")}, ${degrees(place.lng, "EW")}`],
  ];
}

function slotFacts(plan, slot) {
  const { slots, flights, sensors } = plan, flight = flights[slots.flight[slot]], power = slots.power[slot], sensor = slots.sensor[slot];
  const rows = [
    ["Aircraft", `${flight.uav}, channel ${flight.channel}`],
    ["Slot", slotPlace(plan, slot)],
    ["Power", `${figures(power)} mW (${(10 * Math.log10(power)).toFixed(1).replace("-0.0", "0.0")} dBm)`],
    ["Margin", `${slots.margin[slot].toFixed(1)} dB`],
  ];
  const own = slotsOf(plan, sensor);
  if (plan.isCollect) {
    const names = new Set(own.sort((a, b) => slots.beginS[a] - slots.beginS[b]).map((each) => flights[slots.flight[each]].id));
    rows.push(["Slots", `${own.length.toLocaleString("en")}, on ${[...names].join(", ")}`]);
  } else if (plan.rotaLaps > 1) {
    const laps = own.sort((a, b) => slots.lap[a] - slots.lap[b]).slice(0, MOST_LISTED)
      .map((each) => slots.lap[each] + (slots.flight[each] === flight.index ? "" : ` (${flights[slots.flight[each]].id})`));
    const more = own.length > laps.length ? ` and ${own.length - laps.length} more` : "", wait = decode(sensors.wait, sensor);
    rows.push(["Rota laps", laps.join(", ") + more], ...(wait ? [["Longest wait", counted(wait, "lap")]] : []));
  }
  return rows;
}

function slotsOf({ slots }, sensor) {
  const own = [];
  slots.sensor.forEach((owner, slot) => owner === sensor && own.push(slot));
  return own;
}

function slotPlace({ slots, flights, rotaLaps, isCollect }, slot) {
  const flight = flights[slots.flight[slot]], step = slots.step[slot], ring = flight.ringAt[step];
  const ends = [slots.start[slot], slots.start[slot] + slots.size[slot]];
  if (!ring) return `${ends.map((end) => Math.round(end).toLocaleString("en")).join(" to ")} m along the leg to ${flight.numbers[step]}`;
  const arc = ends.map((end) => `${wrap360(Number(bearingAfter(ring, end).toFixed(2))).toFixed(2)}°`).join(" to ");
  const lap = rotaLaps > 1 || isCollect ? ` · lap\u00a0${slots.lap[slot]}` : "";
  return arc + lap + (isCollect ? ` of ring\u00a0${flight.numbers[step]}` : "");
}

// As in plan/facts.py. Times are after the first launch, in still air.
function clockFacts({ sensors }, details, sensor) {
  return [
    ["First heard", sensors.firstHeard, minutesText],
    ["Last heard", details.lastHeard, minutesText],
    ["Longest gap", sensors.gap, minutesText],
    ["Visits", details.visits, (count) => count.toLocaleString("en")],
    ["Data", details.data, dataText],
  ].flatMap(([label, column, text]) => (decode(column, sensor) === null ? [] : [[label, text(decode(column, sensor))]]));
}

function waypointFacts(flight, step) {
  const altitude = flight.altitudes[step], height = flight.heights[step];
  return [
    ["Height", height === null ? "over unknown ground" : `${height} m above the ground`],
    ["Altitude", `${Math.abs(altitude)} m ${altitude < 0 ? "below" : "above"} home`],
    ["Reached", `T+${clockText(flight.ends[step])} in still air`],
    ["Step", `${step}, as the checks and plan.json count`],
  ];
}

const cardFacts = (flight) => [...byId(`card-${flight.index}`).querySelectorAll("dt")].map((dt) => [dt.textContent, dt.nextSibling.textContent]);

class Popups {
  // `changed` is called when the slot or the flight to highlight has changed.
  constructor(scene, changed) {
    Object.assign(this, { scene, changed, map: scene.map, plan: scene.plan, sensor: null, slots: [], chosen: null });
    this.map.on("popupclose", () => this.highlight(null, -1, null));
  }

  highlight(sensor, slot, flight) {
    const shown = slot < 0 ? [] : this.plan.isCollect ? slotsOf(this.plan, sensor) : [slot];
    Object.assign(this, { sensor, slots: shown });
    this.scene.focus = flight ?? this.chosen;
    this.changed();
  }

  // The flight that stays in focus when no popup is open.
  choose(flight) {
    this.chosen = flight;
    this.highlight(null, -1, null);
  }

  openPicked({ sensor, flight, step, home, zone }, place) {
    if (sensor !== undefined) return this.openSensor(sensor);
    if (home) return this.open(toLatLng(home.x[0], home.y[0]), "Home", [factList(home.facts)]);
    if (zone) return this.open(place, zone.name, ["No-fly zone"]);
    const ring = flight.ringAt[step];
    const rows = ring ? ring.facts : step === undefined ? null : waypointFacts(flight, step);
    const title = rows ? `${flight.id}, ${ring ? "ring" : "waypoint"} ${flight.numbers[step]}` : flight.id;
    this.open(place, title, [factList(rows ?? cardFacts(flight))]);
    return this.highlight(null, -1, flight);
  }

  async openSensor(sensor) {
    const { plan, scene } = this, { sensors, slots } = plan;
    const details = await (this.details ??= readBlock("sensor-data"));
    const slot = scene.slotOf[sensor] >= 0 ? scene.slotOf[sensor] : plan.firstSlot[sensor];
    const flight = slot < 0 ? null : plan.flights[slots.flight[slot]];
    const own = details.attributes.map(([name, column]) => [name, decode(column, sensor)]).filter(([, text]) => text);
    const parts = [factList(sensorFacts(plan, details, sensor, slot)), this.neighbours(sensor)];
    if (own.length) parts.push(element("h4", "", "From the survey"), factList(own));
    // The popup goes on the side away from the slot, so that it does not hide it.
    const below = flight !== null && placeInSlot(plan, slot, 0.5)[1] < sensors.y[sensor];
    this.open(toLatLng(sensors.x[sensor], sensors.y[sensor]), sensors.id[sensor], parts, below);
    this.highlight(sensor, slot, flight);
  }

  // Sensors under the same mark could not be clicked otherwise.
  neighbours(sensor) {
    const { x, y, id, length } = this.plan.sensors, reach = 1.5 / this.scene.layer.view.scale, found = [];
    for (let step = 1; step < length; step++) {
      const i = (sensor + step) % length;
      if (Math.abs(x[i] - x[sensor]) < reach && Math.abs(y[i] - y[sensor]) < reach) found.push(i);
    }
    const buttons = found.slice(0, 5).map((i) => {
      const button = element("button", "link", id[i]);
      button.addEventListener("click", (event) => { event.stopPropagation(); this.openSensor(i); });
      return button;
    });
    return found.length ? element("p", "note", "Also here:", ...buttons, found.length > 5 ? ` and ${found.length - 5} more` : "") : "";
  }

  open(place, title, parts, below = false) {
    const size = this.map.getSize();
    const popup = L.popup({
      className: below ? "below" : "", offset: [0, -2], autoPan: false,
      minWidth: Math.min(290, size.x - 95), maxWidth: Math.min(310, size.x - 95), maxHeight: Math.max(130, 0.45 * size.y),
      autoPanPaddingTopLeft: [50, 58], autoPanPaddingBottomRight: [10, 78],
    });
    popup.setLatLng(place).setContent(element("div", "popup", element("h3", "", title), ...parts)).openOn(this.map);
    if (below) popup.options.offset = [0, popup.getElement().offsetHeight + 42];
    popup.options.autoPan = true;
    popup.update();
  }
}
