"""Where a route starts or ends, and the straight lines by which it can leave or reach that place."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.course import Course, Pivot, ahead, lead_in_m, lead_out_m, to_right, turn_room_m
from loiterplan_core.flight.performance import Performance

HEADINGS = 24
TAKEOFF_TURNS_RAD = np.radians([0, -30, 30, -60, 60, -89, 89])


class End(NamedTuple):
    """A circle in one direction; a point to pass on any heading; or a point to pass straight through."""

    pivot: Pivot
    heading_rad: float | None = None
    is_takeoff: bool = False  # it may turn at once, and starts under the usual floor


class Ports(NamedTuple):
    """Places in line with an end, beyond its lead, at which a turn may begin or finish."""

    place_m: Floats
    heading_rad: Floats  # as flown
    lead_m: Floats  # from the end itself


def course_between(start: End, between: list[Pivot], end: End) -> Course:
    return Course([start.pivot, *between, end.pivot], start.heading_rad, end.heading_rad, start.is_takeoff)


def ports_of(end: End, leaving: bool, airspace: Airspace, performance: Performance) -> Ports:
    """Less those whose lead is plainly blocked."""
    pivot = end.pivot
    lead_m = 1.01 * (lead_out_m if leaving else lead_in_m)(pivot, performance)
    if end.heading_rad is None:
        heading_rad: Floats = np.linspace(0, TAU, HEADINGS, endpoint=False)
        leads_m = np.full(HEADINGS, lead_m)
    else:
        turn_rad = TAKEOFF_TURNS_RAD if end.is_takeoff else np.zeros(1)
        heading_rad = end.heading_rad + turn_rad
        leads_m = np.maximum(lead_m, turn_room_m(1.01 * performance.turn_radius_m, turn_rad))
    near_m = np.array(pivot[:2]) - pivot.radius_m * to_right(heading_rad)
    far_m = near_m + (leads_m if leaving else -leads_m)[:, None] * ahead(heading_rad)

    clear = np.ones(len(heading_rad), dtype=bool)
    if airspace.ground is not None and pivot.laps:
        shares = np.linspace(0, 1, math.ceil(lead_m / airspace.spacing_m) + 1)[:, None, None]
        floor_m, ceiling_m = airspace.leg_band_m((near_m + shares * (far_m - near_m)).reshape(-1, 2))
        within = (floor_m <= pivot.highest_m + 1e-6) & (pivot.lowest_m - 1e-6 <= ceiling_m)
        clear &= within.reshape(len(shares), -1).all(axis=0)
    if airspace.zones is not None:
        clear &= airspace.zones.clears_legs(near_m, far_m, airspace.leg_margin_m)
    return Ports(far_m[clear], heading_rad[clear], leads_m[clear])
