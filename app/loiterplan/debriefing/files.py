"""debrief.json, and the survey and zones that the next plan reads."""

import json
from dataclasses import asdict
from typing import Any

from loiterplan.debriefing.findings import Findings
from loiterplan.debriefing.names import eui_of
from loiterplan.debriefing.outcomes import Outcome
from loiterplan_io.plan.document import Zone

VERSION = 1


def device_members(outcome: Outcome) -> dict[str, Any]:
    return {
        "id": outcome.device.id,
        "planned": outcome.planned,
        "in_reach": outcome.in_reach,
        "received": outcome.received,
        "left": outcome.left,
        "cause": outcome.cause.code if outcome.cause else None,
        "loss_db": outcome.loss_db,
    }


def link_members(findings: Findings) -> dict[str, Any] | None:
    fit = findings.calibration.link
    if fit is None:
        return None
    figures = {name: round(getattr(fit, name), 2) + 0.0 for name in ("bias_db", "spread_db", "error_db")}
    return {"samples": fit.samples, "sensors": fit.sensors, **figures}


def debrief_json(findings: Findings, warnings: list[str]) -> str:
    calibration = findings.calibration
    return _by_lines(
        {
            "format": "loiterplan-debrief",
            "version": VERSION,
            "plan": findings.plan.id,
            "mission": findings.plan.mission,
            "warnings": warnings,
            "link": link_members(findings),
            "calibration": {
                key: getattr(calibration, key) for key in ("extra_loss_db", "margin_db", "basis")
            },
            "records": _record_counts(findings),
            "flights": [asdict(flight) for flight in findings.flights],
            "devices": [device_members(outcome) for outcome in findings.outcomes],
        }
    )


def _record_counts(findings: Findings) -> dict[str, int] | None:
    hearing = findings.hearing
    if hearing is None:
        return None
    return {
        "counted": len(hearing.log.time_s) - hearing.unknown - hearing.outside,
        "unknown": hearing.unknown,
        "outside": hearing.outside,
        "repeated": hearing.log.repeated,
        "unreadable": hearing.log.unreadable,
    }


def remaining_geojson(findings: Findings) -> str:
    features = []
    for outcome in findings.remaining:
        device, members = outcome.device, device_members(outcome)
        properties = {"id": device.id, "demand": outcome.left} | {k: members[k] for k in ("loss_db", "cause")}
        if eui := eui_of(device):
            properties["dev_eui"] = eui
        features.append(_feature("Point", [device.lon, device.lat], properties))
    return _by_lines({"type": "FeatureCollection", "features": features})


def zones_geojson(zones: list[Zone]) -> str:
    """As the plan keeps them, with any buffer already added."""
    features = [_feature("Polygon", zone.rings, {"name": zone.name}) for zone in zones]
    return _by_lines({"type": "FeatureCollection", "features": features})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def _by_lines(members: dict[str, Any]) -> str:
    """One record to a line."""
    lines = []
    for name, value in members.items():
        text = json.dumps(value, allow_nan=False)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        lines.append(f'  "{name}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"
