"""The collect mission: `tours` against the best known, public `surveys`, and `scale`."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from common import SHARED, print_table, save_survey, scatter, timed
from speed import IMPORTS, plan

RATE = 10_000
BEST_TOUR_M = 100_000  # each instance is scaled to this
SURVEYS = SHARED / "surveys"
VALLE_GRANDE = SURVEYS / "dem-valle-grande" / "valle_grande_dem.tif"
JOBS = {
    "PoroTomo, 200 kB each": (
        "porotomo-nodes/Nodal_continuous_metadata.xlsx",
        "--demand=200kB --home=39.8005,-119.0050",
    ),
    "Melbourne, 1 kB each": (
        "melbourne-parking/On-street_Parking_Bay_Sensors.csv",
        "--home=-37.8150,144.9630",
    ),
    "Pallas, 1 kB each": ("pallas-sampling/Sample100_100m.gpkg", "--home=67.98,24.13"),
    "Valle Grande, over its DEM in 5 m/s": (
        "rockies-microclimate/sensor_locations.csv",
        "--home=35.862,-106.485 --bbox=-106.7,35.7,-106.3,36.0 --wind=5",
    ),
}
SCALES = [(1000, 3000), (10_000, 9490)]  # sensors, and the side in metres


def cpu_timed(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes. The planner uses one core, so on an idle machine that is its time."""
    before = os.times()
    peak_mb = timed(*arguments)[1]
    return sum(os.times()[2:4]) - sum(before[2:4]), peak_mb


def run(survey: Path, folder: Path, *flags: object) -> tuple[float, float, dict[str, Any]]:
    """Seconds, peak megabytes, and the summary with the outside referee's figures, which it must pass."""
    time_s, peak_mb = cpu_timed("-m", "loiterplan", "plan", survey, "-o", folder / "out", *flags)
    path = folder / "out" / "plan.json"
    document = json.loads(path.read_text("utf-8"))
    figures = document["summary"] | {"flights": len(document["flights"])}
    figures["airtime_s"] = sum(device["demand"] for device in document["devices"]) / RATE
    if SHARED.exists():
        dem = [flag for flag in map(str, flags) if flag.startswith("--dem=")]
        command = [sys.executable, str(SHARED / "tools" / "referee.py"), str(path), *dem]
        figures |= json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return time_s, peak_mb, figures


def collecting(folder: Path) -> str:
    (folder / "collect.toml").write_text(f'mission = "collect"\n[radio]\nrate = {RATE}\n')
    return f"--config={folder / 'collect.toml'}"


def tour_rows(folder: Path) -> Iterator[list[object]]:
    gaps = []
    for instance in json.loads((SHARED / "tours" / "manifest.json").read_text())["instances"]:
        timed(SHARED / "tools" / "tour_case.py", instance["name"], folder)
        time_s, _, found = run(folder / "survey.csv", folder, f"--config={folder / 'config.toml'}")
        gaps.append(found["path_m"] / BEST_TOUR_M - 1)
        served = f"{found['served']} of {found['devices']}"
        yield [instance["name"], served, found["flights"], f"{gaps[-1]:.1%}", f"{time_s:.0f}"]
    yield ["Mean", "", "", f"{mean(gaps):.1%}", ""]


def survey_rows(folder: Path) -> Iterator[list[object]]:
    for name, (file, flags) in JOBS.items():
        dem = [f"--dem={VALLE_GRANDE}"] * ("DEM" in name)
        time_s, _, found = run(SURVEYS / file, folder, collecting(folder), *flags.split(), *dem)
        minutes = (f"{found[key] / 60:.1f}" for key in ("air_s", "airtime_s", "bound_s"))
        served = f"{found['served']} of {found['devices']}"
        yield [name, served, found["flights"], f"{found['path_m'] / 1000:.1f}", *minutes, f"{time_s:.0f}"]


def scale_rows(folder: Path) -> Iterator[list[object]]:
    imports_s = min(cpu_timed("-c", IMPORTS)[0] for _ in range(3))
    for sensors, side_m in SCALES:
        xy_m, demand = scatter(0, sensors, side_m)
        survey = save_survey(folder / "large.geojson", xy_m, 200 * demand)
        time_s, peak_mb, found = run(survey, folder, collecting(folder))
        figures = (
            found["served"],
            found["flights"],
            f"{time_s:.1f}",
            f"{time_s / imports_s:.1f}",
            round(peak_mb),
        )
        yield [f"{sensors:,}", *figures]


PARTS = {
    "tours": (tour_rows, "Instance | Emptied | Flights | Over the best known | CPU s"),
    "surveys": (
        survey_rows,
        "Survey | Emptied | Flights | km | Flying, min | Airtime, min | Bound, min | CPU s",
    ),
    "scale": (scale_rows, "Sensors | Emptied | Flights | CPU s | Times the imports | Peak MB"),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed(*plan(save_survey(folder / "first.geojson", *scatter(0, 50)), "--mission=collect"))  # compiles
        for part in sys.argv[1:] or PARTS:
            rows, header = PARTS[part]
            if part == "scale" or SHARED.exists():
                print_table(part.capitalize(), header.split(" | "), rows(folder))
            else:
                print(f"\nThe {part} need the public data in {SHARED}.")


if __name__ == "__main__":
    main()
