"""What each sensor would gain from a slot anywhere on one ring."""

import math

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.flight.steps import Ring
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import Point, bearing_hidden
from loiterplan_core.monitor.refine.arrays import Row, Table, ranking, wrapped
from loiterplan_core.monitor.refine.link import (
    Link,
    across_m2,
    antenna,
    nearest_m2,
    needed_mw,
    reach_m2,
    worth_mj,
)
from loiterplan_core.rings.model import Pace
from loiterplan_core.rings.problem import MIN_WIDTH_RAD

GAIN_STEPS = 12
MAX_LAPS_OF_BIDS, MANY_BIDS = 5.0, 3000
SECTORS = 128
WITHDRAWN = -1.0  # as a bid's `left_rad`

BID = np.dtype(
    [
        ("sensor", np.int64),
        ("distance_m", float),  # of the sensor from the ring's centre
        ("bearing_rad", float),
        ("width_rad", float),
        ("cost_mj", float),  # what the sensor gives up elsewhere
        ("density_mj", float),  # its best gain, for each radian of width
        ("left_rad", float),  # its window: the slot's middle may lie this far before the bearing,
        ("right_rad", float),  # or this far after it
        ("queue_rad", float),  # where it queues for a slot
        ("steps_a_rad", float),
        ("gains_mj", float, GAIN_STEPS + 2),  # at even steps of offset from the bearing
    ]
)


@compiled
def best_gain_mj(
    link: Link, sensor: Row, cost_mj: float, distance_m: float, up_m: float, pace: Pace
) -> float:
    """From a slot at the ring's nearest point; nothing if the link does not close there."""
    needed = needed_mw(link, nearest_m2(pace, distance_m), up_m, sensor.loss)
    return worth_mj(link, sensor, needed, needed) - cost_mj if needed <= link.usable_mw else 0.0


@compiled
def invite(
    link: Link, sensors: Table, cost_mj: Floats, middle_rad: Floats, ring: Ring, pace: Pace
) -> tuple[Table, float]:
    """The bids of the sensors that could gain, densest first, and the density at which they fill the lap.

    `cost_mj` is what each gives up elsewhere; `middle_rad` is NaN for all but the ring's own.
    """
    hopeful = np.empty(len(sensors), np.int64)
    distances_m, widths_rad, keys = np.empty(len(sensors)), np.empty(len(sensors)), np.empty(len(sensors))
    count = 0
    for i in range(len(sensors)):
        sensor = sensors[i]
        distance_m = math.sqrt((sensor.x_m - ring.x_m) ** 2 + (sensor.y_m - ring.y_m) ** 2)
        if abs(distance_m - ring.radius_m) > link.reach_m or sensor.upload_s > pace.longest_upload_s:
            continue
        gain = best_gain_mj(link, sensor, cost_mj[i], distance_m, ring.altitude_m - sensor.z_m, pace)
        if gain > 0:
            hopeful[count] = i
            distances_m[count] = max(distance_m, 1e-6)
            widths_rad[count] = max(sensor.slot_s * pace.sweep_rad_s, MIN_WIDTH_RAD)
            keys[count] = -gain / widths_rad[count]
            count += 1

    # A few laps' worth of the densest leave enough choice. The ring's own sensors always bid.
    bids = np.empty(count, BID)
    kept, laps, critical_mj = 0, 0.0, 0.0
    for j in ranking(keys[:count]):
        if laps <= 1 + 1e-9 < laps + widths_rad[j] / math.tau:
            critical_mj = -keys[j]
        laps += widths_rad[j] / math.tau
        i = hopeful[j]
        if laps < (1.5 if kept > MANY_BIDS else MAX_LAPS_OF_BIDS) or not math.isnan(middle_rad[i]):
            bid = bids[kept]
            bid.sensor = i
            bid.distance_m = distances_m[j]
            bid.bearing_rad = math.atan2(sensors[i].x_m - ring.x_m, sensors[i].y_m - ring.y_m)
            bid.width_rad = widths_rad[j]
            bid.cost_mj = cost_mj[i]
            bid.density_mj = -keys[j]
            kept += 1
    return bids[:kept], critical_mj


