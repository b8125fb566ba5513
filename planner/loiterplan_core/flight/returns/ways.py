"""Ways home from the waypoints of one flight: along its own track in either direction, or by a new route."""

import math
from functools import cache

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.flight.course import Pivot, ahead
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.returns.hazards import Judge, Targets
from loiterplan_core.flight.returns.starts import Poses
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.steps import Circling, Steps, Waypoint, legs_m, lengths_m

OVERHEAD_M = 20.0  # the way back passes so far over the floor that no aircraft that is taking off joins it


def without_laps(steps: Steps) -> Steps:
    return tuple(step._replace(laps=0) if isinstance(step, Circling) else step for step in steps)


def length_m(steps: Steps) -> float:
    return float(lengths_m(steps).sum()) if len(steps) > 1 else 0.0


class Ways:
    def __init__(self, steps: Steps, router: Router, judge: Judge) -> None:
        self.steps, self.router, self.judge = without_laps(steps), router, judge
        self.legs_m: Floats = np.concatenate([[[judge.airfield.home_m, steps[0]]], legs_m(steps)])
        self.heading_rad: Floats = np.arctan2(*np.diff(self.legs_m[:, :, :2], axis=1)[:, 0].T)
        self.along_m: Floats = np.append(0, np.cumsum(lengths_m(self.steps)))
        self.home_from = cache(self._home_from)

    def is_ring(self, index: int) -> bool:
        return index < len(self.steps) and isinstance(self.steps[index], Circling)

    def start_of(self, index: int) -> Waypoint:
        """Where the leg to a step begins: at home, at a waypoint, or at a ring's exit."""
        return Waypoint(*self.legs_m[index, 0].tolist())

    def onwards(self, first: int, last: int) -> Steps:
        """The track of these steps."""
        before = self.steps[first - 1]
        is_level_ring = self.is_ring(first) and abs(np.diff(self.legs_m[first, :, 2])[0]) < 1
        if is_level_ring:
            return self.steps[first : last + 1]
        start = before if first and isinstance(before, Waypoint) else self.start_of(first)
        return (start, *self.steps[first : last + 1])

    def backwards(self, first: int, last: int) -> Steps:
        """The track of these legs, from the end of the last to the start of the first."""
        return tuple(reversed(self.steps[first - 1 : last + 1]))

    def _home_from(self, index: int, backwards: bool) -> Steps | None:
        """The steps that lead home from the waypoint at `index`, after the track in that direction."""
        point = self.steps[index]
        assert isinstance(point, Waypoint)
        heading_rad = float(self.heading_rad[index + 1] + math.pi if backwards else self.heading_rad[index])
        if self.is_clear(point, heading_rad, self.steps[-1:]):
            return self.steps[-1:]
        is_takeoff = index == 0
        pivot = Pivot(point.x_m, point.y_m, 0.0, point.altitude_m, point.altitude_m)
        start = self.router.takeoff if is_takeoff and not backwards else End(pivot, heading_rad, is_takeoff)
        route = self.router.connect(start, self.router.arrival, self.legs_m[-1, 1, 2])
        return None if route is None else without_laps(route.steps)

    def is_clear(self, point: Waypoint, heading_rad: float, onwards: Steps) -> bool:
        """Whether an aircraft can fly straight to the first of some steps."""
        targets = Targets.of([onwards], self.judge.airfield)
        pose = Poses(np.array([point]), np.array([heading_rad]))
        away_m = math.dist(point[:2], targets.point_m[0, :2])
        is_steep = abs(targets.point_m[0, 2] - point.altitude_m) > self.judge.performance.gradient * away_m
        return not is_steep and not self.judge.returns(pose, np.zeros(1, dtype=np.int64), targets)[0]

    def climb_ahead(self) -> Steps | None:
        """The takeoff, carried straight on above the least height, and then straight to the last step."""
        takeoff, own_last = (Waypoint(*self.legs_m[index, 1].tolist()) for index in (0, -1))
        heading_rad, airspace = float(self.heading_rad[0]), self.judge.airspace
        floor_m = airspace.ground_under_leg_m(self.legs_m[0, 1:])[1][0] + airspace.limits.min_height_m
        for above_m in (OVERHEAD_M, 0):
            altitude_m = float(max(floor_m + above_m, takeoff.altitude_m))
            run_m = 1.01 * (altitude_m - takeoff.altitude_m) / self.judge.performance.gradient
            x_m, y_m = (takeoff[:2] + run_m * ahead(heading_rad)).tolist()
            top = Waypoint(x_m, y_m, altitude_m)
            # Ending higher lifts the line of an aircraft that turns for it while it is still climbing out.
            lifted_m = max(own_last.altitude_m, altitude_m - above_m / 2)
            last = own_last._replace(altitude_m=lifted_m) if above_m else own_last
            if self.is_clear(takeoff, heading_rad, (top, last)) and self.is_clear(top, heading_rad, (last,)):
                return self.start_of(0), top, last
        return None
