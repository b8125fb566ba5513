"""The timetable of a fleet whose aircraft each stay on one ring, for the longest time on them together.

Only one aircraft lands at a time, so the fleet is together until the first must leave to make room for the
rest. The aircraft are placed one by one, each with the route, laps and launch that keep most of the time
which those before it share. An aircraft that cannot share a lap with them starts a new wave.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.control import Control
from loiterplan_core.flight.levels import crossings
from loiterplan_core.flight.ring_routes import RoundTrip
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.steps import Circling, Waypoint
from loiterplan_core.flight.timetable import Flight, next_free_s
from loiterplan_core.flight.timing import Pace, Window
from loiterplan_core.flight.traffic import PAD_S, Track, meetings, ring_track, track_of

OUT, RING, BACK = range(3)
MAX_LAP_COUNTS = 24  # that are tried for each trip
MAX_ORDERS = 40
# Against a second together: a second of one aircraft on its ring, and a second more of the whole operation.
STAY_WORTH, SPAN_COST = 0.03, 0.1
CROSSING_COST_S = 60.0  # a route through another's ring leaves less choice to those placed later


class Offer(NamedTuple):
    """The ways in which one aircraft may fly."""

    uav: int
    pace: Pace
    trips: list[RoundTrip]
    laps: list[range]  # for each trip


class _Ways:
    """Every pair of a trip and a count of laps that an aircraft is offered, as arrays."""

    def __init__(self, offer: Offer, router: Router, others_m: Floats) -> None:
        self.offer, ring = offer, offer.trips[0].ring
        home = Waypoint(*router.airfield.home_m.tolist())
        outs = {trip.out.steps: trip.out for trip in offer.trips}
        backs = {trip.back.steps: trip.back for trip in offer.trips}
        self.tracks = (
            [track_of((home, out.start, *out.steps), offer.pace) for out in outs.values()],
            [ring_track(ring, len(offer.pace.winds_mps))],
            [track_of((back.start, *back.steps), offer.pace, router.airfield) for back in backs.values()],
        )
        counts = [np.array(laps[:: -math.ceil(len(laps) / MAX_LAP_COUNTS)]) for laps in offer.laps]
        self.trip = np.repeat(np.arange(len(counts)), [len(each) for each in counts])
        self.laps = np.concatenate(counts)
        out = np.array([list(outs).index(trip.out.steps) for trip in offer.trips])[self.trip]
        back = np.array([list(backs).index(trip.back.steps) for trip in offer.trips])[self.trip]
        self.track_index = out, np.zeros_like(out), back

        stays = [
            offer.pace.on_ring(Circling(ring, trip.clockwise, 0), trip.entry_rad, trip.onward_rad, laps)
            for trip, laps in zip(offer.trips, counts, strict=True)
        ]
        joins = Window(*np.array([track.whole for track in self.tracks[OUT]])[out].transpose(1, 0, 2))
        leaves = joins.then(Window(*map(np.vstack, zip(*stays, strict=True))))
        # What to add to each track's own times, to count them from the launch.
        self.starts = (
            Window(0 * joins.earliest_s, 0 * joins.earliest_s),
            Window(joins.earliest_s, leaves.latest_s),
            leaves,
        )
        self.on_s = joins.latest_s.max(axis=1)
        self.off_s = leaves.earliest_s.min(axis=1)
        self.down_s = (
            leaves.latest_s.max(axis=1) + np.array([t.held.latest_s.max() for t in self.tracks[BACK]])[back]
        )
        crossed = [
            np.array([crossings(router, route, others_m) for route in each.values()])
            for each in (outs, backs)
        ]
        self.crossings = crossed[0][out] + crossed[1][back]
        self.rota_s = (
            min(laps.start for laps in offer.laps)
            * math.tau
            * ring.radius_m
            / offer.pace.performance.airspeed_mps
        )


class _Placed(NamedTuple):
    aircraft: int
    way: int
    launch_s: float


class _Wave(NamedTuple):
    """What the aircraft placed so far in one wave share."""

    on_s: float = -math.inf
    off_s: float = math.inf
    first_launch_s: float = math.inf
    last_down_s: float = -math.inf
    size: int = 0


def fly_together(
    offers: list[Offer], router: Router, control: Control, launch_order: Sequence[int] = ()
) -> list[Flight]:
    """One flight for each offer. A `launch_order`, of indices into the offers, is kept if it costs little."""
    if len(offers) == 1:
        uav, pace, trips, laps = offers[0]
        longest = max(range(len(trips)), key=lambda trip: laps[trip][-1])
        return [Flight(uav, trips[longest].steps(laps[longest][-1]), pace)]
    rings_m = np.array([offer.trips[0].ring for offer in offers])
    fleet = _Fleet(
        [_Ways(offer, router, np.delete(rings_m, index, 0)) for index, offer in enumerate(offers)], router
    )
    tables = []
    for order in _orders(fleet):
        tables.append(fleet.timetable(order))
        if control.should_stop():
            break
    best = max(tables, key=lambda table: table[0])
    if launch_order:
        kept = fleet.timetable(tuple(launch_order), in_order=True)
        best = kept if kept[0][0] >= best[0][0] and kept[0][1] >= best[0][1] - 0.1 * abs(best[0][1]) else best
    first_s = min(placed.launch_s for placed in best[1])
    flights = []
    for placed in sorted(best[1]):
        ways = fleet.ways[placed.aircraft]
        steps = ways.offer.trips[ways.trip[placed.way]].steps(int(ways.laps[placed.way]))
        flights.append(Flight(ways.offer.uav, steps, ways.offer.pace, placed.launch_s - first_s))
    return flights


def _orders(fleet: "_Fleet") -> Iterator[tuple[int, ...]]:
    """The first placed lands last. That suits the nearest, and the highest, which the rest pass beneath."""
    count = len(fleet.ways)
    highest = sorted(range(count), key=lambda k: -fleet.ways[k].offer.trips[0].ring.altitude_m)
    nearest = sorted(highest, key=lambda k: float(fleet.ways[k].on_s.min()))
    orders = dict.fromkeys([tuple(highest), tuple(nearest)])
    if math.factorial(count) <= MAX_ORDERS:
        orders |= dict.fromkeys(permutations(highest))
    else:
        random = np.random.default_rng(0)
        for _ in range(MAX_ORDERS * 25 // count**2):
            orders[
                tuple(
                    np.array(highest)[
                        np.argsort(np.arange(count) + random.normal(0, count / 2, count))
                    ].tolist()
                )
            ] = None
    return iter(orders)


class _Fleet:
    def __init__(self, ways: list[_Ways], router: Router) -> None:
        self.ways, self._limits = ways, router.airspace.limits
        self._delays: dict[tuple[Track, int, int], Window] = {}
        self._barred: dict[tuple[int, int, int], Floats] = {}

    def timetable(
        self, order: tuple[int, ...], in_order: bool = False
    ) -> tuple[tuple[int, float], list[_Placed]]:
        """Its merit, which is the most aircraft together and then a worth in seconds, and its flights."""
        placed: list[_Placed] = []
        waves = [_Wave()]
        for aircraft in order:
            soonest_s = placed[-1].launch_s if placed and (in_order or len(waves) > 1) else -math.inf
            chosen = self._join(aircraft, placed, waves[-1], soonest_s)
            if chosen is None:
                waves.append(_Wave())
                chosen = self._start_wave(aircraft, placed)
            placed.append(chosen)
            waves[-1] = self._with(waves[-1], chosen)
        largest = max(waves, key=lambda wave: (wave.size, wave.off_s - wave.on_s))
        stay_s = sum(float(self.ways[k].off_s[way] - self.ways[k].on_s[way]) for k, way, _ in placed)
        span_s = max(wave.last_down_s for wave in waves) - waves[0].first_launch_s
        return (largest.size, largest.off_s - largest.on_s + STAY_WORTH * stay_s - SPAN_COST * span_s), placed

    def _with(self, wave: _Wave, placed: _Placed) -> _Wave:
        ways, (_, way, launch_s) = self.ways[placed.aircraft], placed
        return _Wave(
            max(wave.on_s, launch_s + float(ways.on_s[way])),
            min(wave.off_s, launch_s + float(ways.off_s[way])),
            min(wave.first_launch_s, launch_s),
            max(wave.last_down_s, launch_s + float(ways.down_s[way])),
            wave.size + 1,
        )

    def _start_wave(self, aircraft: int, placed: list[_Placed]) -> _Placed:
        """The longest stay for the least wait."""
        ways = self.ways[aircraft]
        last_s = max((each.launch_s for each in placed), default=0.0)
        launch_s = next_free_s(np.full(len(ways.laps), last_s), *self._barred_s(aircraft, placed, last_s))
        way = int(np.argmax(2 * (ways.off_s - ways.on_s - CROSSING_COST_S * ways.crossings) - launch_s))
        return _Placed(aircraft, way, float(launch_s[way]))

    def _join(self, aircraft: int, placed: list[_Placed], wave: _Wave, soonest_s: float) -> _Placed | None:
        """None if it cannot be on its ring with the wave for as long as its rota takes."""
        if not placed:
            return self._start_wave(aircraft, placed)
        ways = self.ways[aircraft]
        from_s, to_s = self._barred_s(aircraft, placed, soonest_s)
        wished_s = np.maximum(wave.on_s - ways.on_s, soonest_s)
        launch_s = np.array([next_free_s(wished_s, from_s, to_s), -next_free_s(-wished_s, -to_s, -from_s)])
        shared_s = np.minimum(wave.off_s, launch_s + ways.off_s) - np.maximum(wave.on_s, launch_s + ways.on_s)
        span_s = np.maximum(wave.last_down_s, launch_s + ways.down_s) - np.minimum(
            wave.first_launch_s, launch_s
        )
        worth_s = (
            shared_s
            + STAY_WORTH * (ways.off_s - ways.on_s)
            - SPAN_COST * span_s
            - CROSSING_COST_S * ways.crossings
        )
        usable = (launch_s >= soonest_s) & (
            shared_s >= min(ways.rota_s, float((ways.off_s - ways.on_s).max()) / 4)
        )
        if not usable.any():
            return None
        side, way = np.unravel_index(np.argmax(np.where(usable, worth_s, -np.inf)), worth_s.shape)
        return _Placed(aircraft, int(way), float(launch_s[side, way]))

    def _barred_s(self, aircraft: int, placed: list[_Placed], soonest_s: float) -> tuple[Floats, Floats]:
        """For each of an aircraft's ways, the spans in which it may not launch."""
        spans_s = [np.empty((2, len(self.ways[aircraft].laps), 0))]
        for other, way, launch_s in placed:
            if launch_s + self.ways[other].down_s[way] + 2 * PAD_S > soonest_s:
                if (other, way, aircraft) not in self._barred:
                    self._barred[other, way, aircraft] = self._barred_delays_s(other, way, aircraft)
                spans_s.append(launch_s + self._barred[other, way, aircraft])
        from_s, to_s = np.concatenate(spans_s, axis=2)
        return from_s, to_s

    def _barred_delays_s(self, other: int, way: int, aircraft: int) -> Floats:
        """From and to, for each way of the aircraft and each pair of parts. Rings are kept apart by place."""
        theirs, mine, spans_s = self.ways[other], self.ways[aircraft], []
        for their_part, my_part in np.ndindex(3, 3):
            if their_part == my_part == RING:
                continue
            delays = self._delays_of(
                theirs.tracks[their_part][theirs.track_index[their_part][way]], aircraft, my_part
            )
            index, their_start, my_start = (
                mine.track_index[my_part],
                theirs.starts[their_part],
                mine.starts[my_part],
            )
            from_s = (their_start.earliest_s[way] + delays.earliest_s)[index] - my_start.latest_s
            to_s = (their_start.latest_s[way] + delays.latest_s)[index] - my_start.earliest_s
            spans_s.append([from_s.min(axis=1), to_s.max(axis=1)])
        return np.array(spans_s).transpose(1, 2, 0)

    def _delays_of(self, theirs: Track, aircraft: int, part: int) -> Window:
        """For each of an aircraft's tracks of one part, the delays at which it could meet another track."""
        if (theirs, aircraft, part) not in self._delays:
            found = [meetings(theirs, mine, self._limits) for mine in self.ways[aircraft].tracks[part]]
            self._delays[theirs, aircraft, part] = Window(
                np.array([each.earliest_s.min(axis=0, initial=np.inf) for each in found]),
                np.array([each.latest_s.max(axis=0, initial=-np.inf) for each in found]),
            )
        return self._delays[theirs, aircraft, part]
