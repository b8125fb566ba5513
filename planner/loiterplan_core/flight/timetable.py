"""When each flight launches, so that no two aircraft are ever in one place.

A late enough launch always meets that, so a timetable always exists.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.performance import TURBULENCE_S
from loiterplan_core.flight.steps import Steps
from loiterplan_core.flight.timing import Pace
from loiterplan_core.flight.tracks import Track, whole_track
from loiterplan_core.flight.traffic import PAD_S, meetings

LAUNCH_GRID_S = 10.0


class Flight(NamedTuple):
    """One takeoff to one landing. Times count from the first launch."""

    uav: int
    steps: Steps
    pace: Pace
    launch_s: float = 0.0

    def duration_s(self, airfield: Airfield) -> float:
        """At its slowest, from takeoff to landing."""
        performance = self.pace.performance
        takeoff_s = airfield.takeoff_length_m / performance.slowest_mps
        return takeoff_s + performance.slowest_s(self.steps) + TURBULENCE_S + performance.landing_s

    def return_window_s(self, airfield: Airfield) -> tuple[float, float]:
        """When it may reach its last waypoint."""
        whole = whole_track(self.steps, self.pace, airfield).whole
        earliest_s = self.launch_s + float(whole.earliest_s.min()) - TURBULENCE_S
        return max(earliest_s, self.launch_s), self.launch_s + float(whole.latest_s.max()) + TURBULENCE_S


def timetable(
    flights: list[Flight],
    airfield: Airfield,
    limits: Limits,
    turnaround_s: float,
    not_before_s: Callable[[list[Flight]], float] = lambda timed: 0.0,
) -> list[Flight]:
    """Each flight in turn launches as soon as its aircraft is ready and its way is clear of those before.

    `not_before_s` is given the flights timed so far, and may hold the next one back.
    """
    timed: list[Flight] = []
    tracks: list[tuple[Flight, Track]] = []
    ready_s: dict[int, float] = {}
    shared = len({flight.uav for flight in flights}) > 1
    for flight in flights:
        soonest_s = max(ready_s.get(flight.uav, 0.0), not_before_s(timed))
        barred_s = [np.empty((2, 0))]
        track = whole_track(flight.steps, flight.pace, airfield) if shared else None
        for other, other_track in tracks:
            if (
                track
                and other.uav != flight.uav
                and other.launch_s + other_track.held.latest_s.max() + 2 * PAD_S > soonest_s
            ):
                delays = meetings(other_track, track, limits)
                barred_s.append(
                    other.launch_s + np.array([delays.earliest_s.min(axis=1), delays.latest_s.max(axis=1)])
                )
        from_s, to_s = np.hstack(barred_s)
        flight = flight._replace(
            launch_s=float(next_free_s(np.array([soonest_s]), from_s[None], to_s[None])[0])
        )
        timed.append(flight)
        if track:
            tracks.append((flight, track))
        ready_s[flight.uav] = flight.launch_s + math.ceil(flight.duration_s(airfield)) + turnaround_s
    return timed


def next_free_s(wished_s: Floats, from_s: Floats, to_s: Floats) -> Floats:
    """For each row, the first launch time from that wished for which lies in none of its barred spans."""
    launch_s = LAUNCH_GRID_S * np.ceil(wished_s / LAUNCH_GRID_S)
    while (barred := (from_s < launch_s[:, None]) & (launch_s[:, None] < to_s)).any():
        free_s = np.where(barred, to_s, -np.inf).max(axis=1)
        launch_s = np.maximum(launch_s, LAUNCH_GRID_S * np.ceil(free_s / LAUNCH_GRID_S))
    return launch_s
