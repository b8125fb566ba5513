"""One flight's mission items: from takeoff to landing, and then its return paths."""

from loiterplan_core.flight import steps as core
from loiterplan_core.flight.returns.marks import chains
from loiterplan_core.flight.storage import MAX_ITEMS
from loiterplan_io.frame import LocalFrame, course, travel
from loiterplan_io.missions.circling import arduplane_ring, climb_m, px4_ring
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.missions.orders import LAND_START, any_yaw, at, degrees, reach_altitude, speed
from loiterplan_io.missions.stages import Part, Stage
from loiterplan_io.plan.document import Home
from loiterplan_io.plan.flights import Position, Ring, Step

TAKEOFF_PITCH_DEG = 15
MAX_ACCEPTANCE_M = 255  # ArduPlane keeps it in one byte
ENTRY_ACCEPTANCE_M = 1  # ArduPlane flies right up to a ring's entry, and so starts its laps there
CRUISE_SPEED = -2


def home_item(home: Home) -> Item:
    """Only a placeholder: an autopilot takes home from where it is armed."""
    altitude_m = round(home.elevation_m or 0, 2)
    return Item(Command.WAYPOINT, Frame.ABOVE_SEA, (0, 0, 0, 0), *degrees(home), altitude_m)


def mission_items(flight: PlannedFlight) -> list[Item]:
    """Without the home item, which only ArduPlane and the .waypoints format have."""
    return [stage.item for stage in mission_stages(flight)]


def mission_stages(flight: PlannedFlight) -> list[Stage]:
    if flight.autopilot == "px4":
        spare = MAX_ITEMS - len(_flown(flight, spare_items=0))
        return _with_px4_marker(flight, _flown(flight, max(spare - 1, 0)))
    stages = _flown(flight, spare_items=0)
    for number in range(len(flight.return_paths)):
        stages += _return_path(flight, number)
    return stages


def _flown(flight: PlannedFlight, spare_items: int) -> list[Stage]:
    """PX4's rings share the spare items by their laps."""
    takeoff = at(Command.TAKEOFF, flight.steps[0], TAKEOFF_PITCH_DEG, p4=any_yaw(flight.autopilot))
    # A takeoff ends on reaching its altitude, wherever that is, so its point is a waypoint too.
    stages = [Stage(takeoff, "takeoff", 0), Stage(speed(round(flight.equivalent_airspeed_mps, 3)), "leg", 0)]
    all_laps = sum(ring.laps for ring in flight.rings.values())
    for index, step in enumerate(flight.steps):
        if not isinstance(step, Ring):
            stages.append(Stage(_waypoint(flight, flight.steps, index), "leg", index))
            continue
        if flight.autopilot == "px4":
            items = px4_ring(flight, index, most_timers=1 + spare_items * step.laps // all_laps)
        else:
            items = arduplane_ring(flight, index)
        part: Part = "climb" if climb_m(flight, index) else "laps"
        stages += [Stage(item, part, index) for item in items]
    # An aborted landing climbs to about the takeoff point, and starts again from the nearest landing marker.
    ending = _ending(flight, flight.steps[-1], at(Command.DO_LAND_START, flight.steps[0]))
    return [*stages, Stage(speed(CRUISE_SPEED), ending[0].part), *ending]


def _waypoint(flight: PlannedFlight, steps: list[Step], index: int) -> Item:
    """PX4 ignores the acceptance radius of a fixed wing. With none, ArduPlane works one out for the turn."""
    acceptance_m = 0
    if index + 1 == len(steps):
        if flight.airfield.approach is None:
            # Begun right over home, the hold swings wide, so the last waypoint counts as reached outside it.
            wide_m = flight.turn_radius_m + flight.plan.limits.tracking_error_m
            acceptance_m = min(round(flight.airfield.hold_radius_m + wide_m), MAX_ACCEPTANCE_M)
    elif isinstance(steps[index + 1], Ring) and flight.plan.migrated_from != 1:  # its joins are no tangents
        acceptance_m = ENTRY_ACCEPTANCE_M if flight.autopilot == "ardupilot" else 0
    return at(Command.WAYPOINT, steps[index], p2=acceptance_m, p4=any_yaw(flight.autopilot))


def _ending(flight: PlannedFlight, last: Step, land_start: Item) -> list[Stage]:
    """ArduPlane's search of a return path stops at the marker, and would otherwise run on into the next."""
    approach, home = flight.airfield.approach, flight.plan.home
    marker = [land_start] if flight.autopilot == "ardupilot" else []
    if approach is None:
        hold = at(
            Command.LOITER_UNLIM, _hold_centre(flight, last.altitude_m), p3=flight.airfield.hold_radius_m
        )
        return [Stage(item, "hold") for item in (*marker, hold)]
    touchdown = Item(Command.LAND, Frame.ABOVE_HOME, (0, 0, 0, any_yaw(flight.autopilot)), *degrees(home), 0)
    return [Stage(item, "landing") for item in (*marker, reach_altitude(approach, True), touchdown)]


def _hold_centre(flight: PlannedFlight, altitude_m: float) -> Position:
    """Programs find a ring's items by its centre, so the hold steps aside for a ring round home."""
    home = flight.plan.home
    is_taken = any(course(home.lon, home.lat, ring.lon, ring.lat)[1] < 0.25 for ring in flight.rings.values())
    lon, lat = travel(home.lon, home.lat, 0, 0.5 * is_taken)
    return Position(lon=float(lon), lat=float(lat), altitude_m=altitude_m)


def _with_px4_marker(flight: PlannedFlight, stages: list[Stage]) -> list[Stage]:
    step = flight.px4_return.marker_step
    marked = next(
        number
        for number, stage in enumerate(stages)
        if stage.item.frame != Frame.NO_POSITION
        and stage.part != "takeoff"
        and (stage.step is None or stage.step >= step)
    )
    return [*stages[:marked], stages[marked]._replace(item=LAND_START), *stages[marked:]]


def _return_path(flight: PlannedFlight, number: int) -> list[Stage]:
    """Each path has its own copy of the landing, since ground stations disagree on how to number a jump."""
    steps, frame = flight.return_paths[number].steps, flight.plan.frame
    items = []
    for chain in chains(_in_metres(steps, frame)):
        for (x_m, y_m, altitude_m), index, is_marker in chain:
            lon, lat = frame.to_degrees(x_m, y_m)
            marker = at(
                Command.DO_RETURN_PATH_START, Position(lon=float(lon), lat=float(lat), altitude_m=altitude_m)
            )
            items.append(marker if is_marker else _waypoint(flight, steps, index))
        if isinstance(ring := steps[chain[-1].leads_to], Ring):
            items += [LAND_START, reach_altitude(ring, True)]
    stages = [*(Stage(item, "return") for item in items), *_ending(flight, steps[-1], LAND_START)]
    return [stage._replace(path=number) for stage in stages]


def _in_metres(steps: list[Step], frame: LocalFrame) -> core.Steps:
    x_m, y_m = frame.to_metres([step.lon for step in steps], [step.lat for step in steps])
    return tuple(
        core.Circling(core.Ring(east_m, north_m, step.radius_m, step.altitude_m), step.clockwise, 0)
        if isinstance(step, Ring)
        else core.Waypoint(east_m, north_m, step.altitude_m)
        for step, east_m, north_m in zip(steps, x_m.tolist(), y_m.tolist(), strict=True)
    )
