"""Maximum energy-saving association (Algorithm 1)."""

from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.paper.knapsack import knapsack
from loiterplan_core.rings.model import UNSERVED, Rings
from loiterplan_core.rings.problem import MIN_WIDTH_RAD, Problem


class Offer(NamedTuple):
    """One aircraft's knapsack: the sensors in its reach, and its capacity in the unit of their weights."""

    sensors: Ints
    profit: Floats
    weight: Floats
    capacity: float


def mes(offers: list[Offer], sensors: int) -> Ints:
    """Each sensor's aircraft, or `UNSERVED`."""
    association = np.full(sensors, UNSERVED)
    room = [offer.capacity for offer in offers]
    bidding = list(range(len(offers)))
    while bidding:
        bid, bidder = np.zeros(sensors), np.full(sensors, UNSERVED)
        hopeful = []
        for uav in bidding:
            offer = offers[uav]
            free = np.flatnonzero(association[offer.sensors] == UNSERVED)
            # The allowance keeps a lap that is exactly full from losing its last sensor to rounding.
            wanted = free[
                knapsack(offer.profit[free], offer.weight[free], room[uav] + 1e-12 * offer.capacity)
            ]
            if len(wanted):
                hopeful.append(uav)
                won = wanted[offer.profit[wanted] > bid[offer.sensors[wanted]]]
                bid[offer.sensors[won]], bidder[offer.sensors[won]] = offer.profit[won], uav
        for uav in hopeful:
            room[uav] -= float(offers[uav].weight[bidder[offers[uav].sensors] == uav].sum())
        association = np.maximum(association, bidder)
        bidding = hopeful
    return association


def offers_for(problem: Problem, rings: Rings) -> list[Offer]:
    """Profits are the savings at the closest point, plus the objective's bonus for serving at all."""
    radio, offers = problem.radio, []
    for uav, ring in enumerate(rings):
        if ring is None:
            offers.append(Offer(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), 0.0))
            continue
        index = problem.connectable(uav, ring)
        needed_mw = problem.closest_mw(ring, index)
        # The trace of needed power sends a sensor to the nearer of two rings that need the same setting.
        saved_mw = radio.max_power_mw - radio.settable_mw(needed_mw) + 1e-6 * (radio.max_power_mw - needed_mw)
        profit = problem.serving_bonus_mj + problem.airtime_s(uav, index) * saved_mw
        offers.append(Offer(index, profit, *_weights(problem, uav, ring.radius_m, index)))
    return offers


def _weights(problem: Problem, uav: int, radius_m: float, index: Ints) -> tuple[Floats, float]:
    """Each slot's weight and the lap's capacity, in demand units, where whole demands add up exactly."""
    rate, times, pace = problem.fleet[uav].rate, problem.times(uav), problem.pace(uav, radius_m)
    units_rad = rate / pace.sweep_rad_s
    overhead_s = times.slot_s[index] - times.airtime_s[index]
    weight = problem.sensors.demand[index] / problem.turns + overhead_s * rate
    # Where the gateway can make only so many calls, no slot counts for less than its share of them.
    least_rad = max(MIN_WIDTH_RAD, TAU / max(pace.most_slots, 1))
    return np.maximum(weight, least_rad * units_rad), TAU * units_rad
