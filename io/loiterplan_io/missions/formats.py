"""The files from which ground stations load a mission, its fence and its parameters."""

import json
import math
import textwrap
from collections.abc import Callable
from typing import Any

from loiterplan_io.missions.fence_polygons import fence_items
from loiterplan_io.missions.flight import AUTOPILOT_NAMES
from loiterplan_io.missions.items import Frame, Item
from loiterplan_io.missions.mission import Mission
from loiterplan_io.missions.needs import Need
from loiterplan_io.missions.parameters import OLDEST_FIRMWARE

FIRMWARE_TYPES = {"ardupilot": 3, "px4": 12}
FIXED_WING = 1
ALTITUDE_MODE_RELATIVE = 1
INT32, REAL32 = 6, 9  # MAVLink's types of parameter
SUFFIXES = (".waypoints", ".plan", ".params", ".param", ".fence.waypoints")


def files_of(mission: Mission) -> dict[str, str]:
    """QGroundControl reads the .plan and the .params. ArduPilot's Mission Planner reads the rest."""
    texts = {
        ".waypoints": _waypoints_text(mission.home, mission.items),
        ".plan": _plan_text(mission),
        ".params": _parameters_text(mission, _qgroundcontrol_row),
    }
    if mission.flight.autopilot == "ardupilot":
        texts[".param"] = _parameters_text(mission, _mission_planner_row)
        if mission.fence:
            texts[".fence.waypoints"] = _waypoints_text(mission.home, fence_items(mission.fence))
    return {mission.flight.id + suffix: text for suffix, text in texts.items()}


def _waypoints_text(home: Item, items: list[Item]) -> str:
    """QGroundControl takes only tabs, and no comment or blank line.

    Both ground stations take the first row for home, whatever it holds, so even PX4's and a fence have one.
    """
    lines = ["QGC WPL 110"]
    for seq, item in enumerate([home, *items]):
        # Not every reader parses "nan", and a fixed wing ignores the yaw that it stands for.
        params = [_number(0 if math.isnan(value) else value) for value in item.params]
        position = [f"{item.lat:.7f}", f"{item.lon:.7f}", _number(item.altitude_m)]
        fields = [seq, int(seq == 0), int(item.frame), int(item.command), *params, *position, 1]
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def _plan_text(mission: Mission) -> str:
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


def _parameters_text(mission: Mission, row: Callable[[str, float], str]) -> str:
    flight = mission.flight
    firmware = "{} {}.{}".format(AUTOPILOT_NAMES[flight.autopilot], *OLDEST_FIRMWARE[flight.autopilot])
    lines = _comment(f"Settings for {flight.id} of plan {mission.plan_id}, on {firmware} or later")
    if flight.id in flight.plan.unfenced:
        lines += _comment("THIS FLIGHT HAS NO FENCE. Clear any that the aircraft holds from before.")
    elif mission.fence:
        other = f", or {flight.id}.fence.waypoints in Mission Planner" * (flight.autopilot == "ardupilot")
        lines += _comment(f"Load the fence too: it is in {flight.id}.plan{other}.")
    if flight.autopilot == "px4":
        lines += _comment("Load the .plan: PX4 rejects the .waypoints from a tool that sends its home row.")
    for setting in mission.settings:
        lines += _comment(f"{' or, in newer firmware, '.join(setting.names)}: {setting.why}")
        lines += [row(name, setting.value) for name in setting.names]
    lines += _comment("These are yours to set. Check them on the aircraft:")
    lines += [line for need in mission.requirements for line in _comment(_sentence(need))]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    """ArduPilot's own reader splits a line of 100 characters, and takes the rest for a setting."""
    return textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="#   ")


def _sentence(need: Need) -> str:
    proviso = f", if {need.when.text}" if need.when else ""
    return f"{need.name} must be {need.wanted}{proviso}: {need.why}"


def _mission_planner_row(name: str, value: float) -> str:
    return f"{name},{_number(value)}"


def _qgroundcontrol_row(name: str, value: float) -> str:
    """For system 1 and component 1. QGroundControl remarks on another system, and loads the file anyway."""
    return f"1\t1\t{name}\t{_number(value)}\t{INT32 if isinstance(value, int) else REAL32}"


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
