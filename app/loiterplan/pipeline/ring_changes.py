"""What a plan made with --rings has kept, and how it differs from the file."""

from collections.abc import Iterator

from loiterplan_io.frame import course
from loiterplan_io.gis.ring_file import SAME_M, Circle, GivenRing, RingFile
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Ring
from loiterplan_io.survey.wording import counted, listed, named

SAME_LAUNCH_S = 1.0


def changes(earlier: RingFile, plan: PlanDocument) -> list[str]:
    """As sentences."""
    rings, kept = _rings(plan), {}
    found: list[str] = []
    for given in earlier.rings:
        uav = given.uav or next(
            (uav for uav, ring in rings.items() if uav not in kept and _is(given, ring)), None
        )
        if uav in rings and uav is not None:
            kept[uav] = given
            found += _edits(given, uav, rings[uav])
        else:
            found.append(f"{given.name} is left out, since it would serve no sensor")
    found += [f"{uav} has a new ring" for uav in rings if uav not in kept]
    found += _launch_order(kept, plan)
    if earlier.plan is not None:
        found += _flights(earlier.plan, plan)
    found += _sensors(earlier, plan)
    opening = f"Kept {counted(len(kept), 'ring')} of {earlier.name}."
    return [opening, *(f"Changed: {text}." for text in found)]


def _rings(plan: PlanDocument) -> dict[str, Ring]:
    """On which each aircraft listens."""
    steps = {slot.flight: slot.step for slot in plan.slots}
    return {flight.uav: flight.rings[steps[flight.id]] for flight in plan.flights if flight.id in steps}


def _apart_m(one: Circle, other: Circle | Ring) -> float:
    return float(course(one.lon, one.lat, other.lon, other.lat)[1])


def _is(given: GivenRing, ring: Ring) -> bool:
    """But for the rounding of its radius."""
    return _apart_m(given.circle, ring) < SAME_M and abs(given.circle.radius_m - ring.radius_m) <= 5


def _edits(given: GivenRing, uav: str, ring: Ring) -> Iterator[str]:
    before = given.before or given.circle
    if (moved_m := _apart_m(before, ring)) >= SAME_M:
        yield f"{given.name} is where it is drawn, {moved_m:.0f} m from the centre that its properties state"
    if abs(before.radius_m - given.circle.radius_m) >= SAME_M:
        yield f"{given.name} has the radius that is drawn, {ring.radius_m:g} m, and not {before.radius_m:g} m"
    elif abs(given.circle.radius_m - ring.radius_m) >= SAME_M:
        yield f"{given.name} has a radius of {ring.radius_m:g} m, the nearest that the autopilot stores"
    if given.altitude_m is None:
        yield f"{given.name} had no altitude, and {uav} flies it {ring.altitude_m:g} m above home"
    elif abs(given.altitude_m - ring.altitude_m) >= SAME_M:
        yield f"{given.name} keeps its height above the sea, now {ring.altitude_m:g} m above home"


def _launch_order(kept: dict[str, GivenRing], plan: PlanDocument) -> Iterator[str]:
    places = {uav: given.launch_order for uav, given in kept.items() if given.launch_order is not None}
    now = [flight.uav for flight in sorted(plan.flights, key=lambda flight: flight.launch_s)]
    before = sorted(places, key=lambda uav: places[uav])
    if plan.autopilot and [uav for uav in now if uav in places] != before:
        yield f"the launch order is {listed(now, 100)}, since {listed(before, 100)} no longer works well"


def _flights(earlier: PlanDocument, plan: PlanDocument) -> Iterator[str]:
    flown: dict[str, Flight] = {flight.uav: flight for flight in earlier.flights}
    old_rings, new_rings = _rings(earlier), _rings(plan)
    for flight in plan.flights:
        if flight.uav not in old_rings:
            continue
        old, new, differences = old_rings[flight.uav], new_rings[flight.uav], []
        if old.laps != new.laps:
            differences.append(f"flies {counted(new.laps, 'lap')} (was {old.laps})")
        if old.clockwise != new.clockwise:
            differences.append(f"circles {'clockwise' if new.clockwise else 'anticlockwise'}")
        if abs(flown[flight.uav].launch_s - flight.launch_s) >= SAME_LAUNCH_S:
            differences.append(f"launches at {flight.launch_s:.0f} s (was {flown[flight.uav].launch_s:.0f})")
        if differences:
            yield f"{flight.uav} {', '.join(differences)}"


def _sensors(earlier: RingFile, plan: PlanDocument) -> Iterator[str]:
    now: dict[str, set[str]] = {device.id: set() for device in plan.devices}
    for slot in plan.slots:
        now[slot.device].add(slot.uav)
    pairs = [(name, was, now[name]) for name, was in earlier.heard_by.items() if name in now]
    for what, names in (
        ("no longer served", [name for name, was, is_now in pairs if was and not is_now]),
        ("newly served", [name for name, was, is_now in pairs if is_now and not was]),
        (
            "heard by another aircraft",
            [name for name, was, is_now in pairs if was and is_now and not was & is_now],
        ),
    ):
        if names:
            yield f"{counted(len(names), 'sensor')} {what} ({named(names, 4)})"
