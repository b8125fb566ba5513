"""The last touches to a course: fewer waypoints at its gates, and one more after each ring."""

import math

import numpy as np

from loiterplan_core.flight.course import Course, Legs, Pivot, ahead, lay_legs, lead_out_m, to_right, wrapped
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Circling, Step, Steps, Waypoint, beside

GENTLE_RAD = math.radians(45)  # one corner makes such a turn almost as tightly as two
MOST_TRIALS = 40


def straightened(router: Router, course: Course, gates: list[int], cruise_m: float) -> Route | None:
    """A straight pass needs no waypoint of its own, and a gentle one needs only one corner."""
    route, legs = router.fly(course, cruise_m), lay_legs(course, router.performance)
    if route is None or legs is None:
        return None
    passes = [gate for gate in gates if not course.pivots[gate].radius_m]
    made: dict[int, Pivot | None] = {}
    groups = [passes]
    for _ in range(MOST_TRIALS):  # all at once if that can be flown, and else half by half
        if not groups:
            break
        group = groups.pop()
        changes = dict(made)
        for gate in group:
            changes[gate] = None
            if gate - 1 not in changes and (corner := _one_corner(course, legs, gate)):
                changes |= {gate - 1: None, gate: corner, gate + 1: None}
        pivots = [kept for index, pivot in enumerate(course.pivots) if (kept := changes.get(index, pivot))]
        if simpler := router.fly(course._replace(pivots=pivots), cruise_m):
            route, made = simpler, changes
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return route


def _one_corner(course: Course, legs: Legs, gate: int) -> Pivot | None:
    """Where the legs before and after a pass meet, if that can stand for its two corners."""
    if not 2 <= gate < len(course.pivots) - 2 or any(
        pivot.radius_m for pivot in course.pivots[gate - 1 : gate + 2]
    ):
        return None
    in_rad, pass_rad, _, out_rad = legs.heading_rad[gate - 2 : gate + 2].tolist()
    first_rad, second_rad = float(wrapped(pass_rad - in_rad)), float(wrapped(out_rad - pass_rad))
    if abs(first_rad + second_rad) > GENTLE_RAD:
        return None
    if first_rad * second_rad <= 1e-8:  # a slight S has no such point, and a corner at the gate will do
        return course.pivots[gate] if max(abs(first_rad), abs(second_rad)) < 0.05 else None
    first_m, second_m = legs.end_m[gate - 2], legs.start_m[gate + 1]
    on_m = (second_m - first_m) @ to_right(out_rad) / (ahead(in_rad) @ to_right(out_rad))
    x_m, y_m = (first_m + on_m * ahead(in_rad)).tolist()
    return Pivot(x_m, y_m)


def with_lead_outs(steps: Steps, performance: Performance) -> Steps:
    """The leg out of a ring can hold no slot, so a long one is cut short by a waypoint on its line."""
    found: list[Step] = []
    for index, step in enumerate(steps):
        found.append(step)
        if isinstance(step, Circling):
            following = beside(steps, index)[1]
            leaves = step.at(step.exit_rad(following))
            length_m = math.dist(leaves[:2], following[:2])
            lead_m = 1.01 * lead_out_m(Pivot.on_ring(step.ring, step.clockwise), performance)
            if length_m > lead_m + 1.5 * max(performance.turn_radius_m, performance.lag_m):
                place_m = np.add(leaves, lead_m / length_m * np.subtract(following, leaves))
                found.append(Waypoint(*place_m.tolist()))
    return tuple(found)
