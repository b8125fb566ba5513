// The switches round the map, and the links from the written briefing into it.

const isTouch = matchMedia("(pointer: coarse)").matches;

function notify(text) {
  const notice = Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(notice.timer);
  notice.timer = setTimeout(() => { notice.hidden = true; }, 5000);
}

function addFitButton(map, fit) {
  const button = Object.assign(element("a", ""), { href: "#", title: "Show the whole plan", role: "button" });
  button.innerHTML = '<svg viewBox="0 0 16 16"><path d="M1 6V1H6M10 1H15V6M15 10V15H10M6 15H1V10"/></svg>';
  L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => { event.preventDefault(); fit(); });
  map.zoomControl.getContainer().append(button);
}

// The legend explains whichever colouring is chosen.
function showColouring({ colouring }) {
  for (const entry of document.querySelectorAll("[data-colouring]")) entry.hidden = entry.dataset.colouring !== colouring.name;
  const ramp = byId("ramp"), [from, bar, to] = ramp.children, { title, low, high, text } = colouring;
  ramp.hidden = !(low <= high);
  if (ramp.hidden) return;
  from.textContent = `${title}: ${text(low)}`;
  to.textContent = low < high ? text(high) : "for all";
  bar.style.background = low < high ? `linear-gradient(to right, ${RAMP})` : RAMP[0];
}

// No tile is asked for until the reader picks a base map.
function wireLayers(scene) {
  const { map, plan } = scene, menu = byId("layers");
  const tiles = plan.baseMaps.map(({ name, url, zoom, credit }, index) => {
    const input = Object.assign(element("input", ""), { type: "radio", name: "base", value: index });
    byId("base-maps").append(element("label", "", input, ` ${name}`));
    return L.tileLayer(url, { maxNativeZoom: zoom, maxZoom: map.getMaxZoom(), attribution: credit })
      .on("tileerror", () => notify("This base map did not load. The plan needs none."));
  });
  const ground = plan.ground?.relief;
  const relief = ground && L.imageOverlay(ground.url, ground.bounds, { pane: "tilePane", zIndex: 0 });
  if (ground) Object.assign(byId("contour-step"), { hidden: false, textContent: `Contours every ${plan.ground.step} m` });
  const apply = () => {
    for (const box of menu.querySelectorAll("[type=checkbox]")) scene.show[box.name] = box.checked;
    scene.colouring = colouring(plan, menu.querySelector("[name=colour]:checked").value);
    for (const entry of document.querySelectorAll("[data-layer]")) entry.hidden = !scene.show[entry.dataset.layer];
    const base = menu.querySelector("[name=base]:checked").value;
    tiles.forEach((layer, index) => (base === `${index}` ? layer.addTo(map) : layer.remove()));
    if (relief) map[scene.show.relief ? "addLayer" : "removeLayer"](relief);
    showColouring(scene);
  };
  menu.addEventListener("change", () => { apply(); scene.layer.redraw(); });
  map.on("click", () => { menu.open = false; });
  apply();
}

function wirePointer(scene, popups) {
  const { map } = scene, reach = isTouch ? 18 : 9;
  map.on("click", (event) => {
    const picked = scene.pick(event.containerPoint, reach);
    if (picked) popups.openPicked(picked, event.latlng);
  });
  map.on("mousemove", L.Util.throttle((event) => {
    map.getContainer().classList.toggle("pointing", scene.pick(event.containerPoint, reach) !== null);
  }, 60));
}

const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

// West, north, east and south of a whole flight and its sensors.
function flightBox({ slots, sensors }, { x, y, rings, first, end }) {
  const heard = slots.sensor.slice(first, end);
  const xs = [...x, ...heard.map((sensor) => sensors.x[sensor]), ...rings.flatMap((ring) => [ring.x - ring.rx, ring.x + ring.rx])];
  const ys = [...y, ...heard.map((sensor) => sensors.y[sensor]), ...rings.flatMap((ring) => [ring.y - ring.ry, ring.y + ring.ry])];
  return [least(xs), least(ys), most(xs), most(ys)];
}

// On a wide screen, a flight's profile is repeated under the map, where it has room for more numbers.
function showProfile(flight) {
  const strip = byId("strip"), figure = byId(`card-${flight.index}`).querySelector("figure");
  strip.hidden = !figure;
  if (!figure) return;
  strip.querySelector("b").textContent = flight.id;
  strip.querySelector("div").replaceChildren(figure.cloneNode(true));
  strip.style.setProperty("--colour", flight.colour);
}

