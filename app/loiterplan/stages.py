"""The paper's stages, each callable alone on plain arrays.

Those that need a radio take the `config`, `preset`, `radio` and `environment` of `loiterplan.plan`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loiterplan.settings.layers import Config, load_settings
from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_core.flight.steps import Ring
from loiterplan_core.paper import ilb as placement
from loiterplan_core.paper import mes as association
from loiterplan_core.paper.scheduling import schedule
from loiterplan_core.rings.model import Sensors
from loiterplan_core.rings.rules import RingRules


def path_loss_db(across_m: ArrayLike, up_m: ArrayLike, *, config: Config = None, **options: Any) -> Floats:
    """Mean air-to-ground loss, (3) and (4), to an aircraft so far across from a sensor and so far up."""
    return load_settings(config, **options).link().path_loss_db(across_m, up_m)


def mes(profit: ArrayLike, demand: ArrayLike, capacity: ArrayLike) -> Ints:
    """Algorithm 1. Returns each sensor's aircraft, or -1.

    `profit` is sensors by aircraft, and not positive where a sensor is out of reach. `demand` has an entry
    for each sensor, and `capacity` one for each aircraft or one for all.
    """
    profits, demands = np.asarray(profit, dtype=float), _amounts(demand, "demand")
    capacities = _amounts(capacity, "capacity")
    if (
        profits.ndim != 2
        or demands.shape != profits.shape[:1]
        or capacities.size not in (1, profits.shape[1])
    ):
        raise InputError("profit must have a row for each demand and a column for each capacity.")
    if np.isposinf(profits).any():
        raise InputError("profit must not be infinite.")
    offers = []
    for column, room in zip(profits.T, np.broadcast_to(capacities, profits.shape[1]).tolist(), strict=True):
        index = np.flatnonzero(column > 0)
        offers.append(association.Offer(index, column[index], demands[index], room))
    return association.mes(offers, len(demands))


def ilb(
    xy_m: ArrayLike, demand: ArrayLike, start: ArrayLike, *, config: Config = None, **options: Any
) -> tuple[float, float, float, float]:
    """Algorithm 2 for one aircraft and its sensors, on flat ground, within the radius and height limits.

    `start` and the result are the centre's x and y, the radius and the altitude, in metres.
    """
    settings, points_m, demands = (
        load_settings(config, **options),
        np.asarray(xy_m, dtype=float),
        _amounts(demand, "demand"),
    )
    ring_m = np.asarray(start, dtype=float)
    if (
        points_m.shape != (len(demands), 2)
        or ring_m.shape != (4,)
        or not np.isfinite([*points_m.flat, *ring_m]).all()
    ):
        raise InputError(
            "xy_m must have a finite x and y for each demand, and start an x, y, radius and altitude."
        )
    given = settings.limits
    rules = RingRules(
        Airspace(Limits(given.min_radius_m, given.max_radius_m, given.min_height_m, given.max_height_m))
    )
    x_m, y_m, radius_m, altitude_m = ring_m.tolist()
    ring = Ring(
        x_m, y_m, rules.snap_radius(radius_m), min(max(altitude_m, given.min_height_m), given.max_height_m)
    )
    sensors = Sensors(points_m[:, 0], points_m[:, 1], np.zeros(len(demands)), demands)
    x_m, y_m, radius_m, altitude_m = placement.ilb(ring, sensors, settings.link(), rules, [])[0]
    return x_m, y_m, radius_m, altitude_m


def schedule_slots(ideal_deg: ArrayLike, width_deg: ArrayLike) -> Floats:
    """Collision-free scheduling (28): the middles of the slots, moved least in all from the ideal."""
    ideal, width = np.asarray(ideal_deg, dtype=float), _amounts(width_deg, "width_deg")
    if ideal.shape != width.shape or not np.isfinite(ideal).all():
        raise InputError("ideal_deg must have a finite bearing for each of width_deg.")
    if width.sum() > 360 + 1e-9:
        raise InputError(f"the slots take {width.sum():g}°, more than a lap. Leave some out.")
    return np.degrees(schedule(np.radians(ideal), np.radians(width)))


def _amounts(values: ArrayLike, name: str) -> Floats:
    amounts = np.atleast_1d(np.asarray(values, dtype=float))
    if amounts.ndim != 1 or not np.all(np.isfinite(amounts) & (amounts >= 0)):
        raise InputError(f"{name} must be a list of finite numbers, none negative.")
    return amounts
