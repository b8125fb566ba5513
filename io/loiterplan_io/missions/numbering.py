"""Which part of a flight each mission sequence number belongs to, as a log or a live link reports it."""

import math

from loiterplan_core.errors import InputError
from loiterplan_core.flight.storage import MAX_TURNS
from loiterplan_io.frame import course
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Command, Item
from loiterplan_io.missions.orders import LAND_START, at
from loiterplan_io.missions.sequence import home_item, mission_stages
from loiterplan_io.missions.stages import Stage
from loiterplan_io.plan.document import Approach, PlanDocument
from loiterplan_io.plan.flights import Flight, Ring

VERSION_1_MAX_RING_MARKERS = 16


def numbered_stages(plan: PlanDocument, flight: Flight, as_version_1: bool = False) -> list[Stage]:
    """The stage of each sequence number, as the plan's autopilot reports it. Only ArduPlane counts home.

    With `as_version_1`, it is the mission that was written when the plan was made, for a plan of version 1.
    Those items have their commands and places, and none of their parameters. The two missions can be told
    apart by their commands, or on ArduPlane by their length.

    A return shows in ArduPlane's sequence number. On PX4 it shows only in the flight mode.
    """
    planned = PlannedFlight.of(plan, flight)
    if as_version_1 and plan.migrated_from != 1:
        raise InputError("this plan is not of version 1, so no mission of that version was written for it.")
    stages = _version_1_stages(planned) if as_version_1 else mission_stages(planned)
    return [Stage(home_item(plan.home), "home"), *stages] if planned.autopilot == "ardupilot" else stages


def _version_1_stages(flight: PlannedFlight) -> list[Stage]:
    ((index, ring),) = flight.rings.items()
    is_px4, approach = flight.autopilot == "px4", flight.airfield.approach
    legs = [Stage(at(Command.WAYPOINT, step), "leg", number) for number, step in enumerate(flight.steps)]
    circling = [Command.LOITER_TIME] if is_px4 else [Command.LOITER_TURNS] * math.ceil(ring.laps / MAX_TURNS)
    stages = [
        Stage(at(Command.TAKEOFF, flight.steps[0]), "takeoff", 0),
        Stage(Item(Command.DO_CHANGE_SPEED), "leg", 0),
        *legs[:index],
        *(Stage(at(command, ring), "laps", index) for command in (Command.LOITER_TO_ALT, *circling)),
    ]
    inbound = legs[index + 1 :]
    if approach is None:
        ending = (Command.DO_CHANGE_SPEED, Command.RETURN_TO_LAUNCH)
        return [*stages, *inbound, *(Stage(Item(command), "hold") for command in ending)]
    if is_px4:
        stages += [inbound[0]._replace(item=LAND_START), *inbound]
    else:
        stages += [Stage(LAND_START, "laps", index)] * _version_1_ring_markers(ring, approach)
        stages.append(Stage(at(Command.LOITER_TO_ALT, ring), "laps", index))
        for leg in inbound:
            is_far = course(ring.lon, ring.lat, leg.item.lon, leg.item.lat)[1] > 2 * ring.radius_m
            stages += [leg._replace(item=LAND_START), leg] if is_far and leg is not inbound[-1] else [leg]
    landing = [
        Item(Command.DO_CHANGE_SPEED),
        *([] if is_px4 else [LAND_START]),
        at(Command.LOITER_TO_ALT, approach),
        next(stage.item for stage in mission_stages(flight) if stage.item.command == Command.LAND),
    ]
    return [*stages, *(Stage(item, "landing") for item in landing)]


def _version_1_ring_markers(ring: Ring, approach: Approach) -> int:
    gap_m = abs(float(course(ring.lon, ring.lat, approach.lon, approach.lat)[1]) - ring.radius_m)
    if gap_m > ring.radius_m:
        return 1
    return math.ceil(math.pi / max(gap_m / ring.radius_m, math.pi / VERSION_1_MAX_RING_MARKERS))
