"""The plan as the page's scripts read it: whole columns, with positions as small whole numbers."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import to_json

from loiterplan_io.briefing.base_maps import base_maps
from loiterplan_io.briefing.cards import Card, height_text
from loiterplan_io.briefing.extent import beside_origin
from loiterplan_io.briefing.extras import Extras
from loiterplan_io.frame import travel
from loiterplan_io.plan import facts
from loiterplan_io.plan.attributes import attribute_names, display_text
from loiterplan_io.plan.document import PlanDocument, Zone
from loiterplan_io.plan.flights import LegSlot, Ring
from loiterplan_io.plan.legs import ending, return_lines, route_legs, step_lengths_m
from loiterplan_io.plan.palette import COLOURS, NO_FLY, UNSERVED
from loiterplan_io.plan.tracks import entry_deg, onward_deg
from loiterplan_io.plan.visits import slot_starts

_UNITS_PER_DEG = 1e7
_DEFLATE_ABOVE = 300_000  # characters


def data_blocks(plan: PlanDocument, cards: list[Card], extras: Extras | None) -> str:
    """What only a popup shows has its own block, which the page leaves unread until a sensor is clicked."""
    extras = extras or Extras("")
    details = {
        "attributes": [
            [name, _coded(display_text(device.attributes.get(name)) for device in plan.devices)]
            for name in attribute_names(plan)
        ],
        "demand": _coded(device.demand for device in plan.devices),
        "visits": _coded(device.visits for device in plan.devices),
        "data": _coded(device.data for device in plan.devices),
        "lastHeard": _minutes(device.last_heard_s for device in plan.devices),
        "extra": _coded(tuple(extras.sensor_facts.get(device.id, ())) for device in plan.devices),
    }
    return _block("plan-data", _drawn(plan, cards, extras)) + _block("sensor-data", details)


def _block(name: str, content: object) -> str:
    text = to_json(content).decode()
    if len(text) > _DEFLATE_ABOVE:
        packed = base64.b64encode(zlib.compress(text.encode(), 3)).decode()
        return f'<script type="application/zlib" id="{name}">{packed}</script>\n'
    # With no "<" left, no name can end the block.
    return f'<script type="application/json" id="{name}">' + text.replace("<", "\\u003c") + "</script>\n"


def _coded(column: Iterable[object]) -> dict[str, Any]:
    """Each distinct value once, and an index into those for each row, unless all are alike."""
    codes: dict[object, int] = {}
    rows = [codes.setdefault(value, len(codes)) for value in column]
    return {"values": list(codes), "rows": rows if len(codes) > 1 else []}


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


def _minutes(times_s: Iterable[float | None]) -> dict[str, Any]:
    return _coded(None if time_s is None else round(time_s / 60, 1) for time_s in times_s)


def _drawn(plan: PlanDocument, cards: list[Card], extras: Extras) -> dict[str, object]:
    return {
        "origin": [plan.origin.lon, plan.origin.lat],
        "unitsPerDeg": _UNITS_PER_DEG,
        "colours": {"fleet": COLOURS, "unserved": UNSERVED, "noFly": NO_FLY},
        "baseMaps": base_maps(plan.origin),
        "mission": plan.mission,
        "rotaLaps": plan.rota_laps,
        "home": {
            "path": _path(plan, [(plan.home.lon, plan.home.lat)]),
            "assumed": plan.home.assumed,
            "shown": plan.autopilot is not None or not plan.home.assumed,  # nothing leaves a study's home
            "facts": facts.home_facts(plan),
            "legs": [_path(plan, ending(plan, card.flight)) for card in cards[:1] if plan.airfield],
        },
        "flights": [_flight(plan, card) for card in cards],
        "sensors": {
            "id": [device.id for device in plan.devices],
            "path": _path(plan, [(device.lon, device.lat) for device in plan.devices]),
            "reason": _coded(device.unserved_reason for device in plan.devices),
            "wait": _coded(device.longest_wait_laps for device in plan.devices),
            "firstHeard": _minutes(device.first_heard_s for device in plan.devices),
            "gap": _minutes(device.longest_gap_s for device in plan.devices),
        },
        "slots": _slots(plan, cards),
        "noFly": _zones(plan, plan.no_fly),
        "area": _zones(plan, plan.operating_area),
        "ground": _ground(plan),
        **_extras(plan, extras),
    }


def _flight(plan: PlanDocument, card: Card) -> dict[str, object]:
    flight = card.flight
    lengths_m = step_lengths_m(plan, flight) if plan.mission == "collect" else np.empty(0)
    return {
        "id": flight.id,
        "uav": card.uav.id,
        "channel": card.uav.channel,
        "style": card.style,
        "slots": len(card.slots),
        "launch": flight.launch_s,
        "ends": np.round(card.ends_s, 3).tolist(),
        "path": _path(plan, [(step.lon, step.lat) for step in card.steps]),
        "lengths": np.round(lengths_m, 1).tolist(),
        "numbers": card.numbers,
        "altitudes": [round(step.altitude_m) for step in flight.steps],
        "heights": [None if np.isnan(up_m) else round(up_m) for up_m in card.heights.at_steps_m().tolist()],
        "rings": [
            _ring(plan, card, index, step) for index, step in enumerate(card.steps) if isinstance(step, Ring)
        ],
        "legs": {name: _path(plan, track) for name, track in route_legs(plan, flight).items()},
        "returns": [_path(plan, track) for track in return_lines(plan, flight)],
    }


def _ring(plan: PlanDocument, card: Card, step: int, ring: Ring) -> dict[str, object]:
    # The centre, then the east and north ends: on Web Mercator the ring is very slightly oval.
    ends = np.column_stack(travel(ring.lon, ring.lat, [0, 90, 0], [0, ring.radius_m, ring.radius_m]))
    found: dict[str, object] = {
        "step": step,
        "path": _path(plan, ends),
        "clockwise": ring.clockwise,
        "laps": ring.laps,
        "entry": round(entry_deg(card.steps, step), 4),
        "turn": round(360 * ring.laps + onward_deg(card.steps, step), 4),
    }
    if step >= len(card.flight.steps):
        return found | {"purpose": "landing"}
    range_m = card.heights.of_ring(step)
    found["purpose"] = "listen" if step in card.listening else facts.ring_purpose(card.flight, step)
    found["height"] = "–".join(map(str, dict.fromkeys(range_m))) + " m" if range_m else ""
    if step != card.monitor_step:  # whose facts are those of its card
        found["facts"] = [("Height", height_text(plan, range_m)), *facts.ring_facts(plan, card.flight, step)]
    return found


def _slots(plan: PlanDocument, cards: list[Card]) -> dict[str, object]:
    """`start` and `size` are metres along a leg, or degrees turned since a ring's entry."""
    slots = [slot for card in cards for slot in card.slots]
    starts = [start for card in cards for start in slot_starts(card.flight, card.slots)]
    sizes = [slot.length_m if isinstance(slot, LegSlot) else slot.width_deg for slot in slots]
    row = {device.id: index for index, device in enumerate(plan.devices)}
    return {
        "sensor": [row[slot.device] for slot in slots],
        "step": [slot.step for slot in slots],
        "lap": [0 if isinstance(slot, LegSlot) else slot.lap for slot in slots],
        "start": np.round(starts, 4).tolist(),
        "size": np.round(sizes, 4).tolist(),
        "power": [float(f"{slot.power_mw:.6g}") for slot in slots],
        "margin": [round(slot.margin_db, 1) for slot in slots],
    }


def _extras(plan: PlanDocument, extras: Extras) -> dict[str, object]:
    kinds = [line.name for line in extras.line_kinds]
    group_of = {name: index for index, group in enumerate(extras.groups) for name in group.ids}
    return {
        "lines": [
            {
                "layer": f"line{kinds.index(line.name)}",
                "path": _path(plan, line.rows),
                "colour": line.colour,
                "width": line.width_px,
                "dashed": line.dashed,
            }
            for line in extras.lines
        ],
        "groupColours": [group.colour for group in extras.groups],
        "groupOf": [group_of.get(device.id, -1) for device in plan.devices] if extras.groups else [],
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
