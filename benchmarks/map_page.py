"""Size and draw time of map.html, and the time to write each output, as a Markdown table.

    python benchmarks/map_page.py

The plans are synthetic, with two attributes for each sensor. Chromium runs headless with no GPU and no
network. "Drawn" runs from the start of navigation to the frame after the plan is painted. Browser figures
are medians of five loads, each in a fresh context. Times to write are CPU seconds. A tour has 400 waypoints.
"""

import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from loiterplan_io.briefing import briefing_html
from loiterplan_io.gis.geojson import plan_geojson
from loiterplan_io.gis.kml import plan_kml
from loiterplan_io.gis.schedule import schedule_csv
from support.chromium import DESKTOP, chromium
from support.drawn_plans import CHECKS, drawn_plan, drawn_tour, on_the_clock

PLANS = [
    partial(drawn_plan, 500, 3),
    partial(drawn_plan, 10_000, 60),
    partial(drawn_plan, 100_000, 600),
    partial(drawn_tour, 10_000, flights=4, waypoints=400),
]
LOADS = 5
WRITERS = [partial(briefing_html, checks=CHECKS), plan_geojson, plan_kml, schedule_csv]
# The clock starts inside the page, so Playwright's own delays are left out.
WATCH = """
const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
window.timings = new Promise((done) => addEventListener("DOMContentLoaded", done)).then(async () => {
  const { player } = await briefing.ready;
  await frame();
  const drawn = performance.now();
  const perFrame = async (step) => {
    const start = performance.now();
    for (let k = 0; k < 10; k++) { step(k); await frame(); }
    return (performance.now() - start) / 10;
  };
  const pan = await perFrame((k) => map_briefing.panBy([k % 2 ? 20 : -20, 0], { animate: false }));
  player.seek(0);
  await frame();
  return [drawn, pan, await perFrame((k) => player.seek(player.plan.endS * (0.3 + k / 50)))];
});
"""


def browser_ms(browser, path):
    loads = []
    for _ in range(LOADS):
        context = browser.new_context(offline=True, **DESKTOP)
        context.add_init_script(WATCH)
        page = context.new_page()
        page.goto(path.as_uri())
        loads.append(page.evaluate("timings"))
        context.close()
    return [statistics.median(column) for column in zip(*loads, strict=True)]


def seconds(write, plan):
    start = time.process_time()
    write(plan)
    return time.process_time() - start


def main():
    print("| Sensors | Flights | Page | Drawn | Against 500 | Pan | Play | Write map, GeoJSON, KML, CSV |")
    print("|---:|---:|---:|---:|---:|---:|---:|---:|")
    smallest_ms = None
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for make in PLANS:
            plan, path = on_the_clock(make()), Path(folder) / "map.html"
            written = ", ".join(f"{seconds(write, plan):.2f}" for write in WRITERS)
            path.write_text(briefing_html(plan, CHECKS), encoding="utf-8")
            drawn_ms, pan_ms, play_ms = browser_ms(browser, path)
            flights = f"{len(plan.flights)} tours" if plan.mission == "collect" else len(plan.flights)
            smallest_ms = smallest_ms or drawn_ms
            print(
                f"| {len(plan.devices):,} | {flights} "
                f"| {path.stat().st_size / 1e6:.2f} MB | {drawn_ms:.0f} ms "
                f"| {drawn_ms / smallest_ms:.1f}× | {pan_ms:.0f} ms | {play_ms:.0f} ms | {written} s |"
            )


if __name__ == "__main__":
    main()
