"""The places that a flight holds, and when: its legs and corners, its rings, and its landing."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.airspace.clearance import circle_m
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.course import turn_room_m, wrapped
from loiterplan_core.flight.steps import Circling, Ring, Steps, Waypoint, beside, legs_m
from loiterplan_core.flight.timing import Pace, Window

SPACING_M = 30.0
SWING_RAD = math.radians(30)  # a sharper corner may be flown well off its legs
FASTEST_GLIDE_SHARE = 1.25  # of the airspeed


class _Shape(NamedTuple):
    place_m: Floats
    lowest_m: Floats
    highest_m: Floats
    held: Window  # a row for each place, or one for them all


class Track:
    """Part of a flight, timed from the start of that part. `whole` is the time to its last step."""

    def __init__(self, shapes: list[_Shape], whole: Window) -> None:
        self.whole = whole
        self.place_m = np.vstack([shape.place_m for shape in shapes])
        self.lowest_m = np.concatenate([shape.lowest_m for shape in shapes])
        self.highest_m = np.concatenate([shape.highest_m for shape in shapes])
        self.held = Window(*map(np.vstack, zip(*(shape.held for shape in shapes), strict=True)))
        rows = [len(shape.held.earliest_s) for shape in shapes]
        firsts = np.cumsum(rows) - rows
        # For each place, its row of times; and for each row, whether its times lie between its neighbours'.
        self.row = np.concatenate(
            [
                first + np.arange(len(shape.place_m)) % count
                for first, count, shape in zip(firsts, rows, shapes, strict=True)
            ]
        )
        self.is_between = np.ones(sum(rows), dtype=bool)
        self.is_between[firsts] = self.is_between[firsts - 1] = False

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.place_m)


def ring_track(ring: Ring, pace: Pace) -> Track:
    """It has no times of its own: all of it is held for as long as the aircraft circles."""
    now = Window(np.zeros(pace.cases), np.zeros(pace.cases))
    return Track([_held(circle_m(*ring[:3], SPACING_M), ring.altitude_m, ring.altitude_m, now)], now)


def whole_track(steps: Steps, pace: Pace, airfield: Airfield) -> Track:
    """From the launch to the landing."""
    return track_of((Waypoint(*airfield.home_m.tolist()), *steps), pace, airfield)


def track_of(steps: Steps, pace: Pace, lands_at: Airfield | None = None) -> Track:
    """From the first step, which is a waypoint. With an airfield, the landing follows the last."""
    ends_m = legs_m(steps)
    east_m, north_m, _ = (ends_m[:, 1] - ends_m[:, 0]).T
    heading_rad = np.arctan2(east_m, north_m)
    per_metre = pace.per_metre(heading_rad, ends_m[:, :, 2].mean(axis=1))
    now = Window(np.zeros(pace.cases), np.zeros(pace.cases))
    shapes = []
    for leg, step in enumerate(steps[1:]):
        if isinstance(step, Circling):
            later = now.then(_circling_time(steps, leg + 1, pace))
            lowest_m, highest_m = sorted(ends_m[leg, :, 2].tolist())
            shapes.append(
                _held(
                    circle_m(*step.ring[:3], SPACING_M),
                    lowest_m,
                    highest_m,
                    Window(now.earliest_s, later.latest_s),
                )
            )
            now = later
            continue
        follows_leg = leg > 0 and isinstance(steps[leg], Waypoint)
        if follows_leg:
            turn_rad = abs(float(wrapped(heading_rad[leg] - heading_rad[leg - 1])))
            now = _cut_short(now, turn_rad, pace, per_metre.earliest_s[leg - 1 : leg + 1].max(axis=0))
            if turn_rad > SWING_RAD:
                shapes.append(_swing(ends_m[leg - 1 : leg + 1], turn_rad, now, pace))
        here = Window(per_metre.earliest_s[leg], per_metre.latest_s[leg])
        shapes.append(
            _leg(ends_m[leg], ends_m[leg - 1] if follows_leg else None, now, here, pace.performance.lag_m)
        )
        length_m = math.hypot(east_m[leg], north_m[leg])
        now = now.then(Window(length_m * here.earliest_s, length_m * here.latest_s))
    if lands_at is not None:
        shapes += _landing(lands_at, float(ends_m[-1, 1, 2]), now, pace)
    return Track(shapes, now)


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


def _leg(ends_m: Floats, before_m: Floats | None, start: Window, per_metre: Window, lag_m: float) -> _Shape:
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
    return _Shape(place_m, near_m.min(axis=0), near_m.max(axis=0), Window(earliest_s, latest_s))


def _swing(both_m: Floats, turn_rad: float, now: Window, pace: Pace) -> _Shape:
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


def _landing(airfield: Airfield, top_m: float, arrives: Window, pace: Pace) -> list[_Shape]:
    """The circle from the arrival's altitude to the ground, and the glide or the inside of the hold."""
    circle, performance = airfield.circle, pace.performance
    circle_at_m = circle_m(*circle[:3], SPACING_M)
    down_s = arrives.latest_s + performance.landing_s
    if airfield.final_m is None:
        inside_m = np.vstack(
            [circle_at_m, airfield.home_m[:2], circle_m(*circle[:2], circle.radius_m / 2, SPACING_M)]
        )
        return [_held(inside_m, -math.inf, top_m, Window(arrives.earliest_s, down_s))]

    # The glide takes some time however fast it is flown, so the circle is free before the aircraft is down.
    length_m = math.dist(airfield.final_m[:2], airfield.home_m[:2])
    glide_s = length_m / (FASTEST_GLIDE_SHARE * performance.airspeed_mps + performance.wind_mps) - 1
    share = np.linspace(0, 1, math.ceil(length_m / SPACING_M) + 1)[:, None]
    glide_m = airfield.final_m[:2] + share * (airfield.home_m[:2] - airfield.final_m[:2])
    gliding = Window(arrives.earliest_s + share * glide_s, down_s - (1 - share) * glide_s)
    return [
        _held(
            circle_at_m,
            -math.inf,
            max(top_m, circle.altitude_m),
            Window(arrives.earliest_s, down_s - glide_s),
        ),
        _Shape(glide_m, np.full(len(share), -math.inf), np.full(len(share), circle.altitude_m), gliding),
    ]


def _held(place_m: Floats, lowest_m: float, highest_m: float, window: Window) -> _Shape:
    """Places that are all held for one span of time."""
    held = Window(window.earliest_s[None], window.latest_s[None])
    return _Shape(place_m, np.full(len(place_m), lowest_m), np.full(len(place_m), highest_m), held)
