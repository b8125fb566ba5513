"""Every output of a plan."""

import json
from pathlib import Path

from loiterplan_io.briefing import briefing_html
from loiterplan_io.folder import claimed, replace_files
from loiterplan_io.gis.geojson import plan_geojson
from loiterplan_io.gis.kml import plan_kml
from loiterplan_io.gis.schedule import schedule_csv
from loiterplan_io.missions import mission_files
from loiterplan_io.missions.formats import SUFFIXES
from loiterplan_io.plan.document import CheckResult, PlanDocument
from loiterplan_io.plan.file import plan_json

_VERSION_1_SUFFIXES = (".waypoints", ".plan", ".param")


def write_outputs(plan: PlanDocument, checks: list[CheckResult], folder: Path) -> list[Path]:
    missions = mission_files(plan) if plan.autopilot else {}
    files = {
        "plan.json": plan_json(plan),
        "plan.geojson": plan_geojson(plan),
        "plan.kml": plan_kml(plan),
        "schedule.csv": schedule_csv(plan),
        "map.html": briefing_html(plan, checks),
    }
    with claimed(folder):
        earlier = _outputs_of_stored_plan(folder / "plan.json", list(files))
        return replace_files(
            folder, files | {f"missions/{name}": text for name, text in missions.items()}, earlier
        )


def _outputs_of_stored_plan(path: Path, common: list[str]) -> list[str]:
    """A plan.json vouches for its outputs, even in a copy of the folder that lost the hidden record."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != "loiterplan":
            return []
        flown = stored.get("flights", stored["uavs"]) if stored["autopilot"] else []
        suffixes = _VERSION_1_SUFFIXES if stored["version"] == 1 else SUFFIXES
        return common + [f"missions/{flight['id']}{suffix}" for flight in flown for suffix in suffixes]
    except (OSError, ValueError, LookupError, TypeError):
        return []
