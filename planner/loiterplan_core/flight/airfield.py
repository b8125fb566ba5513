"""Takeoff and landing at home, shared by the fleet."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace, circle_m, sample_line
from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.steps import Ring

TAKEOFF_M, TERMINAL_HEIGHT_M = 300.0, 40.0
SHORT_TAKEOFF_M = 150.0, 30.0  # its length and height, on a field with no room for the full one
MIN_CIRCLE_M = 80.0
OFF_DEM = "crosses ground that the DEM does not cover (use a larger DEM)"
FINALS_M = (700.0, 900.0, 1200.0)
MAX_GLIDE = math.tan(math.radians(4.9))  # PX4 refuses more than 5°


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
        """Where every inbound route ends."""
        return (self.home_m if self.final_m is None else self.final_m)[:2]


def lay_out(
    airspace: Airspace, home_m: Floats, gradient: float, landing_rad: float | None, towards_rad: float
) -> Airfield:
    """Takeoff is along the landing heading, or else the clear heading nearest to `towards_rad`."""
    if not airspace.clears_zones(np.array([home_m, home_m + 0.01])):
        raise UnsafePlanError(
            f"home is inside or within {airspace.leg_margin_m:.0f} m of a no-fly zone, or outside or as "
            "near the edge of the operating area. Move --home, or check the files given to --no-fly and "
            "--area."
        )
    radius_m = 10.0 * math.ceil(max(MIN_CIRCLE_M, airspace.turn_radius_m) / 10)
    circle = (_hold(airspace, home_m, radius_m), True, None) if landing_rad is None else None
    headings_rad = [turn * TAU / 36 for turn in range(36)] if landing_rad is None else [landing_rad]
    options, refusal = [], ""
    for short, heading_rad in product((False, True), headings_rad):
        takeoff_m = _takeoff(airspace, home_m, gradient, heading_rad, short)
        if isinstance(takeoff_m, str):
            refusal = takeoff_m
            continue
        # Rising ground is worse than any detour.
        rise_m = airspace.ground_under_leg_m(takeoff_m[None])[1][0] - home_m[2]
        awkwardness = max(rise_m, 0) / 3 - math.cos(heading_rad - towards_rad)
        options.append(
            ((not has_room_to_turn(airspace, takeoff_m), short, awkwardness), heading_rad, takeoff_m)
        )
    if not options and landing_rad is None:
        raise UnsafePlanError(f"no takeoff heading is clear at home; the last tried {refusal}. Move --home.")
    if not options:
        raise UnsafePlanError(
            f"the takeoff along the landing heading {refusal}. Change --landing-heading or --home."
        )
    _, heading_rad, takeoff_m = min(options, key=lambda option: option[0])
    return Airfield(
        home_m, heading_rad, takeoff_m, *(circle or _approach(airspace, home_m, heading_rad, radius_m))
    )


def has_room_to_turn(airspace: Airspace, takeoff_m: Floats) -> bool:
    """Whether the zones let an aircraft turn back from the end of its takeoff."""
    return airspace.zones is None or bool(
        airspace.zones.clears_points(takeoff_m[None], airspace.turn_margin_m)[0]
    )


def _along(start_m: Floats, heading_rad: float, distance_m: float, altitude_m: float) -> Floats:
    return np.array(
        [
            start_m[0] + distance_m * math.sin(heading_rad),
            start_m[1] + distance_m * math.cos(heading_rad),
            altitude_m,
        ]
    )


def _obstacle(airspace: Airspace, home_m: Floats, top_m: Floats) -> str | None:
    """What is wrong with the straight slope between home and a point in the air."""
    line_m = np.array([home_m, top_m])
    if not airspace.clears_zones(line_m):
        return "passes too near a no-fly zone or the operating area's edge"
    if airspace.ground is not None:
        points_m, _ = sample_line(line_m, 1.0)
        ground_m = airspace.ground.terrain.at(points_m[:, 0], points_m[:, 1])
        if np.isinf(airspace.ground.high_m(points_m[:, 0], points_m[:, 1])).any():
            return OFF_DEM
        if np.any(ground_m - home_m[2] > 1.5 + (points_m[:, 2] - home_m[2]) / 2):
            return "meets rising ground"
    return None


def _takeoff(
    airspace: Airspace, home_m: Floats, gradient: float, heading_rad: float, short: bool
) -> Floats | str:
    limits = airspace.limits
    length_m, height_m = SHORT_TAKEOFF_M if short else (TAKEOFF_M, TERMINAL_HEIGHT_M)
    height_m = min(height_m, limits.min_height_m)
    top_m = _along(home_m, heading_rad, max(length_m, height_m / gradient), home_m[2] + height_m)
    obstacle = _obstacle(airspace, home_m, top_m)
    if obstacle:
        return obstacle
    low_m, high_m = airspace.ground_under_leg_m(top_m[None])
    if top_m[2] < high_m[0] + LOW_CLEARANCE_M:
        return "ends too near high ground"
    if top_m[2] > low_m[0] + limits.max_height_m:
        return "ends above max_height_m"
    return top_m


def _hold(airspace: Airspace, home_m: Floats, radius_m: float) -> Ring:
    x_m, y_m = float(home_m[0]), float(home_m[1])
    low_m, high_m = airspace.ground_under_circle_m(x_m, y_m, radius_m)
    if not airspace.circle_clears_zones(x_m, y_m, radius_m):
        obstacle = "passes too near a no-fly zone or the operating area's edge"
    elif math.isinf(high_m):
        obstacle = OFF_DEM
    elif high_m + airspace.limits.min_height_m > low_m + airspace.limits.max_height_m:
        obstacle = "lies over more relief than fits between min_height_m and max_height_m (widen them)"
    else:
        return Ring(x_m, y_m, radius_m, high_m + airspace.limits.min_height_m)
    raise UnsafePlanError(
        f"the {radius_m:.0f} m circle that a returning aircraft flies round home {obstacle}. Move --home."
    )


def _approach(
    airspace: Airspace, home_m: Floats, heading_rad: float, radius_m: float
) -> tuple[Ring, bool, Floats]:
    refusals = []
    for final_m in FINALS_M:
        for clockwise in (True, False):
            start_m = _along(home_m, heading_rad, -final_m, 0)
            x_m, y_m, _ = _along(
                start_m, heading_rad + math.pi / 2, radius_m if clockwise else -radius_m, 0
            ).tolist()
            low_m, high_m = airspace.ground_under_circle_m(x_m, y_m, radius_m)
            if math.isinf(high_m):
                refusals.append(OFF_DEM)
                continue
            # An aircraft that arrives against the circle's direction swings wide of it, or across it.
            swept_m = np.vstack(
                [circle_m(x_m, y_m, share * radius_m, airspace.spacing_m) for share in (0.25, 1.0)]
            )
            high_m = max(high_m, float(airspace.ground_under_leg_m(swept_m)[1].max()))
            height_m = max(
                min(TERMINAL_HEIGHT_M, airspace.limits.min_height_m),
                math.ceil(high_m + LOW_CLEARANCE_M - home_m[2]),
            )
            start_m[2] = home_m[2] + height_m
            arrival_m = np.append(start_m[:2], low_m + airspace.limits.max_height_m)
            if height_m > MAX_GLIDE * final_m:
                obstacle: str | None = "needs a glide steeper than 5° to clear the ground"
            elif start_m[2] > low_m + airspace.limits.max_height_m:
                obstacle = "starts above max_height_m"
            elif not (
                airspace.clears_zones(swept_m) and airspace.clears_turns(arrival_m[None], joins_circle=True)
            ):
                obstacle = "passes too near a no-fly zone or the operating area's edge"
            else:
                obstacle = _obstacle(airspace, home_m, start_m)
            if obstacle is None:
                return Ring(x_m, y_m, radius_m, float(start_m[2])), clockwise, start_m
            refusals.append(obstacle)
    raise UnsafePlanError(
        f"the {FINALS_M[0]:.0f} m landing approach {refusals[0]}. Change --landing-heading or --home, "
        "or, with ArduPlane, leave the heading out and let the pilot land."
    )
