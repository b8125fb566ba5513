"""Why a sensor has no slot."""

from collections import Counter
from enum import StrEnum

import numpy as np

from loiterplan_core.arrays import TAU, Ints
from loiterplan_core.rings.model import UNSERVED, Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.scout import Scout

MAX_SCOUTED = 200
OFFSETS_RAD = np.radians(np.arange(6, 360, 6))


class Reason(StrEnum):
    NO_GROUND = "the DEM has no ground at the sensor"
    TOO_FAR = "too far from home for the aircraft's range or endurance"
    DWELL = "its upload takes longer than the radio's dwell time"
    DUTY = "its upload breaks the radio's duty cycle on every ring in range"
    TOO_LONG = "its upload takes longer than a lap of any ring in range"
    WEAK = "full power cannot reach even an aircraft overhead at the lowest height"
    FULL = "no free airtime on the part of any ring that it can reach"
    PUSHED = "its neighbours' slots pushed its own out of radio reach"
    HIDDEN = "high or unknown ground blocks its sight line to the rings in range"
    OUT_OF_RANGE = "out of radio range of every ring"
    ZONES = "the zones leave no room for a ring within its radio reach"
    STEEP = "the ground within its radio reach is too steep for a ring to keep the height limits"
    OFF_DEM = "the DEM covers too little ground for a ring within its radio reach"
    NO_ROUTE = "no safe route was found to any ring within its radio reach"
    SMALL_RINGS = "every ring in range is too small for its upload"
    NO_CALLS = "the gateways in range have spent the airtime that the radio's rules allow for calls"
    BRIEF = "no ring stays within its radio reach for as long as its upload takes"
    SHADOWED = "high or unknown ground hides it from each ring that could be flown within its radio reach"
    OUT_OF_TIME = "the time limit ended the search before a ring was found for it"


# What stopped the rings that came nearest to serving a sensor says most, so the order matters.
_BY_NEAR_MISS = {
    "route": Reason.NO_ROUTE,
    "endurance": Reason.TOO_FAR,
    "hidden": Reason.SHADOWED,
    "brief": Reason.BRIEF,
}
_BY_LIMIT = {
    "range": Reason.TOO_FAR,
    "zones": Reason.ZONES,
    "height": Reason.STEEP,
    "separation": Reason.STEEP,  # with no other ring, this is a band that holds no level
    "unknown ground": Reason.OFF_DEM,
}


def unserved_reasons(problem: Problem, solution: Solution, scout: Scout | None = None) -> list[Reason | None]:
    """What would stop any ring from serving a sensor, or else why this plan's rings do not."""
    scout, unserved = scout or Scout(), solution.unserved
    reasons: list[Reason | None] = [None] * len(problem.sensors)
    by_rings = _by_these_rings(problem, solution)
    by_radio = _by_the_radio(problem, unserved)
    scouted = 0
    for sensor in unserved.tolist():
        reason = by_radio.get(sensor) or by_rings.get(sensor, Reason.OUT_OF_RANGE)
        if reason in (Reason.OUT_OF_RANGE, Reason.HIDDEN, Reason.SMALL_RINGS) and scouted < MAX_SCOUTED:
            scouted += 1
            found = scout.alone(problem, sensor)
            if found is not None and found.ring is None:
                reason = _by_obstacles(found.obstacles)
            elif not solution.served and scout.control.stopped_early:
                reason = Reason.OUT_OF_TIME
        reasons[sensor] = reason
    return reasons


def _by_the_radio(problem: Problem, index: Ints) -> dict[int, Reason]:
    """For the sensors that no ring could serve, wherever it was."""
    radio, rules, uavs = problem.radio, problem.rules, range(len(problem.fleet))
    upload_s = np.min([problem.times(uav).upload_s[index] for uav in uavs], axis=0)
    fits = np.any([problem.fits(uav, rules.max_radius_m, index) for uav in uavs], axis=0)
    lap_s = max(TAU / problem.sweep_rad_s(uav, rules.max_radius_m) for uav in uavs)
    slot_s = np.min([problem.times(uav).slot_s[index] for uav in uavs], axis=0)
    overhead_mw = radio.needed_mw(0.0, rules.limits.min_height_m, problem.sensors.loss_db[index])
    found: dict[int, Reason] = {}
    for reason, applies in (
        (Reason.DUTY, ~fits),
        (Reason.TOO_LONG, ~fits & ((slot_s > lap_s) | (radio.duty_cycle == 1))),
        (Reason.DWELL, np.isinf(upload_s)),
        (Reason.WEAK, (overhead_mw > radio.usable_mw) & (rules.ground is None)),
    ):
        found |= dict.fromkeys(index[applies].tolist(), reason)
    return found


def _by_these_rings(problem: Problem, solution: Solution) -> dict[int, Reason]:
    """For the unserved that are within radio range of a ring. Later, more telling reasons replace earlier."""
    waiting = ~solution.is_served
    lists: dict[Reason, list[int]] = {
        reason: [] for reason in (Reason.SMALL_RINGS, Reason.HIDDEN, Reason.NO_CALLS, Reason.FULL)
    }
    for uav, ring in enumerate(solution.rings):
        if ring is None:
            continue
        index = problem.near(ring)
        index = index[waiting[index]]
        index = index[problem.closest_mw(ring, index) <= problem.radio.usable_mw]
        fits = problem.fits(uav, ring.radius_m, index)
        bearing_rad = problem.sensors.take(index).polar(ring)[1]
        needed_mw = problem.slot_mw(uav, ring, index, bearing_rad)
        hidden = np.isinf(needed_mw)
        for offset_rad in OFFSETS_RAD if hidden.any() else ():  # another part of the ring may be in sight
            elsewhere_mw = problem.slot_mw(uav, ring, index[hidden], bearing_rad[hidden] + offset_rad)
            needed_mw[hidden] = np.minimum(needed_mw[hidden], elsewhere_mw)
        calls = min(np.count_nonzero(lap.uav == uav) for lap in solution.laps)
        crowded = Reason.NO_CALLS if calls >= problem.pace(uav, ring.radius_m).most_slots else Reason.FULL
        lists[Reason.SMALL_RINGS] += index[~fits].tolist()
        lists[Reason.HIDDEN] += index[fits & hidden].tolist()
        lists[crowded] += index[fits & (needed_mw <= problem.radio.usable_mw)].tolist()
    associated = np.any([association != UNSERVED for association in solution.associations], axis=0)
    lists[Reason.PUSHED] = np.flatnonzero(associated & waiting).tolist()
    return {sensor: reason for reason, sensors in lists.items() for sensor in sensors}


def _by_obstacles(obstacles: Counter[str]) -> Reason:
    for name, reason in _BY_NEAR_MISS.items():
        if obstacles[name]:
            return reason
    commonest = max(_BY_LIMIT, key=lambda name: obstacles[name])
    return _BY_LIMIT[commonest] if obstacles[commonest] else Reason.WEAK
