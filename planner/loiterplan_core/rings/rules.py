"""Which rings may be flown. Every method places its rings through this."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.ground import GroundBounds
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.ring_routes import RingRouter
from loiterplan_core.flight.steps import Ring
from loiterplan_core.rings.model import Rings

NO_LEVELS = np.empty(0)
SEPARATION_ROUNDING_M = 0.1
MAX_ROUTE_TRIES = 8
NEAR_FAILURE_M = 80.0  # a ring this close to one with no route has none either
RADIUS_SHARES = (1, 0.7, 0, 1.5, 2.5)
SHIFTS_M = (0, 30, 60, 100, 150, 220, 300, 400, 550, 750, 1000, 1400, 2000)


def stored_radius_m(radius_m: float, rounding: Callable[[float], int]) -> float:
    """A radius that ArduPlane's LOITER_TURNS holds: whole metres up to 255, then tens up to 2550."""
    if rounding(radius_m) <= 255:
        return float(rounding(radius_m))
    tens_m = 10.0 * rounding(radius_m / 10)
    return min(max(tens_m, 255.0), 2550.0)


@dataclass(frozen=True, eq=False)
class RingRules:
    airspace: Airspace
    home_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    router: RingRouter | None = None  # None in a study, which has no routes

    @property
    def limits(self) -> Limits:
        return self.airspace.limits

    @property
    def ground(self) -> GroundBounds | None:
        return self.airspace.ground

    @property
    def is_rugged(self) -> bool:
        """Whether the ground rises far above any one level of flight, which makes routes slow to find."""
        return self.ground is not None and self.ground.relief_m > 2 * self.limits.max_height_m

    @property
    def min_radius_m(self) -> float:
        return self._on_grid(self.limits.min_radius_m, math.ceil)

    @property
    def max_radius_m(self) -> float:
        return self._on_grid(self.limits.max_radius_m, math.floor)

    def _on_grid(self, radius_m: float, rounding: Callable[[float], int]) -> float:
        if self.limits.stored_radii:
            return stored_radius_m(radius_m, rounding)
        return rounding(round(radius_m * 10, 6)) / 10

    def snap_radius(self, radius_m: float, at_least_m: float = 0.0) -> float:
        """The nearest radius that the limits allow and the autopilot stores."""
        smallest_m = self._on_grid(max(at_least_m, self.limits.min_radius_m), math.ceil)
        return min(max(self._on_grid(radius_m, round), smallest_m), self.max_radius_m)

    def likely_radius_m(self, x_m: float, y_m: float, radius_m: float, at_least_m: float = 0.0) -> float:
        """As `snap_radius`, but no larger than the endurance is likely to allow about this centre."""
        longest_m = math.inf if self.router is None else self.router.longest_radius_m(x_m, y_m)
        if radius_m >= longest_m - 5:
            radius_m = min(radius_m, self._on_grid(longest_m, math.floor))
        return self.snap_radius(radius_m, at_least_m)

    def ground_at(self, x_m: float, y_m: float) -> float:
        """For first guesses only: where the ground is unknown this gives home's."""
        elevation_m = math.nan if self.ground is None else float(self.ground.terrain.at(x_m, y_m))
        return self.home_m[2] if math.isnan(elevation_m) else elevation_m

    def traffic(self, rings: Rings) -> Floats:
        """The rings that another must keep away from, as rows."""
        separated = self.limits.horizontal_separation_m > 0 and self.limits.vertical_separation_m > 0
        return np.array([ring for ring in rings if ring is not None] if separated else []).reshape(-1, 4)

    def band_m(self, x_m: float, y_m: float, radius_m: float) -> tuple[float, float] | str:
        """The lowest and highest altitude for a circle, or the name of the limit that forbids it."""
        limits = self.limits
        if math.hypot(x_m - self.home_m[0], y_m - self.home_m[1]) + radius_m > limits.max_range_m - 0.1:
            return "range"
        if not self.airspace.circle_clears_zones(x_m, y_m, radius_m):
            return "zones"
        low_m, high_m = self.airspace.ground_under_circle_m(x_m, y_m, radius_m)
        if math.isinf(high_m):
            return "unknown ground"
        floor_m, ceiling_m = high_m + limits.min_height_m, low_m + limits.max_height_m
        return (floor_m, ceiling_m) if floor_m <= ceiling_m else "height"

    def levels(self, x_m: float, y_m: float, radius_m: float, traffic: Floats, near_m: float) -> Floats:
        """Altitudes worth trying for a circle, all within the limits and clear of the traffic."""
        band = self.band_m(x_m, y_m, radius_m)
        if isinstance(band, str):
            return NO_LEVELS
        datum_m, gap_m = self.home_m[2], self.limits.vertical_separation_m
        floor_m, ceiling_m = band[0] - datum_m, band[1] - datum_m
        if self.ground is not None and math.ceil(floor_m) <= math.floor(ceiling_m):
            floor_m, ceiling_m = math.ceil(floor_m), math.floor(ceiling_m)
        taken_m = self._crossing(x_m, y_m, radius_m, traffic) - datum_m
        if len(traffic):
            # Stacked from the floor or on a neighbour, so that no level is wasted between two rings.
            trials_m = [*np.arange(floor_m, ceiling_m, gap_m), *(taken_m - gap_m), *(taken_m + gap_m)]
        elif gap_m and self.ground is None:
            trials_m = list(np.arange(floor_m, ceiling_m, gap_m))
        else:
            step_m, here_m = math.ceil((ceiling_m - floor_m) / 8) or 1, round(near_m - datum_m)
            trials_m = [*np.arange(floor_m, ceiling_m, step_m), *(here_m + d for d in (-6, -2, 0, 2, 6))]
        # An autopilot reads a relative altitude of zero as "stay where you are".
        levels_m = np.array(
            sorted(
                {
                    round(z, 2)
                    for z in map(float, (*trials_m, ceiling_m))
                    if floor_m <= z <= ceiling_m and abs(z) >= 0.5
                }
            )
        )
        if len(taken_m) and len(levels_m):
            levels_m = levels_m[np.abs(levels_m[:, None] - taken_m).min(axis=1) >= gap_m - 1e-6]
        return np.asarray(levels_m + datum_m)

    def separated(self, ring: Ring, traffic: Floats, rounding_m: float = 0.0) -> bool:
        """`rounding_m` is for a ring whose centre has been rounded already."""
        crossing_m = self._crossing(ring.x_m, ring.y_m, ring.radius_m, traffic, rounding_m)
        return bool(np.all(np.abs(crossing_m - ring.altitude_m) >= self.limits.vertical_separation_m - 1e-6))

    def _crossing(
        self, x_m: float, y_m: float, radius_m: float, traffic: Floats, rounding_m: float = 0.0
    ) -> Floats:
        """Altitudes of the rings that pass too near to share a level."""
        if not len(traffic):
            return NO_LEVELS
        apart_m = np.hypot(traffic[:, 0] - x_m, traffic[:, 1] - y_m)
        gap_m = np.maximum(apart_m - traffic[:, 2] - radius_m, np.abs(traffic[:, 2] - radius_m) - apart_m)
        least_m = self.limits.horizontal_separation_m + SEPARATION_ROUNDING_M - rounding_m
        return np.asarray(traffic[gap_m < least_m, 3])

    def obstacle(self, ring: Ring) -> str | None:
        """Why no aircraft can get to the ring, fly its laps and get back; None if one can."""
        return None if self.router is None else self.router.obstacle(ring)

    def flyable(self, ring: Ring) -> bool:
        return self.obstacle(ring) is None

    def nearest_flyable(
        self,
        wish: Ring,
        others: Rings,
        useful: Callable[[Ring], bool] = lambda ring: True,
        within_m: float = math.inf,
        stop: Callable[[], bool] = lambda: False,
        routeless: list[tuple[float, float]] | None = None,
    ) -> Ring | None:
        """A useful, flyable ring much like `wish`, passing `within_m` of its centre.

        `routeless` gathers the centres to which no route was found, each after a costly search.
        """
        traffic, routeless = self.traffic(others), [] if routeless is None else routeless
        radii_m = list(dict.fromkeys(self.snap_radius(wish.radius_m * share) for share in RADIUS_SHARES))
        for shift_m, x_m, y_m in _outwards_from(wish.x_m, wish.y_m):
            if any(
                math.dist((x_m, y_m), centre) < max(NEAR_FAILURE_M, 0.9 * shift_m) for centre in routeless
            ):
                continue
            for radius_m in (r for r in radii_m if shift_m - r <= within_m):
                levels_m = self.levels(x_m, y_m, radius_m, traffic, wish.altitude_m)
                if not len(levels_m):
                    continue
                ring = Ring(x_m, y_m, radius_m, float(levels_m[np.abs(levels_m - wish.altitude_m).argmin()]))
                if not useful(ring):
                    continue
                obstacle = self.obstacle(ring)
                if obstacle is None:
                    return ring
                if obstacle == "route":
                    routeless.append((x_m, y_m))
                    break  # another radius about this centre would fare no better
            if len(routeless) >= MAX_ROUTE_TRIES or stop():
                break
        return None


def _outwards_from(x_m: float, y_m: float) -> Iterator[tuple[float, float, float]]:
    """Places ever farther away, each with its distance first."""
    for shift_m in SHIFTS_M:
        for turn in range(12 if shift_m else 1):
            yield (
                shift_m,
                x_m + shift_m * math.sin(turn * TAU / 12),
                y_m + shift_m * math.cos(turn * TAU / 12),
            )
