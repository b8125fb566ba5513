"""The text of .waypoints, .plan and .param files."""

import json
import math
from typing import Any

from loiterplan_io.missions.items import Frame, Item
from loiterplan_io.missions.mission import Mission

FIRMWARE_TYPES = {"ardupilot": 3, "px4": 12}
FIXED_WING = 1
ALTITUDE_MODE_RELATIVE = 1


def waypoints_text(mission: Mission) -> str:
    """QGroundControl takes only tabs, and no comment or blank line."""
    lines = ["QGC WPL 110"]
    for seq, item in enumerate([mission.home, *mission.items]):
        # Not every reader parses "nan", and a fixed wing ignores the yaw that it stands for.
        params = [_number(0 if math.isnan(value) else value) for value in item.params]
        position = [f"{item.lat:.7f}", f"{item.lon:.7f}", _number(item.altitude_m)]
        fields = [seq, int(seq == 0), int(item.frame), int(item.command), *params, *position, 1]
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def plan_text(mission: Mission) -> str:
    home = mission.home
    polygons = [
        {"version": 1, "inclusion": polygon.inclusion, "polygon": polygon.lat_lon}
        for polygon in mission.fence
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "loiterplan",
        "mission": {
            "version": 2,
            "firmwareType": FIRMWARE_TYPES[mission.flight.autopilot],
            "vehicleType": FIXED_WING,
            "cruiseSpeed": round(mission.flight.uav.airspeed_mps),  # Mission Planner reads an integer
            "plannedHomePosition": [home.lat, home.lon, home.altitude_m],
            "items": [_simple_item(item, number) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=1, allow_nan=False) + "\n"


def param_text(mission: Mission) -> str:
    """Mission Planner's format, which MAVProxy reads too."""
    lines = [f"# ArduPlane settings for {mission.flight.id}"]
    for setting in mission.settings:
        lines += [f"# {setting.name}: {setting.why}", f"{setting.name},{_number(setting.value)}"]
    lines.append("# These are yours to set. Check them on the aircraft:")
    lines += [f"# {need.name} must be {need.wanted}: {need.why}" for need in mission.requirements]
    return "\n".join(lines) + "\n"


def _simple_item(item: Item, number: int) -> dict[str, Any]:
    params = [None if math.isnan(value) else value for value in item.params]
    fields: dict[str, Any] = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": int(item.command),
        "frame": int(item.frame),
        "autoContinue": True,
        "params": [*params, item.lat, item.lon, item.altitude_m],
    }
    if item.frame == Frame.ABOVE_HOME:
        fields.update(Altitude=item.altitude_m, AltitudeMode=ALTITUDE_MODE_RELATIVE, AMSLAltAboveTerrain=None)
    return fields


def _number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")
