"""The timetable of a fleet whose aircraft each stay on one ring, for the longest time on them together.

Only one aircraft lands at a time, so the fleet is together until the first must leave to make room for the
rest. The aircraft are placed one by one, each with the route, laps and launch that keep most of the time
which those before it share. An aircraft that cannot share a lap with them starts a new wave. Many orders are
tried in this way, and then the best few again, with several choices kept open at each turn.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.control import Control
from loiterplan_core.flight.choices import Choices, Conflicts, Offer
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.timetable import Flight, next_free_s
from loiterplan_core.flight.traffic import PAD_S

MAX_ORDERS = 40
ORDERS_TRIED_AGAIN = 2
KEPT_OPEN = 4
SMALL_FLEET = 6  # a larger one cannot be together for long, so a second look gains little
# Against a second together: a second of one aircraft on its ring, and a second more of the whole operation.
STAY_WORTH, SPAN_COST = 0.02, 0.05
CROSSING_COST_S = 60.0  # a route through another's ring leaves less choice to those placed later
KEPT_ORDER_SHARE = 0.9  # of the best worth, which an order that the user knows must reach


class _Placed(NamedTuple):
    aircraft: int
    choice: int
    launch_s: float


class _Wave(NamedTuple):
    """What the aircraft placed so far in one wave share."""

    on_s: float = -math.inf
    off_s: float = math.inf
    first_launch_s: float = math.inf
    last_down_s: float = -math.inf
    size: int = 0


class _Table(NamedTuple):
    placed: tuple[_Placed, ...] = ()
    waves: tuple[_Wave, ...] = ()
    stay_s: float = 0.0  # of all the aircraft
    crossings: int = 0

    @property
    def merit(self) -> tuple[int, float]:
        """The most aircraft together, and then a worth in seconds."""
        largest = max(self.waves, key=lambda wave: (wave.size, wave.off_s - wave.on_s))
        span_s = max(wave.last_down_s for wave in self.waves) - self.waves[0].first_launch_s
        return largest.size, largest.off_s - largest.on_s + STAY_WORTH * self.stay_s - SPAN_COST * span_s

    @property
    def promise(self) -> tuple[int, float]:
        size, worth_s = self.merit
        return size, worth_s - CROSSING_COST_S * self.crossings


def fly_together(
    offers: list[Offer], router: Router, control: Control, launch_order: Sequence[int] = ()
) -> list[Flight]:
    """One flight for each offer. A `launch_order`, of indices into the offers, is kept if it costs little."""
    if len(offers) == 1:
        uav, pace, trips, laps = offers[0]
        longest = max(range(len(trips)), key=lambda trip: laps[trip][-1])
        return [Flight(uav, trips[longest].steps(laps[longest][-1]), pace)]
    rings_m = np.array([offer.trips[0].ring for offer in offers])
    fleet = [Choices(offer, router, np.delete(rings_m, index, 0)) for index, offer in enumerate(offers)]
    scheduler = _Scheduler(fleet, Conflicts(fleet, router))
    best = _best_table(scheduler, control)
    if launch_order:
        kept = scheduler.table(tuple(launch_order), KEPT_OPEN, in_order=True)
        if kept.merit[0] >= best.merit[0] and kept.merit[1] >= KEPT_ORDER_SHARE * best.merit[1]:
            best = kept
    first_s = min(placed.launch_s for placed in best.placed)
    return [
        Flight(offers[aircraft].uav, fleet[aircraft].steps(choice), offers[aircraft].pace, launch_s - first_s)
        for aircraft, choice, launch_s in sorted(best.placed)
    ]


def _best_table(scheduler: "_Scheduler", control: Control) -> _Table:
    tables: dict[tuple[int, ...], _Table] = {}
    for order in _orders(scheduler.fleet):
        if not (tables and control.should_stop()):
            tables[order] = scheduler.table(order, kept_open=1)
    best_orders = sorted(tables, key=lambda order: tables[order].merit, reverse=True)[:ORDERS_TRIED_AGAIN]
    again = [
        scheduler.table(order, KEPT_OPEN)
        for order in best_orders
        if len(order) <= SMALL_FLEET and not control.should_stop()
    ]
    return max((*tables.values(), *again), key=lambda table: table.merit)


def _orders(fleet: list[Choices]) -> list[tuple[int, ...]]:
    """The first placed lands last. That suits the nearest, and the highest, which the rest pass beneath."""
    count = len(fleet)
    highest = sorted(range(count), key=lambda aircraft: -fleet[aircraft].ring.altitude_m)
    nearest = sorted(highest, key=lambda aircraft: float(fleet[aircraft].on_s.min()))
    orders = [tuple(highest), tuple(nearest)]
    if math.factorial(count) <= MAX_ORDERS:
        orders += permutations(highest)
    else:
        # Shuffles that stay near the order by height; fewer for a larger fleet, whose tables are dearer.
        jitter = np.random.default_rng(0).normal(0, count / 2, (MAX_ORDERS * 25 // count**2, count))
        orders += map(tuple, np.array(highest)[np.argsort(np.arange(count) + jitter)].tolist())
    return list(dict.fromkeys(orders))


class _Scheduler(NamedTuple):
    fleet: list[Choices]
    conflicts: Conflicts

    def table(self, order: tuple[int, ...], kept_open: int, in_order: bool = False) -> _Table:
        """With `in_order`, the aircraft also launch in the order in which they are placed."""
        tables = [_Table()]
        for aircraft in order:
            tables = sorted(tables, key=lambda table: table.promise, reverse=True) if tables[1:] else tables
            tables = [
                grown
                for table in tables[:kept_open]
                for grown in self._grow(table, aircraft, kept_open, in_order)
            ]
        return max(tables, key=lambda table: table.merit)

    def _grow(self, table: _Table, aircraft: int, count: int, in_order: bool) -> list[_Table]:
        """The table with one more aircraft, in up to `count` ways."""
        if table.placed:
            soonest_s = table.placed[-1].launch_s if in_order or table.waves[1:] else -math.inf
            if joined := self._joining(table, aircraft, soonest_s, count):
                return [self._with(table, placed) for placed in joined]
        table = table._replace(waves=(*table.waves, _Wave()))
        return [self._with(table, placed) for placed in self._leading(table, aircraft, count)]

    def _with(self, table: _Table, placed: _Placed) -> _Table:
        (aircraft, choice, launch_s), wave = placed, table.waves[-1]
        choices = self.fleet[aircraft]
        wave = _Wave(
            on_s=max(wave.on_s, launch_s + float(choices.on_s[choice])),
            off_s=min(wave.off_s, launch_s + float(choices.off_s[choice])),
            first_launch_s=min(wave.first_launch_s, launch_s),
            last_down_s=max(wave.last_down_s, launch_s + float(choices.down_s[choice])),
            size=wave.size + 1,
        )
        stay_s = table.stay_s + float(choices.stay_s[choice])
        crossings = table.crossings + int(choices.crossings[choice])
        return _Table((*table.placed, placed), (*table.waves[:-1], wave), stay_s, crossings)

    def _leading(self, table: _Table, aircraft: int, count: int) -> list[_Placed]:
        """The first of a wave takes the longest stay for the least wait."""
        choices = self.fleet[aircraft]
        last_s = max((placed.launch_s for placed in table.placed), default=0.0)
        launch_s = next_free_s(np.full(len(choices.laps), last_s), *self._barred_s(table, aircraft, last_s))
        worth_s = 2 * (choices.stay_s - CROSSING_COST_S * choices.crossings) - launch_s
        best = np.argsort(-worth_s, kind="stable")[:count].tolist()
        return [_Placed(aircraft, choice, float(launch_s[choice])) for choice in best]

    def _joining(self, table: _Table, aircraft: int, soonest_s: float, count: int) -> list[_Placed]:
        """Each choice at its nearest free launches before and after the ideal, which joins with the wave."""
        choices, wave = self.fleet[aircraft], table.waves[-1]
        from_s, to_s = self._barred_s(table, aircraft, soonest_s)
        ideal_s = np.maximum(wave.on_s - choices.on_s, soonest_s)
        launch_s = np.array([next_free_s(ideal_s, from_s, to_s), -next_free_s(-ideal_s, -to_s, -from_s)])

        shared_s = np.minimum(wave.off_s, launch_s + choices.off_s) - np.maximum(
            wave.on_s, launch_s + choices.on_s
        )
        span_s = np.maximum(wave.last_down_s, launch_s + choices.down_s) - np.minimum(
            wave.first_launch_s, launch_s
        )
        worth_s = (
            shared_s + STAY_WORTH * choices.stay_s - SPAN_COST * span_s - CROSSING_COST_S * choices.crossings
        )
        worth_s[(launch_s < soonest_s) | (shared_s < choices.least_useful_s)] = -np.inf
        best = [
            choice
            for choice in np.argsort(-worth_s.max(axis=0), kind="stable")[:count].tolist()
            if worth_s[:, choice].max() > -np.inf
        ]
        return [
            _Placed(aircraft, choice, float(launch_s[worth_s[:, choice].argmax(), choice])) for choice in best
        ]

    def _barred_s(self, table: _Table, aircraft: int, soonest_s: float) -> tuple[Floats, Floats]:
        """For each of an aircraft's choices, the spans in which it may not launch."""
        spans_s = [
            launch_s + self.conflicts.barred_delays_s(other, choice, aircraft)
            for other, choice, launch_s in table.placed
            if launch_s + self.fleet[other].down_s[choice] + 2 * PAD_S > soonest_s
        ]
        from_s, to_s = np.concatenate([np.empty((2, len(self.fleet[aircraft].laps), 0)), *spans_s], axis=2)
        return from_s, to_s
