// `briefing.open` makes the Leaflet map at once, for Folium's layers; `briefing.ready` resolves when drawn.

const api = {
  open(id, bounds) {
    const map = L.map(id, { zoomSnap: 0.1, wheelPxPerZoomLevel: 90, minZoom: 0, maxZoom: 22, fadeAnimation: false });
    map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false, maxWidth: 130 }).addTo(map);
    let fitted = false;
    const fit = () => {
      const edge = map.getSize().x < 500 ? 22 : 44;
      map.fitBounds(bounds, { paddingTopLeft: [edge, 58], paddingBottomRight: [edge, 46], maxZoom: 19, animate: false });
      fitted = map.getSize().y > 0;
    };
    fit();
    // A notebook may load the page while its frame still has no size.
    new ResizeObserver(() => { map.invalidateSize({ animate: false }); if (!fitted) fit(); }).observe(map.getContainer());
    addFitButton(map, fit);
    byId("map-missing").textContent = "Drawing the map. If this stays, the browser is too old for it.";
    api.ready = readBlock("plan-data").then((data) => start(map, unpackPlan(data), fit));
    return map;
  },
};

function start(map, plan, fit) {
  const scene = new Scene(map, plan), lapInput = byId("lap");
  const showLap = (lap) => {
    scene.setLap(lap);
    lapInput.value = lap ?? "";
    byId("resting").hidden = lap === null;
    scene.layer.redraw();
    player.layer.redraw();
  };
  const player = new Player(scene);
  const popups = player.selected = new Popups(scene, () => { scene.layer.redraw(); player.layer.redraw(); });
  lapInput?.addEventListener("input", () => {
    const lap = Math.max(0, Math.min(plan.rotaLaps - 1, Math.round(lapInput.valueAsNumber)));
    map.closePopup();
    showLap(Number.isNaN(lap) ? null : lap);
  });
  wireLayers(scene);
  wirePointer(scene, popups);
  wireLinks(scene, popups, fit);
  wireTimetable();
  wirePrinting(scene, player, fit);
  map.addLayer(player.layer).addLayer(scene.layer);
  byId("map-missing").hidden = true;
  return { scene, player };
}
