"""One aircraft's mission items, from takeoff to landing."""

import math

from loiterplan_io.frame import course
from loiterplan_io.missions.flight import Flight
from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.plan.document import Approach, Home
from loiterplan_io.plan.flights import MonitorUav, Position
from loiterplan_io.plan.tracks import ring_track

TAKEOFF_PITCH_DEG = 15
MAX_TURNS = MAX_ACCEPTANCE_M = 255  # ArduPlane keeps each in one byte
MAX_RING_MARKERS = 16
CRUISE_SPEED = -2
LEAVE_ON_TANGENT = 1
LAND_START = Item(Command.DO_LAND_START)


def home_item(home: Home) -> Item:
    """Only a placeholder: an autopilot takes home from where it is armed."""
    altitude_m = round(home.elevation_m or 0, 2)
    return Item(Command.WAYPOINT, Frame.ABOVE_SEA, (0, 0, 0, 0), *_degrees(home), altitude_m)


def mission_items(flight: Flight) -> list[Item]:
    """Without the home item, which only ArduPlane and the .waypoints format have."""
    takeoff, sortie = flight.airfield.takeoff, flight.sortie
    unset = math.nan if flight.autopilot == "px4" else 0  # PX4 reads 0 as "point north"
    return [
        _at(Command.TAKEOFF, takeoff, TAKEOFF_PITCH_DEG, 0, 0, unset),
        _speed(round(sortie.equivalent_airspeed_mps, 3)),
        # A takeoff ends on reaching its altitude, wherever that is, so its point is a waypoint too.
        *(_at(Command.WAYPOINT, point, 0, 0, 0, unset) for point in [takeoff, *sortie.outbound]),
        _reach(flight.uav, heading_required=False),
        *_laps(flight),
        *_way_back(flight, unset),
        _speed(CRUISE_SPEED),
        *_ending(flight, unset),
    ]


def _laps(flight: Flight) -> list[Item]:
    uav, laps = flight.uav, flight.sortie.laps
    if flight.autopilot == "px4":
        return [
            _at(Command.LOITER_TIME, uav, round(laps * uav.lap_s, 1), 1, _signed_m(uav), LEAVE_ON_TANGENT)
        ]
    return [
        _at(Command.LOITER_TURNS, uav, min(MAX_TURNS, left), 0, _signed_m(uav), LEAVE_ON_TANGENT)
        for left in range(laps, 0, -MAX_TURNS)
    ]


def _way_back(flight: Flight, unset: float) -> list[Item]:
    """The inbound waypoints, with the markers at which a failsafe return joins them."""
    uav, inbound = flight.uav, flight.sortie.inbound
    waypoints = [_at(Command.WAYPOINT, point, 0, 0, 0, unset) for point in inbound]
    if flight.airfield.approach is None:
        # Begun right over home, the hold swings wide, so the last waypoint counts as reached outside it.
        # There is no marker: the closing return would jump back to it for ever.
        early_m = flight.airfield.hold_radius_m + flight.turn_radius_m + flight.plan.limits.tracking_error_m
        last = _at(Command.WAYPOINT, inbound[-1], 0, min(round(early_m), MAX_ACCEPTANCE_M), 0, unset)
        return [*waypoints[:-1], last]
    if flight.autopilot == "px4":
        return [LAND_START, *waypoints]  # it allows only one
    # ArduPlane takes the nearest marker; one with no position lies where its next item does. The first keep
    # it on the ring as far as the exit, and others too near the ring would make it cut across instead.
    items = [*_ring_markers(uav, flight.airfield.approach), _reach(uav, heading_required=True)]
    for waypoint in waypoints[:-1]:
        if course(uav.lon, uav.lat, waypoint.lon, waypoint.lat)[1] > 2 * uav.radius_m:
            items.append(LAND_START)
        items.append(waypoint)
    return [*items, waypoints[-1]]


def _ring_markers(uav: MonitorUav, approach: Approach) -> list[Item]:
    """One at the centre, or enough round the ring to be nearer than the approach circle's marker."""
    gap_m = abs(float(course(uav.lon, uav.lat, approach.lon, approach.lat)[1]) - uav.radius_m)
    if gap_m > uav.radius_m:
        return [LAND_START]
    count = math.ceil(math.pi / max(gap_m / uav.radius_m, math.pi / MAX_RING_MARKERS))
    return [
        _at(Command.DO_LAND_START, Position(lon=lon, lat=lat, altitude_m=altitude_m), 0, 0, 0, 0)
        for lon, lat, altitude_m in ring_track(uav, count)[:-1].tolist()
    ]


def _ending(flight: Flight, unset: float) -> list[Item]:
    approach = flight.airfield.approach
    if approach is None:
        return [Item(Command.RETURN_TO_LAUNCH)]
    touchdown = Item(Command.LAND, Frame.ABOVE_HOME, (0, 0, 0, unset), *_degrees(flight.plan.home), 0)
    marker = [LAND_START] if flight.autopilot == "ardupilot" else []
    return [*marker, _reach(approach, heading_required=True), touchdown]


def _speed(equivalent_mps: float) -> Item:
    return Item(Command.DO_CHANGE_SPEED, params=(0, equivalent_mps, -1, 0))


def _reach(circle: MonitorUav | Approach, heading_required: bool) -> Item:
    return _at(Command.LOITER_TO_ALT, circle, int(heading_required), _signed_m(circle), 0, LEAVE_ON_TANGENT)


def _signed_m(circle: MonitorUav | Approach) -> float:
    return circle.radius_m if circle.clockwise else -circle.radius_m


def _at(
    command: Command, place: MonitorUav | Approach | Position, p1: float, p2: float, p3: float, p4: float
) -> Item:
    return Item(command, Frame.ABOVE_HOME, (p1, p2, p3, p4), *_degrees(place), round(place.altitude_m, 2))


def _degrees(place: Home | MonitorUav | Approach | Position) -> tuple[float, float]:
    lat, lon = round(place.lat, 7), round(place.lon, 7)
    # 0, 0 means "wherever the aircraft is", so that one spot moves by a centimetre.
    return (lat, lon) if lat or lon else (1e-7, 0.0)
