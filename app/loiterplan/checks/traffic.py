"""Separation on the way: where two flights come close, their windows of time must not meet.

Each leg is taken point by point, and each point is solved exactly against the other flights' legs and
circles. Two rings are left to the check of ring separation, which allows them no sharing of time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import SLACK_M, Finding
from loiterplan.checks.timing import SLACK_S
from loiterplan_core.arrays import Bools, Floats, Ints

LAUNCH_SLIP_S = 15.0  # either way, for each aircraft
_NEEDED_S = 2 * LAUNCH_SLIP_S
_STEP_M = 1.0
_BATCH = 100_000


@dataclass(frozen=True)
class _Legs:
    """`start` and `end` have rows of x, y, altitude, earliest time and latest time."""

    owner: Ints
    names: list[str]
    start: Floats
    end: Floats


@dataclass(frozen=True)
class _Circles:
    owner: Ints
    names: list[str]
    is_ring: Bools
    is_filled: Bools  # the hold, which the aircraft joins from its centre and leaves to land inside it
    x_m: Floats
    y_m: Floats
    radius_m: Floats
    bottom_m: Floats
    top_m: Floats
    earliest_s: Floats
    latest_s: Floats


class _Search:
    """Finds the least time between two aircraft at places closer than both separations."""

    def __init__(self, evidence: Evidence) -> None:
        self.legs, self.circles = _legs(evidence), _circles(evidence)
        self.across_m = evidence.plan.limits.horizontal_separation_m - SLACK_M
        self.up_m = evidence.plan.limits.vertical_separation_m - SLACK_M
        self.least_s = math.inf
        self.closest: dict[tuple[int, int], tuple[float, str, str]] = {}
        self.low = np.minimum(self.legs.start, self.legs.end)
        self.high = np.maximum(self.legs.start, self.legs.end)

    def run(self) -> None:
        for circle in range(len(self.circles.owner)):
            self._circle_against_circles(circle)
        for leg in range(len(self.legs.owner)):
            self._leg_against_all(leg)

    def _note(self, owner: int, name: str, others: _Legs | _Circles, index: Ints, gaps_s: Floats) -> None:
        gaps_s = np.where(np.isnan(gaps_s), -np.inf, gaps_s)
        for i in np.flatnonzero(gaps_s < max(self.least_s, _NEEDED_S)):
            other, found = int(others.owner[index[i]]), (float(gaps_s[i]), name, others.names[index[i]])
            pair = min(owner, other), max(owner, other)
            self.closest[pair] = min(self.closest.get(pair, found), found)
            self.least_s = min(self.least_s, found[0])

    def _may_matter(
        self, earliest_s: float, latest_s: float, others_from_s: Floats, others_to_s: Floats
    ) -> Bools:
        """No two points are closer in time than the wholes that they belong to."""
        return ~(_gap_s(earliest_s, latest_s, others_from_s, others_to_s) >= max(self.least_s, _NEEDED_S))

    def _circle_against_circles(self, i: int) -> None:
        c = self.circles
        apart_m = np.hypot(c.x_m - c.x_m[i], c.y_m - c.y_m[i])
        gap_m = physics.circle_gap_m(apart_m, c.radius_m, c.radius_m[i])
        gap_m[
            np.where(c.radius_m > c.radius_m[i], c.is_filled, c.is_filled[i])
            & (apart_m < c.radius_m + c.radius_m[i])
        ] = 0
        level = np.maximum(c.bottom_m - c.top_m[i], c.bottom_m[i] - c.top_m) < self.up_m
        near = np.flatnonzero(
            (c.owner > c.owner[i]) & ~(c.is_ring & c.is_ring[i]) & level & (gap_m < self.across_m)
        )
        gaps_s = _gap_s(c.earliest_s[i], c.latest_s[i], c.earliest_s[near], c.latest_s[near])
        self._note(int(c.owner[i]), c.names[i], c, near, gaps_s)

    def _leg_against_all(self, i: int) -> None:
        legs, c, low, high = self.legs, self.circles, self.low, self.high
        owner, reach_m = int(legs.owner[i]), np.array([self.across_m, self.across_m, self.up_m])
        near_low, near_high = low[i, :3] - reach_m, high[i, :3] + reach_m
        near_legs = np.flatnonzero(
            (legs.owner > owner)
            & np.all((low[:, :3] < near_high) & (high[:, :3] > near_low), axis=1)
            & self._may_matter(low[i, 3], high[i, 4], low[:, 3], high[:, 4])
        )
        near_circles = np.flatnonzero(
            (c.owner != owner)
            & (c.x_m - c.radius_m < near_high[0])
            & (c.x_m + c.radius_m > near_low[0])
            & (c.y_m - c.radius_m < near_high[1])
            & (c.y_m + c.radius_m > near_low[1])
            & (c.bottom_m < near_high[2])
            & (c.top_m > near_low[2])
            & self._may_matter(low[i, 3], high[i, 4], c.earliest_s, c.latest_s)
        )
        count = max(near_legs.size, near_circles.size)
        if not count:
            return
        steps = max(math.ceil(math.dist(legs.start[i, :2], legs.end[i, :2]) / _STEP_M), 1)
        for shares in np.array_split(np.linspace(0, 1, steps + 1), min(steps * count // _BATCH + 1, steps)):
            points = (legs.start[i] + (legs.end[i] - legs.start[i]) * shares[:, None]).T[:, :, None]
            if near_legs.size:
                self._note(owner, legs.names[i], legs, near_legs, self._to_legs_s(points, near_legs))
            if near_circles.size:
                self._note(owner, legs.names[i], c, near_circles, self._to_circles_s(points, near_circles))

    def _to_circles_s(self, points: Floats, index: Ints) -> Floats:
        c, (x_m, y_m, z_m, earliest_s, latest_s) = self.circles, points
        outside_m = np.hypot(x_m - c.x_m[index], y_m - c.y_m[index]) - c.radius_m[index]
        close = (outside_m < self.across_m) & (c.is_filled[index] | (-outside_m < self.across_m))
        close &= (z_m > c.bottom_m[index] - self.up_m) & (z_m < c.top_m[index] + self.up_m)
        gaps_s = _gap_s(earliest_s, latest_s, c.earliest_s[index], c.latest_s[index])
        return np.asarray(np.where(close, gaps_s, np.inf).min(axis=0))

    def _to_legs_s(self, points: Floats, index: Ints) -> Floats:
        x_m, y_m, z_m, earliest_s, latest_s = points
        start, span = self.legs.start[index].T, (self.legs.end[index] - self.legs.start[index]).T
        length_m, angle = np.maximum(np.hypot(span[0], span[1]), 1e-9), np.arctan2(span[1], span[0])
        east_m, north_m = x_m - start[0], y_m - start[1]
        along_m = east_m * np.cos(angle) + north_m * np.sin(angle)
        aside_m = north_m * np.cos(angle) - east_m * np.sin(angle)
        half_m = np.sqrt(self.across_m**2 - aside_m**2)  # NaN where the line stays clear

        # The shares of the other leg between which it is too close both across and in altitude.
        rise_m = np.where(np.abs(span[2]) < 1e-9, 1e-9, span[2])
        level, half = (z_m - start[2]) / rise_m, self.up_m / np.abs(rise_m)
        first = np.maximum(np.maximum((along_m - half_m) / length_m, level - half), 0)
        last = np.minimum(np.minimum((along_m + half_m) / length_m, level + half), 1)
        gaps_s = _gap_s(earliest_s, latest_s, start[3] + first * span[3], start[4] + last * span[4])
        return np.asarray(np.where(first <= last, gaps_s, np.inf).min(axis=0))


def separation(evidence: Evidence) -> Iterator[Finding]:
    if len(evidence.flights) < 2:
        return
    search = _Search(evidence)
    if search.across_m > 0 and search.up_m > 0:
        search.run()
    yield Finding.sound("no two flights come closer than both separations")
    for gap_s, one, other in search.closest.values():
        when = f"{gap_s:,.1f} s apart" if gap_s > 0 else "at the same time"
        yield Finding(
            gap_s - _NEEDED_S + SLACK_S,
            f"{one} and {other} may be in one place {when} (at least {_NEEDED_S:g} s, for late launches)",
        )


def _gap_s(from_s: Floats | float, to_s: Floats | float, other_from_s: Floats, other_to_s: Floats) -> Floats:
    return np.maximum(other_from_s - to_s, from_s - other_to_s)


def _legs(evidence: Evidence) -> _Legs:
    owners, names, tracks = [], [], []
    for owner, flight in enumerate(evidence.flights):
        times = flight.times
        landing_s = times.inbound_s[-1] + (0, flight.airfield.landing_s)
        for name, track, window_s in (
            ("outbound", flight.outbound, times.outbound_s),
            ("inbound", flight.inbound, times.inbound_s),
            ("on its final glide", flight.final, np.tile(landing_s, (len(flight.final), 1))),
        ):
            tracks.append(np.hstack([track, window_s]))
            owners += [owner] * (len(track) - 1)
            names += [f"{flight.uav.id} {name}"] * (len(track) - 1)
    return _Legs(
        np.array(owners), names, np.vstack([t[:-1] for t in tracks]), np.vstack([t[1:] for t in tracks])
    )


def _circles(evidence: Evidence) -> _Circles:
    names, filled = [], []
    rows: list[tuple[float, ...]] = []
    for flight, ring in zip(evidence.flights, evidence.rings, strict=True):
        uav, times, down, approach = flight.uav, flight.times, flight.landing_circle, flight.airfield.approach
        top_m = max(flight.inbound[-1, 2], approach.altitude_m if approach else -math.inf)
        on_ring_s = times.outbound_s[-1, 0], times.inbound_s[0, 1]
        landing_s = times.inbound_s[-1] + (0, flight.airfield.landing_s)
        names += [f"{uav.id} on its ring", f"{uav.id} landing"]
        filled += [False, approach is None]
        rows.append((ring.x_m, ring.y_m, ring.radius_m, uav.altitude_m, uav.altitude_m, *on_ring_s))
        rows.append((down.x_m, down.y_m, down.radius_m, -math.inf, top_m, *landing_s))
    index = np.arange(len(rows))
    return _Circles(index // 2, names, index % 2 == 0, np.array(filled), *np.array(rows).T)
