"""Takeoff and landing at home, shared by the fleet."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace, circle_m, sample_line
from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.steps import Ring

TERMINAL_HEIGHT_M = 40.0
TAKEOFFS_M = ((300.0, TERMINAL_HEIGHT_M), (150.0, 30.0))  # length and height; the second suits a tight field
FINALS_M = (700.0, 900.0, 1200.0, 600.0, 500.0, 800.0, 1000.0, 1100.0, 1400.0)
MIN_CIRCLE_M = 80.0
MAX_GLIDE = math.tan(math.radians(4.9))  # PX4 refuses more than 5°
OFF_DEM = "crosses ground that the DEM does not cover (use a larger DEM)"
NEAR_ZONE = "passes too near a no-fly zone or the operating area's edge"


class HeadingError(UnsafePlanError):
    """The landing heading does not work at this home, and another might."""


@dataclass(frozen=True, eq=False)
class Airfield:
    home_m: Floats  # x, y and elevation
    heading_rad: float
    takeoff_m: Floats
    circle: Ring  # the approach circle, or the hold round home at its lowest altitude
    clockwise: bool
    final_m: Floats | None  # where the glide starts; None: the pilot lands from the hold

    @property
    def arrival_m(self) -> Floats:
        """About where every flight's steps end."""
        return (self.home_m if self.final_m is None else self.final_m)[:2]

    @property
    def takeoff_length_m(self) -> float:
        return math.dist(self.home_m[:2], self.takeoff_m[:2])

    def highest_arrival_m(self, performance: Performance) -> float:
        """From any higher, an aircraft could not be down within the time allowed for a landing."""
        glide_s = math.dist(self.arrival_m, self.home_m[:2]) / performance.slowest_mps
        bottom_m = float(self.home_m[2]) if self.final_m is None else self.circle.altitude_m
        return bottom_m + (performance.landing_s - glide_s) * performance.climb_mps


class _Landing(NamedTuple):
    circle: Ring
    clockwise: bool
    final_m: Floats | None


def layouts(
    airspace: Airspace,
    home_m: Floats,
    performance: Performance,
    landing_rad: float | None,
    towards_rad: float,
) -> list[Airfield]:
    """Every way to take off and land that is clear, best first. Raises UnsafePlanError if there is none.

    Takeoff is along the landing heading, or else on the clear heading nearest to `towards_rad`.
    """
    if not airspace.clears_zones(np.array([home_m, home_m + 0.01])):
        raise UnsafePlanError(
            f"home is inside or within {airspace.leg_margin_m:.0f} m of a no-fly zone, or outside or as "
            "near the edge of the operating area. Move --home, or check the files given to --no-fly and "
            "--area."
        )
    radius_m = 10.0 * math.ceil(max(MIN_CIRCLE_M, airspace.turn_radius_m) / 10)
    if landing_rad is None:
        landings = [_hold(airspace, home_m, radius_m)]
        takeoffs = _takeoffs(
            airspace, home_m, performance, [turn * TAU / 36 for turn in range(36)], towards_rad
        )
    else:
        takeoffs = _takeoffs(airspace, home_m, performance, [landing_rad], towards_rad)
        landings = _approaches(airspace, home_m, landing_rad, radius_m)
    found = [
        Airfield(home_m, heading_rad, takeoff_m, *landing)
        for landing in landings
        for heading_rad, takeoff_m in takeoffs
    ]
    in_time = [
        each for each in found if _lowest_arrival_m(airspace, each) <= each.highest_arrival_m(performance)
    ]
    if not in_time:
        raise UnsafePlanError(
            f"no landing fits in the {performance.landing_s:g} s that site.landing_s allows. Raise it."
        )
    return in_time


def _lowest_arrival_m(airspace: Airspace, airfield: Airfield) -> float:
    return max(airfield.circle.altitude_m, float(airspace.leg_band_m(airfield.arrival_m[None])[0][0]))


def _takeoffs(
    airspace: Airspace,
    home_m: Floats,
    performance: Performance,
    headings_rad: list[float],
    towards_rad: float,
) -> list[tuple[float, Floats]]:
    """Each clear heading with its takeoff point, best first."""
    ranked, obstacles = [], Counter[str]()
    for (kind, (length_m, height_m)), heading_rad in product(enumerate(TAKEOFFS_M), headings_rad):
        height_m = min(height_m, airspace.limits.min_height_m)
        length_m = max(length_m, height_m / performance.gradient)
        top_m = _along(home_m, heading_rad, length_m, home_m[2] + height_m)
        if obstacle := _takeoff_obstacle(airspace, home_m, top_m):
            obstacles[obstacle] += 1
            continue
        # Rising ground is worse than any detour.
        rise_m = airspace.ground_under_leg_m(top_m[None])[1][0] - home_m[2]
        awkwardness = max(rise_m, 0) / 3 - math.cos(heading_rad - towards_rad)
        ranked.append(((not has_room_to_turn(airspace, top_m), kind, awkwardness), heading_rad, top_m))
    if ranked:
        return [(heading_rad, top_m) for _, heading_rad, top_m in sorted(ranked, key=lambda each: each[0])]
    obstacle = obstacles.most_common(1)[0][0]
    if len(headings_rad) == 1:
        raise HeadingError(f"the takeoff along the landing heading {obstacle}.")
    raise UnsafePlanError(
        f"no takeoff heading is clear at home: on most, the takeoff {obstacle}. Move --home."
    )


