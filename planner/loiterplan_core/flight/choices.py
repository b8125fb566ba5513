"""The ways in which each aircraft may fly to its ring and back, and when two of them would meet."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.levels import crossings
from loiterplan_core.flight.ring_routes import RoundTrip
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Circling, Steps, Waypoint
from loiterplan_core.flight.timing import Pace, Window
from loiterplan_core.flight.tracks import Track, ring_track, track_of
from loiterplan_core.flight.traffic import meetings

OUT, RING, BACK = range(3)
MAX_LAP_COUNTS = 32  # that are tried for each trip


class Offer(NamedTuple):
    uav: int
    pace: Pace
    trips: list[RoundTrip]
    laps: list[range]  # for each trip


class Part(NamedTuple):
    """The way out, the ring or the way back, for each of an aircraft's choices."""

    tracks: list[Track]
    track_index: Ints
    starts: Window  # what to add to the track's own times, to count them from the launch


class Choices:
    """Every pair of a trip and a count of laps that an aircraft is offered, as arrays."""

    def __init__(self, offer: Offer, router: Router, other_rings_m: Floats) -> None:
        self.offer, self.ring = offer, offer.trips[0].ring
        counts = [np.array(laps[:: -math.ceil(len(laps) / MAX_LAP_COUNTS)]) for laps in offer.laps]
        self.trip = np.repeat(np.arange(len(counts)), [len(each) for each in counts])
        self.laps = np.concatenate(counts)

        # Trips share their routes, so each route is timed once.
        outs, out_index = self._distinct([trip.out for trip in offer.trips])
        backs, back_index = self._distinct([trip.back for trip in offer.trips])
        home = Waypoint(*router.airfield.home_m.tolist())
        out_tracks = [track_of((home, out.start, *out.steps), offer.pace) for out in outs]
        back_tracks = [track_of((back.start, *back.steps), offer.pace, router.airfield) for back in backs]

        joins = Window(*np.array([track.whole for track in out_tracks])[out_index].transpose(1, 0, 2))
        leaves = joins.then(self._stays(counts))
        self.parts = (
            Part(out_tracks, out_index, Window(0 * joins.earliest_s, 0 * joins.earliest_s)),
            Part(
                [ring_track(self.ring, offer.pace)],
                0 * out_index,
                Window(joins.earliest_s, leaves.latest_s),
            ),
            Part(back_tracks, back_index, leaves),
        )
        self.on_s = (joins.earliest_s[:, 0] + joins.latest_s[:, 0]) / 2  # in still air
        self.off_s = (leaves.earliest_s[:, 0] + leaves.latest_s[:, 0]) / 2
        landing_s = np.array([track.held.latest_s.max() for track in back_tracks])
        self.down_s = leaves.latest_s.max(axis=1) + landing_s[back_index]
        self.crossings = np.array([crossings(router, out, other_rings_m) for out in outs])[out_index]
        self.crossings += np.array([crossings(router, back, other_rings_m) for back in backs])[back_index]

    @property
    def stay_s(self) -> Floats:
        return self.off_s - self.on_s

    @property
    def least_useful_s(self) -> float:
        """The least time with others that counts as flying together: its fewest laps, within reason."""
        lap_s = TAU * self.ring.radius_m / self.offer.pace.performance.airspeed_mps
        return min(min(laps.start for laps in self.offer.laps) * lap_s, float(self.stay_s.max()) / 4)

    def steps(self, choice: int) -> Steps:
        return self.offer.trips[int(self.trip[choice])].steps(int(self.laps[choice]))

    def _distinct(self, routes: list[Route]) -> tuple[list[Route], Ints]:
        """Each route once, and which of them each choice takes."""
        by_steps = {route.steps: route for route in routes}
        index = np.array([list(by_steps).index(route.steps) for route in routes])
        return list(by_steps.values()), index[self.trip]

    def _stays(self, counts: list[Ints]) -> Window:
        stays = [
            self.offer.pace.on_ring(
                Circling(self.ring, trip.clockwise, 0), trip.entry_rad, trip.onward_rad, laps
            )
            for trip, laps in zip(self.offer.trips, counts, strict=True)
        ]
        return Window(*map(np.vstack, zip(*stays, strict=True)))


class Conflicts:
    """Which delays between two aircraft's launches are barred. It remembers what it has worked out."""

    def __init__(self, fleet: list[Choices], router: Router) -> None:
        self._fleet, self._limits = fleet, router.airspace.limits
        self._delays: dict[tuple[Track, int, int], Window] = {}
        self._barred: dict[tuple[int, int, int], Floats] = {}

    def barred_delays_s(self, other: int, their_choice: int, aircraft: int) -> Floats:
        """From and to, after the other's launch, for each choice and each pair of parts."""
        key = other, their_choice, aircraft
        if key not in self._barred:
            # Two rings are kept apart by place, and need no timing.
            pairs = (pair for pair in np.ndindex(3, 3) if pair != (RING, RING))
            spans_s = [
                self._span_s(self._fleet[other].parts[theirs], their_choice, aircraft, mine)
                for theirs, mine in pairs
            ]
            self._barred[key] = np.array(spans_s).transpose(1, 2, 0)
        return self._barred[key]

    def _span_s(self, theirs: Part, their_choice: int, aircraft: int, part: int) -> tuple[Floats, Floats]:
        mine = self._fleet[aircraft].parts[part]
        delays = self._delays_of(theirs.tracks[theirs.track_index[their_choice]], aircraft, part)
        if not np.isfinite(delays.earliest_s).any():
            return np.full(len(mine.track_index), np.inf), np.full(len(mine.track_index), -np.inf)
        from_s = (theirs.starts.earliest_s[their_choice] + delays.earliest_s)[
            mine.track_index
        ] - mine.starts.latest_s
        to_s = (theirs.starts.latest_s[their_choice] + delays.latest_s)[
            mine.track_index
        ] - mine.starts.earliest_s
        return from_s.min(axis=1), to_s.max(axis=1)

    def _delays_of(self, theirs: Track, aircraft: int, part: int) -> Window:
        """For each of an aircraft's tracks of one part, the delays at which it could meet another track."""
        key = theirs, aircraft, part
        if key not in self._delays:
            found = [
                meetings(theirs, mine, self._limits) for mine in self._fleet[aircraft].parts[part].tracks
            ]
            self._delays[key] = Window(
                np.array([each.earliest_s.min(axis=0, initial=np.inf) for each in found]),
                np.array([each.latest_s.max(axis=0, initial=-np.inf) for each in found]),
            )
        return self._delays[key]