function wireLinks(scene, popups, fit) {
  const { map, plan } = scene, { sensors } = plan;
  const showBox = (west, north, east, south) => {
    map.getContainer().scrollIntoView({ block: "nearest" });
    map.fitBounds([toLatLng(west, south), toLatLng(east, north)], { padding: [50, 50], animate: false });
  };
  const showAll = () => {
    byId("strip").hidden = true;
    map.invalidateSize({ animate: false });
    fit();
    popups.choose(null);
  };
  const showSensor = (sensor) => {
    map.getContainer().scrollIntoView({ block: "nearest" });
    const zoom = Math.max(map.getZoom(), 16);
    map.setView(toLatLng(sensors.x[sensor], sensors.y[sensor]), zoom, { animate: false });
    popups.openSensor(sensor);
  };
  document.querySelector(".briefing").addEventListener("click", (event) => {
    const { sensor, section, place, flight: index } = event.target.dataset;
    // A link to #section would leave the page inside a notebook's frame.
    if (section) {
      for (const details of byId(section).querySelectorAll("details")) details.open = true;
      byId(section).scrollIntoView({ behavior: "smooth" });
    }
    if (sensor) showSensor(Number(sensor));
    if (place) {
      map.getContainer().scrollIntoView({ block: "nearest" });
      map.setView(linkedPlace(plan, event.target), map.getZoom(), { animate: false });
      popups.open(linkedPlace(plan, event.target), place, ["Named in a warning"]);
    }
    if (!index) return;
    const flight = plan.flights[index];
    if (flight === popups.chosen) {
      showAll();
      return;
    }
    map.closePopup();
    showProfile(flight);
    map.invalidateSize({ animate: false });
    showBox(...flightBox(plan, flight));
    popups.choose(flight);
  });
  byId("strip").querySelector("button").addEventListener("click", showAll);
  byId("strays")?.addEventListener("click", () => {
    showBox(least(sensors.x), least(sensors.y), most(sensors.x), most(sensors.y));
  });
  byId("find").addEventListener("submit", (event) => {
    event.preventDefault();
    const typed = event.target.querySelector("input").value, wanted = typed.trim().toLowerCase();
    if (!wanted) return;
    const tests = [(id) => id === typed, (id) => id.toLowerCase() === wanted, (id) => id.toLowerCase().includes(wanted)];
    const sensor = tests.map((test) => sensors.id.findIndex(test)).find((index) => index >= 0);
    if (sensor === undefined) notify(`No sensor's id holds “${typed}”.`);
    else showSensor(sensor);
    if (sensor !== undefined && isTouch) document.activeElement.blur(); // puts the keyboard away
  });
}

function wireTimetable() {
  const unit = byId("clock-unit"), times = [...document.querySelectorAll("#timetable time")];
  if (!unit) return;
  const elapsed = new Map([unit, ...times].map((node) => [node, node.textContent]));
  byId("start").addEventListener("input", ({ target }) => {
    for (const [node, text] of elapsed) node.textContent = text;
    if (!target.value) return;
    unit.textContent = `clock times, for a first launch at ${target.value}`;
    for (const time of times) {
      const ms = target.valueAsNumber + 1000 * time.dataset.seconds, days = Math.floor(ms / 86400000);
      time.textContent = new Date(ms).toISOString().slice(11, 19) + (days ? ` +${days}d` : "");
    }
  });
}

// Tours lie over each other, so on paper each flight's card gets a map of its own. Returns those maps.
function mapsOfFlights(scene) {
  const { map, layer, plan: { flights, isCollect } } = scene;
  if (!isCollect || flights.length < 2 || flights.length > MANY_FLIGHTS) return [];
  return flights.map((flight) => {
    const [west, north, east, south] = flightBox(scene.plan, flight), { width, height } = layer.canvas;
    scene.focus = flight;
    map.fitBounds([toLatLng(west, south), toLatLng(east, north)], { padding: [40, 40], animate: false });
    layer.redraw();
    const copy = Object.assign(element("canvas", "own-map"), { width, height });
    copy.getContext("2d").drawImage(layer.canvas, 0, 0);
    return byId(`card-${flight.index}`).appendChild(copy);
  });
}

// The sheet shows the whole plan, at the size of the paper and sharp enough for it.
function wirePrinting(scene, player, fit) {
  const { map, layer } = scene, layers = [layer, player.layer];
  let restore = null;
  const resize = (paper) => {
    document.body.classList.toggle("paper", paper);
    for (const each of layers) each.density = paper ? 3 : null;
    map.invalidateSize({ animate: false });
  };
  addEventListener("beforeprint", () => {
    if (restore) return;
    const centre = map.getCenter(), zoom = map.getZoom(), closed = document.querySelectorAll("main details:not([open])");
    for (const details of closed) details.open = true;
    map.closePopup();
    player.run(false);
    player.seek(null);
    const { chosen } = player.selected;
    resize(true);
    const sheets = mapsOfFlights(scene);
    scene.focus = null;
    fit();
    layer.redraw();
    restore = () => {
      for (const details of closed) details.open = false;
      for (const sheet of sheets) sheet.remove();
      scene.focus = chosen;
      resize(false);
      map.setView(centre, zoom, { animate: false });
    };
  });
  addEventListener("afterprint", () => { restore?.(); restore = null; });
  byId("print").addEventListener("click", () => print());
}