@compiled
def tabulate(
    link: Link, top_m: Floats, grid: Floats, sensors: Table, ring: Ring, pace: Pace, bids: Table
) -> None:
    """Fill in each bid's window and gains. A bid with no window gets a negative `left_rad`."""
    last_up_m, last_loss, limit_m2 = math.nan, math.nan, 0.0
    for j in range(len(bids)):
        bid = bids[j]
        sensor = sensors[bid.sensor]
        up_m = ring.altitude_m - sensor.z_m
        if up_m != last_up_m or sensor.loss != last_loss:
            last_up_m, last_loss = up_m, sensor.loss
            limit_m2 = reach_m2(link, up_m, sensor.loss)
        window_rad = bid.left_rad = bid.right_rad = _window_rad(bid, pace, limit_m2)
        if window_rad < 0:
            continue
        step_rad = max(window_rad, 1e-9) / GAIN_STEPS
        bid.steps_a_rad = 1 / step_rad
        for step in range(GAIN_STEPS + 1):
            far_m2 = across_m2(pace, bid.distance_m, step * step_rad + bid.width_rad / 2)
            needed = needed_mw(link, far_m2, up_m, sensor.loss)
            bid.gains_mj[step] = worth_mj(link, sensor, needed, needed) - bid.cost_mj
        bid.gains_mj[GAIN_STEPS + 1] = bid.gains_mj[GAIN_STEPS]
        if len(top_m):
            start = antenna(link, sensor)
            bid.right_rad = _in_sight_rad(top_m, grid, start, ring, bid, step_rad, 1.0)
            bid.left_rad = _in_sight_rad(top_m, grid, start, ring, bid, step_rad, -1.0)
            if bid.right_rad < 0:
                bid.left_rad = WITHDRAWN


@compiled
def _window_rad(bid: Row, pace: Pace, limit_m2: float) -> float:
    """How far the slot's middle may be from the sensor's bearing with all of it in reach."""
    inner = (bid.distance_m**2 + pace.inner_m**2 - limit_m2) / (2 * bid.distance_m * pace.inner_m)
    outer = (bid.distance_m**2 + pace.outer_m**2 - limit_m2) / (2 * bid.distance_m * pace.outer_m)
    cosine = max(inner, outer)
    return math.pi if cosine <= -1 else float(math.acos(min(cosine, 1.0)) - bid.width_rad / 2)


@compiled
def _in_sight_rad(
    top_m: Floats, grid: Floats, start: Point, ring: Ring, bid: Row, step_rad: float, side: float
) -> float:
    """One side of the bid's window, cut short where the ground first hides the slot's end."""
    for step in range(GAIN_STEPS + 1):
        end_rad = bid.bearing_rad + (step * step_rad + bid.width_rad / 2) * side
        if bearing_hidden(top_m, grid, start, ring, end_rad):
            return (step - 1) * step_rad
    return float(bid.left_rad)


@compiled
def gain_mj(bid: Row, offset_rad: float) -> float:
    """For an offset within the bid's window."""
    place = abs(offset_rad) * bid.steps_a_rad
    step = min(int(place), GAIN_STEPS)
    below = bid.gains_mj[step]
    return float(below + (place - step) * (bid.gains_mj[step + 1] - below))


