"""The lines that an aircraft flies, as rows of longitude, latitude and altitude above home."""

import math

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import Approach, PlanDocument, Uav, Waypoint


def on_circle(circle: Uav | Approach, bearing_deg: ArrayLike) -> Floats:
    lon, lat = travel(circle.lon, circle.lat, bearing_deg, circle.radius_m)
    return np.stack([lon, lat, np.full_like(lon, circle.altitude_m)], axis=-1)


def ring_track(circle: Uav | Approach, points: int = 180) -> Floats:
    """The closed circle from true north, in the direction flown."""
    track = on_circle(circle, np.linspace(0, 360 if circle.clockwise else -360, points + 1))
    track[-1] = track[0]
    return track


def exit_point(circle: Uav | Approach, to_lon: float, to_lat: float) -> Floats:
    """Where the aircraft points at a place outside the circle, and so leaves it."""
    bearing_deg, distance_m = course(circle.lon, circle.lat, to_lon, to_lat)
    before_deg = math.degrees(math.acos(circle.radius_m / max(float(distance_m), circle.radius_m)))
    return on_circle(circle, bearing_deg + (-before_deg if circle.clockwise else before_deg))


def outbound_track(plan: PlanDocument, uav: Uav) -> Floats:
    """Home, the end of the takeoff, then each waypoint up to the ring. Empty in a study."""
    if uav.sortie is None or plan.airfield is None:
        return np.empty((0, 3))
    return np.array(
        [(plan.home.lon, plan.home.lat, 0), *_rows([plan.airfield.takeoff, *uav.sortie.outbound])]
    )


def inbound_track(uav: Uav) -> Floats:
    """The exit from the ring, then each waypoint back. Empty in a study."""
    if uav.sortie is None:
        return np.empty((0, 3))
    first = uav.sortie.inbound[0]
    return np.vstack([exit_point(uav, first.lon, first.lat), _rows(uav.sortie.inbound)])


def final_track(plan: PlanDocument) -> Floats:
    """The glide from the approach circle to touchdown. Empty where the pilot lands."""
    if plan.airfield is None or plan.airfield.approach is None:
        return np.empty((0, 3))
    home = plan.home
    return np.vstack([exit_point(plan.airfield.approach, home.lon, home.lat), (home.lon, home.lat, 0)])


def _rows(waypoints: list[Waypoint]) -> list[tuple[float, float, float]]:
    return [(point.lon, point.lat, point.altitude_m) for point in waypoints]
