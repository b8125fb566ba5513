"""Altitudes along a route: within the height limits, never too steep, with few waypoints."""

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace, sample_line
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.performance import GRADIENT_SHARE

CUSHION_M = 10.0  # kept from floor and ceiling over terrain, so that one leg spans many bumps


def profile(
    airspace: Airspace,
    corners_m: Floats,
    gradient: float,
    start_m: float,
    end_m: tuple[float, float],
    cruise_m: float,
    climb_out: bool,
) -> Floats | None:
    """Rows of x, y and altitude through the corners, or None if no altitudes will do.

    It starts at `start_m`, ends between the two of `end_m`, and keeps near `cruise_m`. A climb-out may
    start under the floor. Otherwise the first leg leaves a ring, and gets no waypoint along it.
    """
    points_m, along_m = sample_line(corners_m, airspace.spacing_m)
    floor_m, ceiling_m = airspace.leg_band_m(points_m)
    if np.any(floor_m > ceiling_m):
        return None
    rise_m = gradient * along_m
    corner_at = np.searchsorted(along_m, np.cumsum(np.hypot(*np.diff(corners_m, axis=0).T)) - 1e-6)
    if climb_out:
        # The aircraft stays under the full floor only for as long as it cannot climb to it.
        floor_m = np.clip(start_m + rise_m, floor_m - climb_out_allowance_m(airspace, rise_m), floor_m)
        if floor_m[0] > start_m + 1e-6:
            return None
    else:
        tangent = slice(0, corner_at[0] + 1)
        shares = along_m[tangent] / along_m[corner_at[0]]
        change_m = straight_change_m(
            floor_m[tangent, None] - start_m, ceiling_m[tangent, None] - start_m, shares, rise_m[corner_at[0]]
        )
        if np.isnan(change_m[0]):
            return None
        floor_m[tangent] = ceiling_m[tangent] = start_m + shares * change_m
    floor_m[0] = ceiling_m[0] = start_m
    floor_m[-1], ceiling_m[-1] = max(floor_m[-1], end_m[0]), min(ceiling_m[-1], end_m[1])
    floor_m, ceiling_m = shadow_m(floor_m, rise_m), -shadow_m(-ceiling_m, rise_m)
    if np.any(floor_m > ceiling_m + 1e-6):
        return None

    cushion_m = 0.0 if airspace.ground is None else CUSHION_M
    middle_m = (floor_m + ceiling_m) / 2
    wish_m = np.clip(
        cruise_m, np.minimum(floor_m + cushion_m, middle_m), np.maximum(ceiling_m - cushion_m, middle_m)
    )
    # Over flat ground the aircraft holds its own level, which keeps it apart from the others.
    stray_m = 0.01 if airspace.ground is None else np.inf
    floor_m, ceiling_m = np.maximum(floor_m, wish_m - stray_m), np.minimum(ceiling_m, wish_m + stray_m)
    knots, first = [0], 0
    for corner in corner_at.tolist():
        while first < corner:
            first = _farthest_straight(along_m, wish_m, floor_m, ceiling_m, first, corner)
            knots.append(first)
    return np.column_stack([points_m[knots], wish_m[knots]])


def straight_change_m(floor_m: Floats, ceiling_m: Floats, shares: Floats, most_m: float) -> Floats:
    """For each column, a small change of altitude that keeps a straight leg from zero in its band, or NaN.

    The rows are points at `shares` of the leg, from its start.
    """
    least_m = np.maximum((floor_m[1:] / shares[1:, None]).max(axis=0), -most_m)
    greatest_m = np.minimum((ceiling_m[1:] / shares[1:, None]).min(axis=0), most_m)
    possible = (least_m <= greatest_m + 1e-6) & (floor_m[0] <= 1e-6) & (ceiling_m[0] >= -1e-6)
    least_m, greatest_m = np.where(possible, least_m, np.nan), np.where(possible, greatest_m, np.nan)
    return np.where((least_m <= 1e-6) & (greatest_m >= -1e-6), 0, (least_m + greatest_m) / 2)


def climb_out_allowance_m(airspace: Airspace, rise_m: Floats) -> Floats:
    """How far under the floor it may be, having had room to climb `rise_m` since the takeoff point."""
    height_m = airspace.limits.min_height_m
    return (height_m - LOW_CLEARANCE_M) * np.maximum(1 - rise_m / (2 * GRADIENT_SHARE * height_m), 0)


def shadow_m(floor_m: Floats, rise_m: Floats) -> Floats:
    """The lowest line over the floor that is nowhere steeper than the gradient."""
    behind_m = np.maximum.accumulate(floor_m + rise_m) - rise_m
    ahead_m = np.maximum.accumulate((floor_m - rise_m)[::-1])[::-1] + rise_m
    return np.maximum(behind_m, ahead_m)


def _farthest_straight(
    along_m: Floats, wish_m: Floats, floor_m: Floats, ceiling_m: Floats, first: int, last: int
) -> int:
    ahead = slice(first + 1, last + 1)
    run_m = along_m[ahead] - along_m[first]
    slope = (wish_m[ahead] - wish_m[first]) / run_m
    least = np.maximum.accumulate((floor_m[ahead] - 1e-5 - wish_m[first]) / run_m)
    most = np.minimum.accumulate((ceiling_m[ahead] + 1e-5 - wish_m[first]) / run_m)
    return first + 1 + int(np.flatnonzero((least <= slope) & (slope <= most))[-1])
