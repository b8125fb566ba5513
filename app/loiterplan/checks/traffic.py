"""Separation on the way: where two flights come close, they must be there at different times in every wind.

Each leg is taken point by point, and each point is solved exactly against the other's legs and circles.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import SLACK_M, Finding
from loiterplan.checks.flight import Circle, Leg, Track
from loiterplan.checks.times import Times
from loiterplan.checks.timing import SLACK_S
from loiterplan_core.arrays import Floats

_NEEDED_S = 2 * physics.LAUNCH_SLIP_S
_STEP_M = 1.0
_FASTEST_GLIDE_SHARE = 1.25  # of the airspeed


class _Line(NamedTuple):
    name: str
    start: Floats
    end: Floats
    times: Times  # at its start and at its end

    def times_at(self, share: Floats) -> Times:
        return Times(*(each_s[0] + share[:, None] * (each_s[1] - each_s[0]) for each_s in self.times))


class _Round(NamedTuple):
    name: str
    circle: Circle
    is_filled: bool  # the hold, which the aircraft joins from its centre and leaves to land inside it
    bottom_m: float
    top_m: float
    times: Times  # the same all round it


class _Apart(NamedTuple):
    """Two aircraft are too close only within both."""

    across_m: float
    up_m: float


class _Held:
    """All that one flight holds, with a box and a span of time round each shape."""

    def __init__(self, track: Track, times: Times) -> None:
        self.track, self.shapes = track, list(_shapes(track, times))
        self.low, self.high = np.array([_box(shape) for shape in self.shapes]).transpose(1, 0, 2)
        self.from_s = np.array([shape.times.earliest_s.min(axis=0) for shape in self.shapes])
        self.to_s = np.array([shape.times.latest_s.max(axis=0) for shape in self.shapes])


def separation(evidence: Evidence) -> Iterator[Finding]:
    if len({track.uav.id for track in evidence.tracks}) < 2:
        return
    limits = evidence.plan.limits
    apart = _Apart(limits.horizontal_separation_m - SLACK_M, limits.vertical_separation_m - SLACK_M)
    yield Finding.sound("no two flights come closer than both separations")
    if min(apart) <= 0:
        return
    least_s = math.inf
    for one, other in combinations(map(_Held, evidence.tracks, evidence.times), 2):
        if one.track.uav.id != other.track.uav.id and (
            found := _closest(one, other, apart, max(least_s, _NEEDED_S))
        ):
            gap_s, first, second = found
            least_s = min(least_s, gap_s)
            when = f"{gap_s:,.1f} s apart" if gap_s > 0 else "at the same time"
            yield Finding(
                gap_s - _NEEDED_S + SLACK_S,
                f"{first} and {second} may be in one place {when} (at least {_NEEDED_S:g} s, for late "
                "launches)",
            )


def _closest(one: _Held, other: _Held, apart: _Apart, under_s: float) -> tuple[float, str, str] | None:
    """The least time between them at places that are too close, if it is under `under_s`."""
    if max(one.from_s.min() - other.to_s.max(), other.from_s.min() - one.to_s.max()) >= under_s:
        return None
    reach_m = np.array([apart.across_m, apart.across_m, apart.up_m])
    boxes_meet = (one.low[:, None] < other.high + reach_m) & (other.low < one.high[:, None] + reach_m)
    mine, theirs = np.nonzero(boxes_meet.all(axis=2))
    # No two points are closer in time than the shapes that they belong to.
    bounds_s = np.maximum(other.from_s[theirs] - one.to_s[mine], one.from_s[mine] - other.to_s[theirs]).min(
        axis=1
    )
    closest = None
    for pair in np.argsort(bounds_s, kind="stable"):
        if bounds_s[pair] >= under_s:
            break
        first, second = one.shapes[mine[pair]], other.shapes[theirs[pair]]
        gap_s = _least_gap_s(first, second, apart)
        if not gap_s >= under_s:
            under_s = -math.inf if math.isnan(gap_s) else gap_s
            closest = under_s, first.name, second.name
    return closest


def _least_gap_s(one: _Line | _Round, other: _Line | _Round, apart: _Apart) -> float:
    if isinstance(one, _Round):
        if isinstance(other, _Line):
            return _least_gap_s(other, one, apart)
        return _gap_s(one.times, other.times) if _rounds_meet(one, other, apart) else math.inf
    share = np.linspace(0, 1, max(math.ceil(math.dist(one.start[:2], one.end[:2]) / _STEP_M), 1) + 1)
    points = one.start + share[:, None] * (one.end - one.start)
    if isinstance(other, _Round):
        outside_m = (
            np.hypot(points[:, 0] - other.circle.x_m, points[:, 1] - other.circle.y_m) - other.circle.radius_m
        )
        close = (outside_m < apart.across_m) & (other.is_filled | (-outside_m < apart.across_m))
        close &= (points[:, 2] > other.bottom_m - apart.up_m) & (points[:, 2] < other.top_m + apart.up_m)
        return _gap_s(one.times_at(share[close]), other.times)
    first, last = _too_close_between(points, other, apart)
    close = first <= last
    theirs = Times(other.times_at(first[close]).earliest_s, other.times_at(last[close]).latest_s)
    return _gap_s(one.times_at(share[close]), theirs)


def _too_close_between(points: Floats, line: _Line, apart: _Apart) -> tuple[Floats, Floats]:
    """For each point, the shares of the line between which it is too close both across and in altitude."""
    east_m, north_m, above_m = (points - line.start).T
    span = line.end - line.start
    length_m, angle = max(math.hypot(span[0], span[1]), 1e-9), math.atan2(span[1], span[0])
    along_m = east_m * math.cos(angle) + north_m * math.sin(angle)
    aside_m = north_m * math.cos(angle) - east_m * math.sin(angle)
    half_m = np.sqrt(apart.across_m**2 - aside_m**2)  # NaN where the line stays clear
    rise_m = span[2] if abs(span[2]) > 1e-9 else 1e-9
    level, half = above_m / rise_m, apart.up_m / abs(rise_m)
    first = np.maximum(np.maximum((along_m - half_m) / length_m, level - half), 0)
    last = np.minimum(np.minimum((along_m + half_m) / length_m, level + half), 1)
    return first, last


def _rounds_meet(one: _Round, other: _Round, apart: _Apart) -> bool:
    smaller, larger = sorted((one, other), key=lambda each: each.circle.radius_m)
    centres_m = math.hypot(one.circle.x_m - other.circle.x_m, one.circle.y_m - other.circle.y_m)
    gap_m = physics.circle_gap_m(np.array(centres_m), smaller.circle.radius_m, larger.circle.radius_m)
    inside = larger.is_filled and centres_m < larger.circle.radius_m
    level = max(one.bottom_m - other.top_m, other.bottom_m - one.top_m) < apart.up_m
    return bool(level and (inside or gap_m < apart.across_m))


def _gap_s(one: Times, other: Times) -> float:
    """The least over the points and the winds."""
    return float(
        np.maximum(other.earliest_s - one.latest_s, one.earliest_s - other.latest_s).min(initial=math.inf)
    )


def _shapes(track: Track, times: Times) -> Iterator[_Line | _Round]:
    for index, part in enumerate(track.parts):
        if isinstance(part, Leg):
            name = track.name(part) if index else f"the takeoff of {track.id}"
            yield _Line(name, part.start, part.end, Times(*(each_s[index : index + 2] for each_s in times)))
        else:
            held = Times(times.earliest_s[index, None], times.latest_s[index + 1, None])
            bottom_m, top_m = sorted((float(part.entry[2]), part.ring.altitude_m))
            yield _Round(track.name(part), part.circle, False, bottom_m, top_m, held)
    yield from _landing(track, times)


def _landing(track: Track, times: Times) -> Iterator[_Line | _Round]:
    """The glide takes some time however fast it is flown, so the circle is free before it is down."""
    approach, plan = track.airfield.approach, track.plan
    arrives_s, down_s = times.earliest_s[-1:], times.latest_s[-1:] + track.airfield.landing_s
    top_m, glide_s = track.flight.steps[-1].altitude_m, 0.0
    if approach:
        top_m = max(top_m, approach.altitude_m)
        fastest_mps = _FASTEST_GLIDE_SHARE * track.uav.airspeed_mps + plan.limits.wind_mps
        glide_s = 0.0 if plan.migrated_from == 1 else math.dist(*track.final[:, :2]) / fastest_mps
        gliding = Times(np.vstack([arrives_s, arrives_s + glide_s]), np.vstack([down_s - glide_s, down_s]))
        yield _Line(f"{track.id} on its final glide", track.final[0], track.final[1], gliding)
    circling = Times(arrives_s, down_s - glide_s)
    yield _Round(f"{track.id} landing", track.landing_circle, approach is None, -math.inf, top_m, circling)


def _box(shape: _Line | _Round) -> Floats:
    if isinstance(shape, _Line):
        return np.array([np.minimum(shape.start, shape.end), np.maximum(shape.start, shape.end)])
    x_m, y_m, radius_m = shape.circle.x_m, shape.circle.y_m, shape.circle.radius_m
    return np.array(
        [(x_m - radius_m, y_m - radius_m, shape.bottom_m), (x_m + radius_m, y_m + radius_m, shape.top_m)]
    )
