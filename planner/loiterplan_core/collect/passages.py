"""Among hills: where a flight can pass, on which headings, and at what cost from takeoff to arrival.

The router's two searches, out from the takeoff and back from the arrival, are laid on one coarse grid. It is
a guide, and each route is still judged in full.
"""

import math
from itertools import islice

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.course import Course, Pivot, lay_legs
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.lattice import HEADINGS, Labels
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Waypoint

MOST_CELLS = 20_000
ARRIVALS_TRIED = 8
EASY_HEADINGS = 14  # of the 16. A place that can be passed on so many has room to turn


class Passages:
    def __init__(self, router: Router) -> None:
        self._corner_m, size_m = router.bounds_m[:2], router.bounds_m[2:] - router.bounds_m[:2]
        self._cell_m = max(
            math.sqrt(size_m.prod() / MOST_CELLS), 0.85 * router.performance.turn_radius_m, 45.0
        )
        self._columns, self._rows = (size_m // self._cell_m + 1).astype(int).tolist()
        out_m, out_lowest_m, out_highest_m = self._gridded(router.labels_of(router.takeoff), 0.0)
        back_m, back_lowest_m, back_highest_m = self._gridded(router.labels_of(router.arrival), math.pi)
        meet = np.maximum(out_lowest_m, back_lowest_m) <= np.minimum(out_highest_m, back_highest_m)
        self._trips_m = np.where(meet, out_m + back_m, np.inf).reshape(-1, HEADINGS)

    def trips_m(self, places_m: Floats) -> Floats:
        """For each place and heading, the length of a flight through it. Infinite if none is known."""
        return np.asarray(self._trips_m[self._cells(places_m[..., 0], places_m[..., 1])])

    def lets_through(self, end: End) -> bool:
        assert end.heading_rad is not None
        heading = round(end.heading_rad / TAU * HEADINGS) % HEADINGS
        return math.isfinite(self.trips_m(np.array(end.pivot[:2]))[heading])

    def _cells(self, x_m: Floats, y_m: Floats) -> Ints:
        column = np.clip((x_m - self._corner_m[0]) // self._cell_m, 0, self._columns - 1)
        row = np.clip((y_m - self._corner_m[1]) // self._cell_m, 0, self._rows - 1)
        return np.asarray(row * self._columns + column).astype(np.int64)

    def _gridded(self, labels: Labels, turned_rad: float) -> Floats:
        """For each cell and heading of flight: the least cost, and the lowest and the highest altitude."""
        heading = np.rint((labels.heading_rad + turned_rad) / TAU * HEADINGS).astype(np.int64) % HEADINGS
        state = self._cells(labels.x_m, labels.y_m) * HEADINGS + heading
        least = np.full((3, self._rows * self._columns * HEADINGS), np.inf)
        for row, values in zip(least, (labels.cost_m, labels.lowest_m, -labels.highest_m), strict=True):
            np.minimum.at(row, state, values)
        least[2] *= -1
        return least


def last_heading_rad(router: Router, course: Course) -> float:
    legs = lay_legs(course, router.performance)
    assert legs is not None
    return float(legs.heading_rad[-1])


def reached(router: Router, course: Course, end: End) -> End | None:
    """The end of a course, with the altitudes that can be had there. None if the course cannot be flown."""
    highest = router.fly(course, math.inf)
    if highest is None or end.pivot.radius_m:
        return highest and end
    lowest_m, highest_m = _last_m(router.fly(course, -math.inf) or highest), _last_m(highest)
    return end._replace(pivot=end.pivot._replace(lowest_m=lowest_m - 1, highest_m=highest_m + 1))


def _last_m(route: Route) -> int:
    """The altitude at its end, in whole metres so that a small change leaves later pieces as they are."""
    last = route.steps[-1]
    assert isinstance(last, Waypoint)
    return round(last.altitude_m)


def round_trip_m(router: Router, x_m: float, y_m: float) -> float:
    """The length of a flight that passes straight through a place. Infinite if none is found."""
    point = Pivot(x_m, y_m)
    for out in islice(router.routes(router.takeoff, End(point), math.inf), ARRIVALS_TRIED):
        end = reached(router, out.course, End(point, last_heading_rad(router, out.course)))
        if end and (back := next(router.routes(end, router.arrival, math.inf), None)):
            return out.length_m + back.length_m
    return math.inf
