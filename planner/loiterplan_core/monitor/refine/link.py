"""The link, the sensors and the objective, in the form that compiled code takes."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import Point
from loiterplan_core.monitor.refine.arrays import Row, Table
from loiterplan_core.rings.model import Pace
from loiterplan_core.rings.problem import Problem

SINE_STEPS = 2048
MARGIN_WORTH = 1e-4  # of a milliwatt saved: spare margin only breaks ties

SENSOR = np.dtype(
    [
        ("x_m", float),
        ("y_m", float),
        ("z_m", float),
        ("weight", float),  # in the objective; above 1 for a sensor that has waited in a rota
        ("loss", float),  # its own, as a factor of the power needed
        ("airtime_s", float),  # these three are `SlotTimes`
        ("upload_s", float),
        ("slot_s", float),
    ]
)


class Link(NamedTuple):
    exponent: float
    usable_mw: float
    least_mw: float
    full_mw: float
    step_db: float
    antenna_m: float
    bonus_mj: float
    reach_m: float
    shadowed_mw: float  # needed at one metre by a sensor that is not below the aircraft
    by_sine_mw: Floats  # needed at one metre, at even steps of the sine of the elevation


def link_of(problem: Problem) -> Link:
    radio = problem.radio
    elevation_deg = np.degrees(np.arcsin(np.minimum(np.arange(SINE_STEPS + 2) / SINE_STEPS, 1)))
    at_one_metre_mw = radio.closing_mw(
        radio.spreading_db(1.0) + radio.excess_db(np.append(-90, elevation_deg))
    )
    return Link(
        exponent=float(radio.path_loss_exponent),
        usable_mw=float(radio.usable_mw),
        least_mw=float(radio.min_power_mw),
        full_mw=float(radio.max_power_mw),
        step_db=float(radio.power_step_db),
        antenna_m=float(radio.antenna_height_m),
        bonus_mj=float(problem.serving_bonus_mj),
        reach_m=float(problem.reach_m),
        shadowed_mw=float(at_one_metre_mw[0]),
        by_sine_mw=at_one_metre_mw[1:],
    )


def sensor_table(problem: Problem, uav: int, index: Ints, weight: Floats) -> Table:
    """The sensors `index`, as one aircraft would serve them."""
    sensors, table = problem.sensors.take(index), np.empty(len(index), SENSOR)
    table["x_m"], table["y_m"], table["z_m"] = sensors.x_m, sensors.y_m, sensors.z_m
    table["weight"] = weight
    table["loss"] = 10 ** (sensors.loss_db / 10)
    for name, time_s in problem.times(uav)._asdict().items():
        table[name] = time_s[index]
    return table


@compiled
def antenna(link: Link, sensor: Row) -> Point:
    return sensor.x_m, sensor.y_m, sensor.z_m + link.antenna_m


@compiled
def needed_mw(link: Link, across_m2: float, up_m: float, loss: float) -> float:
    """`Radio.needed_mw`, from the square of the distance across."""
    distance_m2 = max(across_m2, 0.0) + up_m * up_m
    spread: float = loss * (distance_m2 if link.exponent == 2.0 else distance_m2 ** (link.exponent / 2))
    if up_m <= 0:
        return spread * link.shadowed_mw
    place = SINE_STEPS * up_m / math.sqrt(distance_m2)
    step = int(place)
    below = link.by_sine_mw[step]
    return float(spread * (below + (place - step) * (link.by_sine_mw[step + 1] - below)))


@compiled
def nearest_m2(pace: Pace, distance_m: float) -> float:
    """The square of the distance across as the aircraft passes a sensor that far from the ring's centre."""
    return max((distance_m - pace.inner_m) ** 2, (distance_m - pace.outer_m) ** 2)


@compiled
def across_m2(pace: Pace, distance_m: float, angle_rad: float) -> float:
    """As `nearest_m2`, when the aircraft is `angle_rad` round the ring from the sensor's bearing."""
    cosine = math.cos(min(angle_rad, math.pi))
    inner_m2 = distance_m**2 + pace.inner_m**2 - 2 * distance_m * pace.inner_m * cosine
    outer_m2 = distance_m**2 + pace.outer_m**2 - 2 * distance_m * pace.outer_m * cosine
    return max(inner_m2, outer_m2)


@compiled
def reach_m2(link: Link, up_m: float, loss: float) -> float:
    """The square of the farthest distance across at which the link closes."""
    near_m2, far_m2 = 0.0, link.reach_m**2
    for _ in range(24):
        middle_m2 = (near_m2 + far_m2) / 2
        if needed_mw(link, middle_m2, up_m, loss) <= link.usable_mw:
            near_m2 = middle_m2
        else:
            far_m2 = middle_m2
    return near_m2


@compiled
def worth_mj(link: Link, sensor: Row, needed: float, power_mw: float) -> float:
    """What a slot adds to the objective."""
    saved_mj = sensor.airtime_s * (link.full_mw - max(power_mw, link.least_mw))
    margin_mj = MARGIN_WORTH * sensor.slot_s * (link.full_mw - needed)
    return float(sensor.weight * (link.bonus_mj + saved_mj + margin_mj))


@compiled
def settable_mw(link: Link, needed: float) -> float:
    if link.step_db == 0 or needed <= link.least_mw:
        return needed
    steps = math.floor(10 * math.log10(link.full_mw / needed) / link.step_db)
    return float(link.full_mw * 10 ** (-steps * link.step_db / 10))
