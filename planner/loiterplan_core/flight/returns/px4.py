"""PX4's return. It has no return paths, so only its kind, its one marker and its altitude can be chosen.

RTL_TYPE 1 climbs on the spot to the return altitude and flies straight to the marker. Type 2 follows the rest
of the mission, but through the centre of each ring. Types 0 and 3 ignore the planned landing, and type 4 may
follow the mission backwards and land against the takeoff, so none of those is used.
"""

import math
from collections.abc import Iterator
from typing import Final, Literal, NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.course import ahead
from loiterplan_core.flight.returns.hazards import Judge, Targets
from loiterplan_core.flight.returns.starts import Poses, Starts
from loiterplan_core.flight.steps import Circling, Steps, Waypoint

TO_MARKER: Final = 1
ALONG_MISSION: Final = 2
ALTITUDE_REACHED_M = 10.0  # NAV_FW_ALT_RAD; a climb ends this far under its altitude
MOST_MARKERS = 3  # besides the approach circle
LEVELS = 4
SCREENED = 16  # most candidates can be turned down on one start in so many
EVERY = 2  # PX4's choice does not depend on the place, so fewer starts will do


class Px4Return(NamedTuple):
    rtl_type: Literal[1, 2]
    marker_step: int  # past the last step, the marker is on the approach circle
    altitude_m: float  # above home, to which a lower aircraft first climbs


def plan_px4_return(steps: Steps, starts: Starts, judge: Judge) -> Px4Return:
    """The one with the least hazard. Of equals, it is the one that comes home most directly."""
    airborne = np.flatnonzero(starts.step > 0)
    many, few = starts.take(airborne[::EVERY]), starts.take(airborne[::SCREENED])
    best, least_m = Px4Return(ALONG_MISSION, len(steps), 0.0), float(_along_mission(steps, many, judge).sum())
    for candidate in _candidates(steps, many, judge):
        if _to_marker(candidate, steps, few, judge).sum() > least_m:
            continue
        hazard_m = float(_to_marker(candidate, steps, many, judge).sum())
        if hazard_m < least_m or (hazard_m == least_m and best.rtl_type == ALONG_MISSION):
            best, least_m = candidate, hazard_m
        if not hazard_m:
            break
    return best


def _candidates(steps: Steps, starts: Starts, judge: Judge) -> Iterator[Px4Return]:
    home_m, limits = float(judge.airfield.home_m[2]), judge.airspace.limits
    lowest_m = home_m + limits.min_height_m
    highest_m = max(float(starts.poses.point_m[:, 2].max()), lowest_m)
    levels_m = np.unique(np.ceil(np.linspace(lowest_m, highest_m, LEVELS) - home_m - 1e-6))
    for level_m in levels_m.tolist():
        yield Px4Return(TO_MARKER, len(steps), level_m + ALTITUDE_REACHED_M)
    # The marker lies on the way back. A ring after it would be flown through its centre.
    last_ring = max((index for index, step in enumerate(steps) if isinstance(step, Circling)), default=0)
    away_m = np.hypot(*(starts.poses.point_m - judge.airfield.home_m)[:, :2].T)
    first = max(last_ring + 1, int(starts.step[away_m.argmax()]))
    for marker in np.unique(np.linspace(first, len(steps) - 1, MOST_MARKERS).astype(int))[::-1].tolist():
        for level_m in (0.0, *(levels_m[[0, -1]] + ALTITUDE_REACHED_M).tolist()):
            yield Px4Return(TO_MARKER, marker, level_m)


def _to_marker(choice: Px4Return, steps: Steps, starts: Starts, judge: Judge) -> Floats:
    """Past the marker, an aircraft carries on with its mission."""
    poses = starts.poses.take(starts.step <= choice.marker_step)
    level_m = np.maximum(
        poses.point_m[:, 2], judge.airfield.home_m[2] + choice.altitude_m - ALTITUDE_REACHED_M
    )
    climbs = level_m > poses.point_m[:, 2]
    hazard_m = np.zeros(len(climbs))
    hazard_m[climbs] = _circles(poses.take(climbs), judge)

    targets = Targets.of(
        [steps[choice.marker_step :]] if choice.marker_step < len(steps) else [], judge.airfield
    )
    target = np.zeros(len(climbs), dtype=np.int64)
    # It leaves the circle of its climb on any heading, which is judged as the widest of turns.
    away_rad = np.arctan2(*(poses.point_m - targets.point_m[0])[:, :2].T)
    poses = Poses(
        np.column_stack([poses.point_m[:, :2], level_m]), np.where(climbs, away_rad, poses.heading_rad)
    )
    if choice.marker_step == len(steps):
        return np.maximum(hazard_m, judge.hop(poses, level_m, target, targets, slope=math.inf)[0])
    at_once_m, arrived = judge.hop(poses, level_m, target, targets, slope=0)
    hazard_m = np.maximum(np.maximum(hazard_m, at_once_m), judge.returns(poses, target, targets))
    # It circles the marker until it is at its altitude.
    waits = np.abs(level_m - targets.point_m[0, 2]) > ALTITUDE_REACHED_M + judge.gradient * np.hypot(
        *(arrived.point_m - poses.point_m)[:, :2].T
    )
    hazard_m[waits] = np.maximum(hazard_m[waits], _circles(arrived.take(waits), judge))
    return hazard_m


def _circles(poses: Poses, judge: Judge) -> Floats:
    """Circling round the place where the aircraft is takes the room of a turn to any side."""
    turned = (poses._replace(heading_rad=poses.heading_rad + turn_rad) for turn_rad in np.arange(8) * TAU / 8)
    return np.asarray(np.max([judge.turning(each, 1) for each in turned], axis=0))


def _along_mission(steps: Steps, starts: Starts, judge: Judge) -> Floats:
    """An aircraft meets the hazard of its own ring, and of every ring ahead of it."""
    hazard_m = np.zeros(len(starts.step))
    for index, step in enumerate(steps):
        on_ring = np.flatnonzero(starts.step == index)
        if not isinstance(step, Circling) or not len(on_ring):
            continue
        centre = Waypoint(step.ring.x_m, step.ring.y_m, step.ring.altitude_m)
        targets = Targets.of([(centre, *steps[index + 1 : index + 2])], judge.airfield)
        # It climbs on the ring first. Its turn towards the centre then stays inside the ring.
        inwards_rad = starts.poses.heading_rad[on_ring] + step.sense * math.pi / 2
        away_m = max(step.ring.radius_m - judge.airspace.turn_radius_m, 1)
        poses = Poses(centre - away_m * np.column_stack([ahead(inwards_rad), 0 * inwards_rad]), inwards_rad)
        first = np.zeros(len(on_ring), dtype=np.int64)
        inwards_m, arrived = judge.hop(poses, poses.point_m[:, 2], first, targets)
        through_m = np.maximum(inwards_m, judge.hop(arrived, arrived.point_m[:, 2], first + 1, targets)[0])
        hazard_m[on_ring] = through_m
        earlier = starts.step < index
        hazard_m[earlier] = np.maximum(hazard_m[earlier], through_m[0])
    return hazard_m
