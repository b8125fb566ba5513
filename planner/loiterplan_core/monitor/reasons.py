"""Why a sensor has no slot."""

from collections import Counter
from enum import StrEnum

import numpy as np

from loiterplan_core.monitor.rota import reachable
from loiterplan_core.rings.model import UNSERVED, Solution
from loiterplan_core.rings.problem import Problem

MAX_DIAGNOSED = (
    40  # a search for a ring of its own is slow, and many unserved sensors need more aircraft anyway
)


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


_BY_OBSTACLE = {
    "range": Reason.TOO_FAR,
    "endurance": Reason.TOO_FAR,
    "route": Reason.NO_ROUTE,
    "zones": Reason.ZONES,
    "height": Reason.STEEP,
    "unknown ground": Reason.OFF_DEM,
}


def unserved_reasons(problem: Problem, solution: Solution) -> list[Reason | None]:
    """Later, more telling reasons replace earlier ones."""
    radio, sensors, rules = problem.radio, problem.sensors, problem.rules
    reasons = np.empty(len(sensors), dtype=object)
    reasons[:] = Reason.OUT_OF_RANGE
    too_long = Reason.DUTY if radio.duty_cycle < 1 else Reason.TOO_LONG
    hidden = np.zeros(len(sensors), dtype=bool)
    for uav, ring in enumerate(solution.rings):
        if ring is not None:
            index = problem.near(ring)
            index = index[problem.closest_mw(ring, index) <= radio.usable_mw]
            fits = problem.fits(uav, ring.radius_m, index)
            reasons[index[~fits]] = too_long
            index = index[fits]
            hidden[index] |= np.isinf(problem.slot_mw(uav, ring, index, sensors.take(index).polar(ring)[1]))
    reasons[hidden] = Reason.HIDDEN
    uavs = range(len(problem.fleet))
    reasons[~np.any([problem.fits(uav, rules.max_radius_m) for uav in uavs], axis=0)] = too_long
    reasons[np.all([np.isinf(problem.times(uav).upload_s) for uav in uavs], axis=0)] = Reason.DWELL
    if radio.needed_mw(0.0, rules.limits.min_height_m) > radio.usable_mw and rules.ground is None:
        reasons[:] = Reason.WEAK
    reasons[reachable(problem, solution.rings)] = Reason.FULL
    reasons[np.any([association != UNSERVED for association in solution.associations], axis=0)] = (
        Reason.PUSHED
    )
    reasons[solution.served_by_lap.any(axis=0)] = None

    lost = [i for i, reason in enumerate(reasons) if reason is Reason.OUT_OF_RANGE]
    if len(lost) <= MAX_DIAGNOSED or not solution.served:
        for sensor in lost[:MAX_DIAGNOSED]:
            reasons[sensor] = _diagnose(problem, sensor)
    return list(reasons)


def _diagnose(problem: Problem, sensor: int) -> Reason:
    """What, if anything, would stop a further aircraft from circling near the sensor."""
    obstacles: Counter[str] = Counter()
    if problem.ring_for(sensor, [], obstacles) is not None or not obstacles:
        return Reason.OUT_OF_RANGE
    # A ring that failed only for its sortie says more than those that could not be drawn at all.
    return _BY_OBSTACLE[
        next((name for name in ("route", "endurance") if name in obstacles), obstacles.most_common(1)[0][0])
    ]
