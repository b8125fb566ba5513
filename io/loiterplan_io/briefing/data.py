"""The plan as the page's scripts read it: whole columns, with positions as small whole numbers."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import to_json

from loiterplan_io.briefing.base_maps import base_maps
from loiterplan_io.briefing.extent import beside_origin
from loiterplan_io.frame import travel
from loiterplan_io.plan import facts
from loiterplan_io.plan.attributes import attribute_names, display_text
from loiterplan_io.plan.document import PlanDocument, Zone
from loiterplan_io.plan.legs import legs
from loiterplan_io.plan.palette import COLOURS, NO_FLY, UNSERVED, fleet_colours
from loiterplan_io.plan.visits import slots_as_flown

_UNITS_PER_DEG = 1e7
_DEFLATE_ABOVE = 900_000  # characters


def data_blocks(plan: PlanDocument) -> str:
    """The attributes have their own block, which the page leaves unread until a sensor is clicked."""
    attributes = [
        [name, _coded(display_text(device.attributes.get(name)) for device in plan.devices)]
        for name in attribute_names(plan)
    ]
    return _block("plan-data", _drawn(plan)) + _block("attribute-data", attributes)


def _block(name: str, content: object) -> str:
    text = to_json(content).decode()
    if len(text) > _DEFLATE_ABOVE:
        packed = base64.b64encode(zlib.compress(text.encode(), 3)).decode()
        return f'<script type="application/zlib" id="{name}">{packed}</script>\n'
    # With no "<" left, no name can end the block.
    return f'<script type="application/json" id="{name}">' + text.replace("<", "\\u003c") + "</script>\n"


def _coded(column: Iterable[object]) -> dict[str, Any]:
    """Each distinct value once, and an index into those for each row."""
    codes: dict[object, int] = {}
    rows = [codes.setdefault(value, len(codes)) for value in column]
    return {"values": list(codes), "rows": rows}


def _path(plan: PlanDocument, places: ArrayLike) -> list[int]:
    """Rows that start with longitude and latitude, as steps east and north from the origin onwards."""
    rows = np.asarray(places, dtype=float)
    if not rows.size:
        return []
    offsets = np.column_stack(
        [beside_origin(plan, rows[:, 0]) - plan.origin.lon, rows[:, 1] - plan.origin.lat]
    )
    steps = np.diff(np.round(offsets * _UNITS_PER_DEG).astype(np.int64), axis=0, prepend=0)
    return cast("list[int]", steps.ravel().tolist())


def _drawn(plan: PlanDocument) -> dict[str, object]:
    flown = slots_as_flown(plan)
    slots = [slot for uav in plan.uavs for slot in flown[uav.id]]
    row = {device.id: index for index, device in enumerate(plan.devices)}
    uavs, shared_legs = [], {}
    for uav, colour in zip(plan.uavs, fleet_colours(plan), strict=True):
        lines = {name: _path(plan, track) for name, track in legs(plan, uav).items()}
        shared_legs.update({name: lines.pop(name) for name in ("landing", "hold") if name in lines})
        # The centre, then the east and north ends: on Web Mercator the ring is very slightly oval.
        ring = np.column_stack(travel(uav.lon, uav.lat, [0, 90, 0], [0, uav.radius_m, uav.radius_m]))
        uavs.append(
            {
                "id": uav.id,
                "style": COLOURS.index(colour),
                "ring": _path(plan, ring),
                "altitude": f"{uav.altitude_m:+z.0f} m".replace("-", "−"),
                "clockwise": uav.clockwise,
                "channel": uav.channel,
                "slots": len(flown[uav.id]),
                "legs": list(lines.values()),
            }
        )
    return {
        "origin": [plan.origin.lon, plan.origin.lat],
        "unitsPerDeg": _UNITS_PER_DEG,
        "colours": {"fleet": COLOURS, "unserved": UNSERVED, "noFly": NO_FLY},
        "baseMaps": base_maps(plan.origin),
        "rotaLaps": plan.rota_laps,
        "home": {
            "path": _path(plan, [(plan.home.lon, plan.home.lat)]),
            "assumed": plan.home.assumed,
            "shown": plan.autopilot is not None or not plan.home.assumed,  # nothing leaves a study's home
            "facts": facts.home_facts(plan),
            "legs": list(shared_legs.values()),
        },
        "uavs": uavs,
        "sensors": {
            "id": list(row),
            "path": _path(plan, [(device.lon, device.lat) for device in plan.devices]),
            "demand": _coded(device.demand for device in plan.devices),
            "reason": _coded(device.unserved_reason for device in plan.devices),
            "wait": [device.longest_wait_laps or 0 for device in plan.devices],
        },
        "slots": {
            "sensor": [row[slot.device] for slot in slots],
            "lap": [slot.lap for slot in slots],
            "from": np.round([slot.from_deg for slot in slots], 4).tolist(),
            "width": np.round([slot.width_deg for slot in slots], 4).tolist(),
            "power": [float(f"{slot.power_mw:.6g}") for slot in slots],
            "margin": [round(slot.margin_db, 1) for slot in slots],
        },
        "noFly": _zones(plan, plan.no_fly),
        "area": _zones(plan, plan.operating_area),
        "ground": _ground(plan),
    }


def _zones(plan: PlanDocument, zones: list[Zone]) -> list[dict[str, object]]:
    return [{"name": zone.name, "rings": [_path(plan, ring) for ring in zone.rings]} for zone in zones]


def _ground(plan: PlanDocument) -> dict[str, object] | None:
    if plan.terrain is None or np.isnan((terrain := plan.terrain.unpack()).elevation_m).all():
        return None
    from loiterplan_io.briefing.relief import contours, shaded_relief

    step_m, lines = contours(plan, terrain)
    return {
        "relief": shaded_relief(plan, terrain),
        "step": step_m,
        "contours": [[level_m, _path(plan, line)] for level_m, line in lines],
    }
