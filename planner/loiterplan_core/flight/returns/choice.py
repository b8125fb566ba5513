"""What ArduPlane does when it is told to return, from every start of a flight."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.course import ahead, to_right, wrapped
from loiterplan_core.flight.returns.hazards import REACHED_M, Judge, Targets
from loiterplan_core.flight.returns.marks import chains
from loiterplan_core.flight.returns.starts import SPACING_M, Starts
from loiterplan_core.flight.steps import Steps

ASTRAY_M = 5.0  # beyond the tracking error, and beyond the altitude's lag
ALTITUDE_LAG_M = 10.0
TIE_M, TIE_SHARE = 1.0, 0.006  # the autopilot measures on a sphere, in single precision
STRAIGHT_ON_RAD = math.radians(10)
DETOUR_M = 10.0  # the hazard that a needless detour counts as
ROWS_AT_ONCE = 200


class Outcome(NamedTuple):
    """For each start, the worst of the returns that the autopilot may choose there."""

    hazard_m: Floats
    length_m: Floats


def simulate(paths: list[Steps], starts: Starts, judge: Judge, spare_m: float) -> Outcome:
    """A return may be `spare_m` longer than the rest of the flight."""
    targets = Targets.of(paths, judge.airfield)
    legs_m, leads_to = _legs(paths, targets)
    start, leg = _nearest(starts, legs_m, judge.airspace.limits.tracking_error_m)
    start, target = np.unique(np.column_stack([start, leads_to[leg]]), axis=0).T

    poses = starts.poses.take(start)
    offset_m = (targets.point_m[target] - poses.point_m)[:, :2]
    distance_m = np.hypot(*offset_m.T)
    # An aircraft that is taking off, and climbs on straight ahead, is judged from the end of its takeoff.
    is_ahead = np.abs(wrapped(np.arctan2(*offset_m.T) - poses.heading_rad)) < STRAIGHT_ON_RAD
    is_steep = targets.point_m[target, 2] - poses.point_m[:, 2] >= judge.gradient / 2 * distance_m
    climbs_on = (is_ahead & is_steep) | (distance_m < REACHED_M)
    poses.point_m[(starts.step[start] == 0) & climbs_on] = judge.airfield.takeoff_m
    hazard_m = judge.returns(poses, target, targets)

    length_m = np.abs(distance_m - np.abs(targets.radius_m[target])) + targets.left_m[target]
    hazard_m = np.maximum(hazard_m, DETOUR_M * (length_m > starts.left_m[start] + spare_m))
    outcome = Outcome(np.zeros(len(starts.step)), np.zeros(len(starts.step)))
    np.maximum.at(outcome.hazard_m, start, hazard_m)
    np.maximum.at(outcome.length_m, start, length_m)
    return outcome


def _legs(paths: list[Steps], targets: Targets) -> tuple[Floats, Ints]:
    """The two ends of every leg that is searched, and the target that it leads to."""
    legs_m, leads_to = [], []
    for path, first_row in zip(paths, targets.first_rows.tolist(), strict=True):
        for chain in chains(path):
            for before, mark in pairwise(chain):
                legs_m.append((before.point, mark.point))
                leads_to.append(first_row + mark.leads_to)
    return np.array(legs_m), np.array(leads_to)


def _nearest(starts: Starts, legs_m: Floats, tracking_error_m: float) -> tuple[Ints, Ints]:
    """Every pair of a start and a leg that may be the nearest, since the aircraft is never quite there."""
    point_m, heading_rad = starts.poses
    level = np.zeros((len(point_m), 1))
    shifts_m = np.stack(
        [
            np.hstack([(tracking_error_m + ASTRAY_M) * to_right(heading_rad), level]),
            np.hstack([SPACING_M / 2 * ahead(heading_rad), level]),
            np.hstack([level, level, level + ALTITUDE_LAG_M + ASTRAY_M]),
        ]
    )
    places_m = point_m + np.concatenate([np.zeros_like(shifts_m[:1]), shifts_m, -shifts_m])
    farthest_m = float(np.abs(shifts_m).sum(axis=2).max())
    pairs = []
    for first in range(0, len(point_m), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        gaps_m = _gaps_m(point_m[rows], legs_m)
        near = np.flatnonzero(_ties(gaps_m, 2 * farthest_m).any(axis=0))
        row, leg = np.nonzero(_ties(_gaps_m(places_m[:, rows], legs_m[near]), 0).any(axis=0))
        pairs.append((first + row, near[leg]))
    start, leg = (np.concatenate(column) for column in zip(*pairs, strict=True))
    return start, leg


def _ties(gaps_m: Floats, within_m: float) -> Floats:
    return np.asarray(gaps_m <= (gaps_m.min(axis=-1, keepdims=True) + within_m) * (1 + TIE_SHARE) + TIE_M)


def _gaps_m(points_m: Floats, legs_m: Floats) -> Floats:
    """From each point to each leg, in three dimensions."""
    span_m = legs_m[:, 1] - legs_m[:, 0]
    offset_m = points_m[..., None, :] - legs_m[:, 0]
    share = np.einsum("...k,...k", offset_m, span_m) / np.maximum((span_m**2).sum(axis=1), 1e-9)
    offset_m -= np.clip(share, 0, 1)[..., None] * span_m
    return np.asarray(np.sqrt(np.einsum("...k,...k", offset_m, offset_m)))