def has_room_to_turn(airspace: Airspace, takeoff_m: Floats) -> bool:
    """Whether the zones let an aircraft turn back either way from the end of its takeoff."""
    zones = airspace.zones
    return zones is None or bool(zones.clears_points(takeoff_m[None], airspace.turn_margin_m)[0])


def _takeoff_obstacle(airspace: Airspace, home_m: Floats, top_m: Floats) -> str | None:
    if obstacle := _slope_obstacle(airspace, home_m, top_m):
        return obstacle
    low_m, high_m = airspace.ground_under_leg_m(top_m[None])
    if top_m[2] < high_m[0] + LOW_CLEARANCE_M:
        return "ends too near high ground"
    if top_m[2] > low_m[0] + airspace.limits.max_height_m:
        return "ends above max_height_m"
    return None


def _along(start_m: Floats, heading_rad: float, distance_m: float, altitude_m: float) -> Floats:
    x_m = start_m[0] + distance_m * math.sin(heading_rad)
    y_m = start_m[1] + distance_m * math.cos(heading_rad)
    return np.array([x_m, y_m, altitude_m])


def _slope_obstacle(airspace: Airspace, home_m: Floats, top_m: Floats) -> str | None:
    """What is wrong with the straight slope between home and a point in the air."""
    line_m = np.array([home_m, top_m])
    if not airspace.clears_zones(line_m):
        return NEAR_ZONE
    if airspace.ground is not None:
        points_m, _ = sample_line(line_m, 1.0)
        ground_m = airspace.ground.terrain.at(points_m[:, 0], points_m[:, 1])
        if np.isinf(airspace.ground.high_m(points_m[:, 0], points_m[:, 1])).any():
            return OFF_DEM
        if np.any(ground_m - home_m[2] > 1.5 + (points_m[:, 2] - home_m[2]) / 2):
            return "meets rising ground"
    return None


def _hold(airspace: Airspace, home_m: Floats, radius_m: float) -> _Landing:
    x_m, y_m = float(home_m[0]), float(home_m[1])
    low_m, high_m = airspace.ground_under_circle_m(x_m, y_m, radius_m)
    if not airspace.circle_clears_zones(x_m, y_m, radius_m):
        obstacle = NEAR_ZONE
    elif math.isinf(high_m):
        obstacle = OFF_DEM
    elif high_m + airspace.limits.min_height_m > low_m + airspace.limits.max_height_m:
        obstacle = "lies over more relief than fits between min_height_m and max_height_m (widen them)"
    else:
        return _Landing(Ring(x_m, y_m, radius_m, high_m + airspace.limits.min_height_m), True, None)
    raise UnsafePlanError(
        f"the {radius_m:.0f} m circle that a returning aircraft flies round home {obstacle}. Move --home."
    )


def _approaches(airspace: Airspace, home_m: Floats, heading_rad: float, radius_m: float) -> list[_Landing]:
    tried = [
        _approach(airspace, home_m, heading_rad, radius_m, final_m, clockwise)
        for final_m, clockwise in product(FINALS_M, (True, False))
    ]
    found = [each for each in tried if not isinstance(each, str)]
    if not found:
        obstacle = Counter(tried).most_common(1)[0][0]
        raise HeadingError(
            f"no final approach from {min(FINALS_M):.0f} to {max(FINALS_M):.0f} m long is clear: at most "
            f"lengths it {obstacle}."
        )
    return found


def _approach(
    airspace: Airspace, home_m: Floats, heading_rad: float, radius_m: float, final_m: float, clockwise: bool
) -> _Landing | str:
    """Or what is wrong with it."""
    start_m = _along(home_m, heading_rad, -final_m, 0)
    x_m, y_m, _ = _along(start_m, heading_rad + math.pi / 2, radius_m if clockwise else -radius_m, 0).tolist()
    low_m, high_m = airspace.ground_under_circle_m(x_m, y_m, radius_m)
    if math.isinf(high_m):
        return OFF_DEM
    # A return may reach the circle from any side, and then swings wide of it, or across it.
    swept_m = np.vstack([circle_m(x_m, y_m, share * radius_m, airspace.spacing_m) for share in (0.25, 1.0)])
    high_m = max(high_m, float(airspace.ground_under_leg_m(swept_m)[1].max()))
    usual_m = min(TERMINAL_HEIGHT_M, airspace.limits.min_height_m)
    height_m = max(usual_m, math.ceil(high_m + LOW_CLEARANCE_M - home_m[2]))
    start_m[2] = home_m[2] + height_m
    if height_m > MAX_GLIDE * final_m:
        return "needs a glide steeper than 5° to clear the ground"
    if start_m[2] > low_m + airspace.limits.max_height_m:
        return "starts above max_height_m"
    if not airspace.clears_zones(swept_m):
        return NEAR_ZONE
    landing = _Landing(Ring(x_m, y_m, radius_m, float(start_m[2])), clockwise, start_m)
    return _slope_obstacle(airspace, home_m, start_m) or landing