@compiled
def queue_up(bids: Table, middle_rad: Floats, tolerance_mj: float, cut_rad: float) -> None:
    """Choose the order in which slots are offered.

    The ring's own sensors keep their places. Any other queues where it most outbids the present holder,
    and withdraws if the lap is full and it falls short everywhere by `tolerance_mj` a radian.
    """
    price_mj, free_rad = _keep_places(bids, middle_rad, cut_rad)
    sector_rad = math.tau / SECTORS
    for j in range(len(bids)):
        bid = bids[j]
        if bid.left_rad < 0 or not math.isnan(bid.queue_rad):
            continue
        bid.queue_rad = bid.bearing_rad
        if free_rad == math.tau:
            continue
        own = (bid.bearing_rad - cut_rad) / sector_rad
        per_width = 1 / bid.width_rad
        best_mj = bid.gains_mj[0] * per_width - price_mj[math.floor(own + 0.5) % SECTORS]
        first = math.ceil(own - bid.left_rad / sector_rad)
        last = math.floor(own + bid.right_rad / sector_rad)
        for sector in range(first, last + 1):
            offset_rad = (sector - own) * sector_rad
            lead_mj = gain_mj(bid, offset_rad) * per_width - price_mj[sector % SECTORS]
            if lead_mj > best_mj:
                best_mj = lead_mj
                bid.queue_rad = bid.bearing_rad + offset_rad
        if best_mj < -tolerance_mj and bid.width_rad > free_rad:
            bid.left_rad = WITHDRAWN


@compiled
def _keep_places(bids: Table, middle_rad: Floats, cut_rad: float) -> tuple[Floats, float]:
    """Queue the ring's own sensors. Returns each sector's gain a radian, and the angle left free."""
    price_mj = np.zeros(SECTORS)
    sector_rad, free_rad = math.tau / SECTORS, math.tau
    for j in range(len(bids)):
        bid = bids[j]
        bid.queue_rad = middle_rad[bid.sensor]
        offset_rad = wrapped(bid.queue_rad - bid.bearing_rad)
        if bid.left_rad >= 0 and not math.isnan(offset_rad):
            offset_rad = min(max(offset_rad, -bid.left_rad), bid.right_rad)
            bid.queue_rad = bid.bearing_rad + offset_rad
            free_rad -= bid.width_rad
            first = math.ceil((bid.queue_rad - bid.width_rad / 2 - cut_rad) / sector_rad)
            last = math.floor((bid.queue_rad + bid.width_rad / 2 - cut_rad) / sector_rad)
            for sector in range(first, last + 1):
                price_mj[sector % SECTORS] = gain_mj(bid, offset_rad) / bid.width_rad
    return price_mj, free_rad


@compiled
def promise_mj(link: Link, sensors: Table, cost_mj: Floats, ring: Ring, pace: Pace) -> float:
    """A quick guess at what a ring would gain, discounting any octant of it that is overcrowded."""
    octants, spill = 8, 2.0
    gains_mj, widths_rad = np.zeros(octants), np.zeros(octants)
    for i in range(len(sensors)):
        sensor = sensors[i]
        east_m, north_m = sensor.x_m - ring.x_m, sensor.y_m - ring.y_m
        distance_m = math.sqrt(east_m * east_m + north_m * north_m)
        if abs(distance_m - ring.radius_m) > link.reach_m or sensor.upload_s > pace.longest_upload_s:
            continue
        gain = best_gain_mj(link, sensor, cost_mj[i], distance_m, ring.altitude_m - sensor.z_m, pace)
        if gain > 0:
            octant = 4 * (east_m > 0) + 2 * (north_m > 0) + (abs(east_m) > abs(north_m))
            gains_mj[octant] += gain
            widths_rad[octant] += sensor.slot_s * pace.sweep_rad_s
    total_mj, used_rad = 0.0, 0.0
    for octant in range(octants):
        share = min(1.0, spill * math.tau / octants / max(widths_rad[octant], 1e-12))
        total_mj += share * gains_mj[octant]
        used_rad += share * widths_rad[octant]
    return total_mj * min(1.0, math.tau / max(used_rad, 1e-12))


@compiled
def promises_mj(link: Link, sensors: Table, cost_mj: Floats, rings: Floats, paces: Floats) -> Floats:
    """For many rings in one call. The rows of `rings` and `paces` are a `Ring` and a `Pace`."""
    result = np.empty(len(rings))
    for n in range(len(rings)):
        ring = Ring(rings[n, 0], rings[n, 1], rings[n, 2], rings[n, 3])
        pace = Pace(paces[n, 0], paces[n, 1], paces[n, 2], paces[n, 3], paces[n, 4])
        result[n] = promise_mj(link, sensors, cost_mj, ring, pace)
    return result
