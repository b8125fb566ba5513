"""Files that hold more than sensors, and say which is which: our own plans, and GPS tables with tracks."""

import re

import numpy as np

from loiterplan_core.arrays import Bools
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import squeezed
from loiterplan_io.survey.layer import Column, Layer, take
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.survey.wording import counted

_PLAN_MARKS = {"kind", "id", "served", "demand"}
# What a plan says of a sensor, which the next plan will say anew.
_PLAN_COLUMNS = (
    "kind served unserved_reason height_m colour uav flight step lap from_deg width_deg from_m length_m "
    "power_mw margin_db amount visits longest_wait_laps first_heard_min last_heard_min longest_gap_min "
    "total_visits total_data"
)
_WAYPOINT_TYPES = {"w", "wpt", "waypoint"}
_TRACK_TYPES = {"t", "r", "trk", "trkpt", "track", "trackpoint", "route", "rtept", "routepoint"}


def _keep(layer: Layer, wanted: Bools) -> None:
    records = np.flatnonzero(wanted)
    new_index = {old: new for new, old in enumerate(records.tolist())}
    layer.columns = {header: take(column, records) for header, column in layer.columns.items()}
    layer.numbers, layer.x, layer.y = layer.numbers[records], layer.x[records], layer.y[records]
    layer.shapes = {new_index[old]: shape for old, shape in layer.shapes.items() if old in new_index}
    layer.broken = {new_index[old]: reason for old, reason in layer.broken.items() if old in new_index}
    layer.folders = layer.folders and take(layer.folders, records)
    layer.utm_zones = layer.utm_zones and take(layer.utm_zones, records)


def _keep_a_plans_sensors(layer: Layer, sensors: Bools) -> None:
    if not sensors.any():
        raise InputError("this is part of a plan, and holds none of its sensors. Give the survey instead.")
    _keep(layer, sensors)
    layer.settled = True
    layer.assumptions.append("This is a plan, so only its sensors are read, and not home, rings or zones.")


def _as_text(column: Column) -> list[str]:
    return [str(cell).removesuffix(".0") for cell in column]


def _restore_columns(layer: Layer) -> None:
    """The survey's columns as they were before a plan added its own."""
    own = layer.columns
    layer.columns = {}
    for header, column in own.items():
        if header in _PLAN_COLUMNS.split() and header not in layer.used.values():
            continue
        name = header.removeprefix("survey_")
        bare = re.sub("^(survey_)+", "", header).lower()
        if name != header and bare in ("id", "demand", "loss_db"):
            # The plan's own column has the value that was used. Keep the other only if it adds something.
            if _as_text(column) != _as_text(own.get(bare, ())):
                layer.columns[header] = column
                layer.minor.add(header)
        elif not all(map(is_blank, column)):
            layer.columns[name if name.lower() in own and name not in layer.columns else header] = column


def keep_sensors(layer: Layer) -> None:
    """Drop the records that the file itself marks as something else."""
    if layer.columns.keys() >= _PLAN_MARKS and {"sensor", "home"} & set(map(str, layer.columns["kind"])):
        _keep_a_plans_sensors(layer, np.array([kind == "sensor" for kind in layer.columns["kind"]]))
        _restore_columns(layer)
    elif layer.styles is not None:
        _keep_a_plans_sensors(layer, np.array([s.startswith(("#sensor", "#unserved")) for s in layer.styles]))
        layer.decimal_mark = "."
        layer.warnings.append(
            "A plan's KML shows demands and losses only as text, perhaps rounded. "
            "Its plan.geojson has them exactly."
        )
    for header in (header for header in list(layer.columns) if squeezed(header) == "type"):
        types = [str(cell).strip().lower() for cell in layer.columns[header]]
        kinds = set(types) - {"", "type"}
        if kinds <= _WAYPOINT_TYPES | _TRACK_TYPES and kinds & _WAYPOINT_TYPES and kinds & _TRACK_TYPES:
            waypoints = np.isin(types, list(_WAYPOINT_TYPES))
            layer.warnings.append(
                f"{counted(int((~waypoints).sum()), layer.noun)} left out, as part of a track or a route."
            )
            _keep(layer, waypoints)
