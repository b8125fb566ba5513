"""Where two flights come too close, and so which delays between their launches are barred."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.airspace.clearance import circle_m
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.course import turn_room_m, wrapped
from loiterplan_core.flight.performance import TURBULENCE_S
from loiterplan_core.flight.steps import Circling, Ring, Steps, Waypoint, beside, legs_m
from loiterplan_core.flight.timing import Pace, Window

SPACING_M = 30.0
LAUNCH_ERROR_S = 15.0
PAD_S = 2 * (LAUNCH_ERROR_S + TURBULENCE_S) + 1  # between two aircraft at one place
SWING_RAD = math.radians(30)  # a sharper corner may be flown well off its legs
SEPARATE_MEETINGS_S = 120.0


class Places(NamedTuple):
    place_m: Floats
    lowest_m: Floats
    highest_m: Floats


class Track:
    """The places that part of a flight holds, and when, counted from the start of that part."""

    def __init__(self, places: Places, held: Window, whole: Window) -> None:
        self.places, self.held, self.whole = places, held, whole

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.places.place_m)


def berth_m(limits: Limits) -> float:
    """Both aircraft may stray, so tracks get a wider berth than the rule asks."""
    return limits.horizontal_separation_m + 2 * limits.tracking_error_m + SPACING_M


def ring_track(ring: Ring, winds: int) -> Track:
    """It has no times of its own: all of it is held for as long as the aircraft circles."""
    zero_s = np.zeros(winds)
    return Track(
        *_held(circle_m(*ring[:3], SPACING_M), ring.altitude_m, ring.altitude_m, Window(zero_s, zero_s)),
        Window(zero_s, zero_s),
    )


def track_of(steps: Steps, pace: Pace, lands_at: Airfield | None = None) -> Track:
    """From the first step, which is a waypoint. With an airfield, the landing follows the last."""
    ends_m = legs_m(steps)
    span_m = ends_m[:, 1] - ends_m[:, 0]
    heading_rad = np.arctan2(span_m[:, 0], span_m[:, 1])
    per_metre = pace.per_metre(heading_rad, ends_m[:, :, 2].mean(axis=1))
    now = Window(np.zeros(len(pace.winds_mps)), np.zeros(len(pace.winds_mps)))
    pieces, before_m = [], None
    for leg, step in enumerate(steps[1:]):
        if isinstance(step, Circling):
            later = now.then(_circling_time(steps, leg + 1, pace))
            lowest_m, highest_m = sorted(ends_m[leg, :, 2].tolist())
            held = Window(now.earliest_s, later.latest_s)
            pieces.append(_held(circle_m(*step.ring[:3], SPACING_M), lowest_m, highest_m, held))
            now, before_m = later, None
            continue
        if before_m is not None:
            turn_rad = abs(float(wrapped(heading_rad[leg] - heading_rad[leg - 1])))
            now = _cut_short(now, turn_rad, pace, per_metre.earliest_s[leg - 1 : leg + 1].max(axis=0))
            if turn_rad > SWING_RAD:
                pieces.append(_swing(ends_m[leg - 1 : leg + 1], turn_rad, now, pace))
        pace_here = Window(per_metre.earliest_s[leg], per_metre.latest_s[leg])
        pieces.append(_leg(ends_m[leg], before_m, now, pace_here, pace.performance.lag_m))
        length_m = math.hypot(*span_m[leg, :2])
        now, before_m = (
            now.then(Window(length_m * pace_here.earliest_s, length_m * pace_here.latest_s)),
            ends_m[leg],
        )
    if lands_at is not None:
        pieces += _landing(
            lands_at,
            float(ends_m[-1, 1, 2]),
            Window(now.earliest_s, now.latest_s + pace.performance.landing_s),
        )
    places, held = zip(*pieces, strict=True)
    return Track(
        Places(*map(np.concatenate, zip(*places, strict=True))),
        Window(*map(np.concatenate, zip(*held, strict=True))),
        now,
    )


def whole_track(steps: Steps, pace: Pace, airfield: Airfield) -> Track:
    """From the launch to the landing."""
    return track_of((Waypoint(*airfield.home_m.tolist()), *steps), pace, airfield)


def meetings(first: Track, second: Track, limits: Limits) -> Window:
    """For each place where they come too close, the delays of the second at which they could meet there."""
    pairs = first.tree.sparse_distance_matrix(second.tree, berth_m(limits), output_type="ndarray")
    one, two = pairs["i"], pairs["j"]
    above_m = first.places.lowest_m[one] - second.places.highest_m[two]
    below_m = second.places.lowest_m[two] - first.places.highest_m[one]
    close = np.maximum(above_m, below_m) < limits.vertical_separation_m - 1e-6
    if not (close.any() and limits.horizontal_separation_m and limits.vertical_separation_m):
        return Window(*np.empty((2, 0, first.held.earliest_s.shape[1])))
    one, two = one[close], two[close]
    still_s = first.held.earliest_s[one, 0] - second.held.latest_s[two, 0]
    order = np.argsort(still_s, kind="stable")
    one, two = one[order], two[order]
    firsts = np.flatnonzero(np.diff(still_s[order], prepend=-np.inf) > SEPARATE_MEETINGS_S)
    return Window(
        np.minimum.reduceat(first.held.earliest_s[one] - second.held.latest_s[two], firsts) - PAD_S,
        np.maximum.reduceat(first.held.latest_s[one] - second.held.earliest_s[two], firsts) + PAD_S,
    )


def _circling_time(steps: Steps, index: int, pace: Pace) -> Window:
    """A climb may need one lap more than planned."""
    circling = steps[index]
    assert isinstance(circling, Circling)
    entry, following = beside(steps, index)
    laps = np.array([circling.laps, circling.laps + circling.climbs_from(entry)])
    times = pace.on_ring(circling, circling.bearing_rad(entry), circling.onward_rad(entry, following), laps)
    return Window(times.earliest_s[0], times.latest_s[1])


def _cut_short(now: Window, turn_rad: float, pace: Pace, per_metre_s: Floats) -> Window:
    radius_m = pace.performance.turn_radius_m
    saved_m = 2 * float(turn_room_m(radius_m, turn_rad)) - radius_m * turn_rad
    return Window(now.earliest_s - 2 * saved_m * per_metre_s, now.latest_s)  # as for twice the turn radius


def _leg(
    ends_m: Floats, before_m: Floats | None, start: Window, per_metre: Window, lag_m: float
) -> tuple[Places, Window]:
    length_m = math.dist(ends_m[0, :2], ends_m[1, :2])
    along_m = np.linspace(0, length_m, math.ceil(length_m / SPACING_M) + 1)
    place_m = ends_m[0, :2] + (along_m / length_m)[:, None] * (ends_m[1, :2] - ends_m[0, :2])
    # The aircraft trails its altitude, so it may still be where the track was a few seconds before.
    known_m, altitudes_m = [0.0, length_m], ends_m[:, 2].tolist()
    if before_m is not None:
        known_m.insert(0, -math.dist(before_m[0, :2], before_m[1, :2]))
        altitudes_m.insert(0, before_m[0, 2])
    near_m = np.interp(
        [along_m - lag_m, along_m - SPACING_M / 2, along_m + SPACING_M / 2], known_m, altitudes_m
    )
    earliest_s = start.earliest_s + np.outer(along_m - SPACING_M / 2, per_metre.earliest_s)
    latest_s = start.latest_s + np.outer(along_m + SPACING_M / 2, per_metre.latest_s)
    return Places(place_m, near_m.min(axis=0), near_m.max(axis=0)), Window(earliest_s, latest_s)


def _swing(both_m: Floats, turn_rad: float, now: Window, pace: Pace) -> tuple[Places, Window]:
    """The room round a corner, in which the aircraft may cut it or swing wide."""
    performance, (x_m, y_m, altitude_m) = pace.performance, both_m[1, 0].tolist()
    reach_m = performance.turn_radius_m * turn_rad / math.pi
    run_m = np.hypot(*(both_m[:, 1, :2] - both_m[:, 0, :2]).T)
    slope = (both_m[:, 1, 2] - both_m[:, 0, 2]) / run_m
    near_m = altitude_m + np.array(
        [-slope[0] * min(performance.lag_m, run_m[0]), 0, slope[1] * min(reach_m, run_m[1])]
    )
    passing_s = reach_m / performance.slowest_mps
    held = Window(now.earliest_s - passing_s, now.latest_s + passing_s)
    return _held(circle_m(x_m, y_m, reach_m, SPACING_M)[::3], near_m.min(), near_m.max(), held)


def _landing(airfield: Airfield, top_m: float, held: Window) -> list[tuple[Places, Window]]:
    """The circle from the arrival's altitude to the ground, and the glide or the inside of the hold."""
    circle, bottom_m = airfield.circle, -math.inf
    pieces = [_held(circle_m(*circle[:3], SPACING_M), bottom_m, max(top_m, circle.altitude_m), held)]
    if airfield.final_m is None:
        inside_m = np.vstack([airfield.home_m[:2], circle_m(*circle[:2], circle.radius_m / 2, SPACING_M)])
        return [*pieces, _held(inside_m, bottom_m, top_m, held)]
    count = math.ceil(math.dist(airfield.final_m[:2], airfield.home_m[:2]) / SPACING_M) + 1
    glide_m = np.linspace(airfield.final_m[:2], airfield.home_m[:2], count)
    return [*pieces, _held(glide_m, bottom_m, circle.altitude_m, held)]


def _held(place_m: Floats, lowest_m: float, highest_m: float, window: Window) -> tuple[Places, Window]:
    count = len(place_m)
    times = (np.broadcast_to(each_s, (count, len(each_s))) for each_s in window)
    return Places(place_m, np.full(count, lowest_m), np.full(count, highest_m)), Window(*times)
