"""The random networks of the paper's section VII."""

from typing import NamedTuple

import numpy as np

from loiterplan.settings import presets
from loiterplan.settings.layers import load_settings
from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.rings.model import Airframe, Sensors
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules

MAX_DEMAND = 10
CLUSTER_VARIANCE_M2, CLUSTER_INSET_M = 300.0, 50.0


class Case(NamedTuple):
    """One point of an experiment. No clusters means uniform."""

    sensors: int = 500
    uavs: int = 3
    clusters: int = 0
    area_m2: int = 600**2


def network(case: Case, seed: int, realisation: int) -> Problem:
    """Under the `paper` preset. Cases that differ only in their fleet get the same sensors."""
    rng = np.random.default_rng([seed, realisation, case.sensors, case.clusters, case.area_m2])
    side_m = case.area_m2**0.5
    if case.clusters:
        means_m = rng.uniform(CLUSTER_INSET_M, side_m - CLUSTER_INSET_M, (2, case.clusters))
        which = rng.integers(case.clusters, size=case.sensors)
        x_m, y_m = np.ascontiguousarray(rng.normal(means_m[:, which], CLUSTER_VARIANCE_M2**0.5))
    else:
        x_m, y_m = rng.uniform(0, side_m, (2, case.sensors))
    demand = rng.integers(1, MAX_DEMAND + 1, case.sensors).astype(float)

    settings = load_settings(preset="paper")
    return Problem(
        Sensors(x_m, y_m, np.zeros(case.sensors), demand),
        (Airframe(settings.radio.rate, lap_s=presets.PAPER_LAP_S),) * case.uavs,
        settings.link(),
        RingRules(Airspace(Limits(**settings.limits.model_dump(exclude={"max_bank_deg", "max_range_m"})))),
        settings.objective,
    )
