"""A flight to each ring of a monitor plan: its route, its laps and its launch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.control import Control
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.choices import Offer
from loiterplan_core.flight.levels import round_trips, trips_by_entry
from loiterplan_core.flight.ring_routes import RingRouter, RoundTrip
from loiterplan_core.flight.steps import Circling, Ring
from loiterplan_core.flight.timetable import Flight
from loiterplan_core.flight.timing import Pace
from loiterplan_core.flight.together import fly_together

MAX_LAPS = 2000
EARLY_EXIT_RAD = math.radians(10)  # an autopilot leaves a ring this long before the tangent
ROUTES_EACH_WAY = 4
SMALL_FLEET = 12  # a larger one flies in waves anyway, and gets fewer routes to choose from


class Post(NamedTuple):
    """An aircraft, the ring that it monitors from, and the arcs of its slots in the last lap of the rota."""

    uav: int
    pace: Pace
    ring: Ring
    rota_laps: int
    middle_rad: Floats
    width_rad: Floats
    most_laps: int = MAX_LAPS  # that the radio's duty cycle allows


def plan_flights(
    posts: list[Post],
    rings: RingRouter,
    laps_asked: int | None,
    control: Control,
    launch_order: Sequence[int] = (),
) -> list[Flight]:
    """With no laps asked for, each flies as many as its battery and the others' landings allow."""
    offers = []
    for post in posts:
        others = [other.ring for other in posts if other is not post]
        each_way = ROUTES_EACH_WAY if len(posts) <= SMALL_FLEET else 1
        trips = round_trips(rings, post.ring, others, each_way if others and not control.should_stop() else 0)
        offer = _offer(post, trips, rings, laps_asked)
        if not offer.trips:
            offer = _offer(post, trips_by_entry(rings, post.ring), rings, laps_asked)
            offer = offer._replace(trips=offer.trips[:ROUTES_EACH_WAY], laps=offer.laps[:ROUTES_EACH_WAY])
        if not offer.trips:
            raise UnsafePlanError(
                "no route was found that flies a ring's last slot to its end within the laps allowed. "
                "Allow one more lap, or try another --seed."
            )
        offers.append(offer)
    return fly_together(offers, rings.router, control, launch_order)


def ring_step(flight: Flight, ring: Ring) -> int:
    return next(k for k, step in enumerate(flight.steps) if isinstance(step, Circling) and step.ring == ring)


def _offer(post: Post, trips: list[RoundTrip], rings: RingRouter, laps_asked: int | None) -> Offer:
    kept, counts = [], []
    for trip in trips:
        fewest = laps_asked or rings.laps
        if fewest == post.rota_laps and _overhang_rad(post, trip) > trip.onward_rad - EARLY_EXIT_RAD:
            fewest += 1  # or the slot across the entry would never be flown whole
        most = min(rings.most_laps(trip), laps_asked or MAX_LAPS, post.most_laps)
        if most >= fewest:
            kept.append(trip)
            counts.append(range(fewest, most + 1))
    return Offer(post.uav, post.pace, kept, counts)


def _overhang_rad(post: Post, trip: RoundTrip) -> float:
    """How far past the entry the rota's last slot runs; negative if it ends before."""
    sense = 1 if trip.clockwise else -1
    start_rad = (sense * (post.middle_rad - trip.entry_rad) - post.width_rad / 2) % TAU
    return float(np.max(start_rad + post.width_rad - TAU, initial=-np.inf))
