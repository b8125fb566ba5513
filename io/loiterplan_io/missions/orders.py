"""Single mission items, with their parameters in the places where both autopilots read them."""

import math

from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.plan.document import Approach, Home
from loiterplan_io.plan.flights import Position, Ring, Waypoint
from loiterplan_io.plan.records import Autopilot

LEAVE_ON_TANGENT = 1
LAND_START = Item(Command.DO_LAND_START)

Place = Ring | Approach | Position | Waypoint


def at(command: Command, place: Place, p1: float = 0, p2: float = 0, p3: float = 0, p4: float = 0) -> Item:
    return Item(command, Frame.ABOVE_HOME, (p1, p2, p3, p4), *degrees(place), round(place.altitude_m, 2))


def speed(equivalent_mps: float) -> Item:
    return Item(Command.DO_CHANGE_SPEED, params=(0, equivalent_mps, -1, 0))


def reach_altitude(circle: Ring | Approach, then_point_onwards: bool) -> Item:
    return at(Command.LOITER_TO_ALT, circle, int(then_point_onwards), signed_m(circle), 0, LEAVE_ON_TANGENT)


def signed_m(circle: Ring | Approach) -> float:
    return circle.radius_m if circle.clockwise else -circle.radius_m


def any_yaw(autopilot: Autopilot) -> float:
    return math.nan if autopilot == "px4" else 0  # PX4 reads 0 as "point north"


def degrees(place: Home | Place) -> tuple[float, float]:
    lat, lon = round(place.lat, 7), round(place.lon, 7)
    # 0, 0 means "wherever the aircraft is", so that one spot moves by a centimetre.
    return (lat, lon) if lat or lon else (1e-7, 0.0)
