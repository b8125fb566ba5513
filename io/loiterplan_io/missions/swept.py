"""The ground that a flight and its returns pass over, in the metres of the plan's frame."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Floats
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Approach
from loiterplan_io.plan.flights import Ring, Step
from loiterplan_io.plan.returns import PX4_TO_MARKER


def flight_swept(flight: PlannedFlight) -> BaseGeometry:
    """Everywhere that the aircraft may be, with its tracking error and its turns."""
    parts = _along(flight, flight.steps, from_home=True)
    parts.append(_ring(flight, _home_circle(flight)))
    if len(final := tracks.final_track(flight.plan)):
        parts.append(_leg(flight, final))
    return shapely.union_all(parts)


def returns_swept(flight: PlannedFlight) -> list[BaseGeometry]:
    """The same for each leg and ring of a return. PX4 may instead fly straight to its marker."""
    if flight.autopilot != "px4":
        return [part for path in flight.return_paths for part in _along(flight, path.steps, from_home=False)]
    if flight.px4_return.rtl_type != PX4_TO_MARKER:
        return []
    marked = [*flight.steps[flight.px4_return.marker_step :], _home_circle(flight)][0]
    marker = shapely.points(*flight.plan.frame.to_metres(marked.lon, marked.lat)).buffer(_leg_width_m(flight))
    return [(part | marker).convex_hull for part in _along(flight, flight.steps, from_home=True)]


def circles(flight: PlannedFlight) -> list[Ring | Approach]:
    return [*flight.rings.values(), _home_circle(flight)]


def _home_circle(flight: PlannedFlight) -> Ring | Approach:
    home, radius_m = flight.plan.home, flight.airfield.hold_radius_m
    hold = Ring(lon=home.lon, lat=home.lat, radius_m=radius_m, altitude_m=0, clockwise=True, laps=0)
    return flight.airfield.approach or hold


def _along(flight: PlannedFlight, steps: Sequence[Step], from_home: bool) -> list[BaseGeometry]:
    legs = [line.rows for line in tracks.stretches(flight.plan, steps, from_home) if not line.is_ring]
    rings = [step for step in steps if isinstance(step, Ring)]
    return [*(_leg(flight, leg) for leg in legs), *(_ring(flight, ring) for ring in rings)]


def _leg(flight: PlannedFlight, track: Floats) -> BaseGeometry:
    return _line(flight, track).buffer(_leg_width_m(flight))


def _ring(flight: PlannedFlight, circle: Ring | Approach) -> BaseGeometry:
    return _line(flight, tracks.ring_track(circle)).buffer(max(flight.plan.limits.tracking_error_m, 0.01))


def _leg_width_m(flight: PlannedFlight) -> float:
    return flight.turn_radius_m + flight.plan.limits.tracking_error_m


def _line(flight: PlannedFlight, track: Floats) -> BaseGeometry:
    return shapely.linestrings(np.column_stack(flight.plan.frame.to_metres(track[:, 0], track[:, 1])))
