"""The compiled search for ways round zones and among hills: hybrid A* over places and headings.

A *label* is one way of reaching a place on a heading, with the span of altitudes that it can have there. It
grows by one edge after a turn, or by a circle, which opens the span again. Labels that reach the same cell
on the same heading compete, and a dearer one survives only if it offers other altitudes.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.jit import compiled

HEADINGS = 16
HEADING_RAD = TAU / HEADINGS
CIRCLE_EXITS = (1, 2, 4, 6, 8, 11, 14)  # in headings, on from the entry
CIRCLE_SAMPLES = 24
OTHER_ALTITUDES_M = 7.0  # what a dearer label must add to the span
STEEP_SHARE = 0.4  # of the height band, taken up by the relief beside a leg
ENOUGH_ARRIVALS = 40
BLOCKED = math.inf, -math.inf  # an empty span of altitudes


class Grid(NamedTuple):
    west_m: float
    south_m: float
    cell_m: float
    rows: int
    columns: int


class Sky(NamedTuple):
    """What the search knows of the airspace. Flat ground and open sky are grids with no rows."""

    ground: Grid
    corridor_m: Floats  # as in GroundBounds
    low_m: Floats
    high_m: Floats
    zones: Grid
    zone_gap_m: Floats  # from each node to the nearest zone
    min_height_m: float
    max_height_m: float
    slack_m: float  # kept from floor and ceiling, for what the samples miss
    leg_margin_m: float
    circle_margin_m: float


class Moves(NamedTuple):
    edge_m: float
    sample_m: float
    most_turn: int  # in headings
    corner_cost_m: float
    circle_radius_m: float
    gradient: float
    lag_m: float
    backwards: bool  # the search runs against the direction of flight
    climb_out_m: float  # how far from the start the floor is lower; 0 if it is not
    climb_out_allowance_m: float


class Goal(NamedTuple):
    """A signed circle to reach on a tangent, or a point. A NaN heading is any, and a NaN place is no goal."""

    x_m: float
    y_m: float
    radius_m: float
    heading_rad: float
    lowest_m: float
    highest_m: float
    lead_m: float
    is_level: bool  # over its lead


class Labels(NamedTuple):
    x_m: Floats
    y_m: Floats
    heading_rad: Floats
    lowest_m: Floats
    highest_m: Floats
    cost_m: Floats
    parent: Ints  # -1 for a start
    sense: Ints  # of a circle flown at the parent's place; 0 for none


@compiled
def _zone_gap_m(zones: Grid, gaps_m: Floats, x_m: float, y_m: float) -> float:
    if not zones.rows:
        return math.inf
    across = (x_m - zones.west_m) / zones.cell_m
    up = (y_m - zones.south_m) / zones.cell_m
    if not (0 <= across < zones.columns - 1 and 0 <= up < zones.rows - 1):
        return 0.0
    column, row = int(across), int(up)
    across, up = across - column, up - row
    south_m = gaps_m[row, column] * (1 - across) + gaps_m[row, column + 1] * across
    north_m = gaps_m[row + 1, column] * (1 - across) + gaps_m[row + 1, column + 1] * across
    return float(south_m * (1 - up) + north_m * up)


@compiled
def _node(ground: Grid, x_m: float, y_m: float) -> tuple[int, int]:
    """The row and column of the nearest node, or of the nearest on the edge, where the ground is unknown."""
    row = min(max(int((y_m - ground.south_m) / ground.cell_m + 0.5), 0), ground.rows - 1)
    column = min(max(int((x_m - ground.west_m) / ground.cell_m + 0.5), 0), ground.columns - 1)
    return row, column


@compiled
def _floor_height_m(sky: Sky, moves: Moves, flown_m: float) -> float:
    if flown_m >= moves.climb_out_m:
        return sky.min_height_m
    return sky.min_height_m - moves.climb_out_allowance_m * (1 - flown_m / moves.climb_out_m)


@compiled
def _span_after_m(
    sky: Sky,
    moves: Moves,
    start: tuple[float, float, float],
    span_m: tuple[float, float],
    length_m: float,
    flown_m: float,
) -> tuple[float, float]:
    """The altitudes that can be had after a straight leg from x, y and a heading. Empty if it is blocked.

    As in profile.py, the floor and the ceiling are chords that are moved until the ground keeps under them.
    """
    east_m, north_m = length_m * math.sin(start[2]), length_m * math.cos(start[2])
    first = _node(sky.ground, start[0], start[1])
    last = _node(sky.ground, start[0] + east_m, start[1] + north_m)
    high_m, low_m = (0.0, 0.0), (0.0, 0.0)
    if sky.ground.rows:
        high_m, low_m = (sky.corridor_m[first], sky.corridor_m[last]), (sky.low_m[first], sky.low_m[last])
    if min(low_m) == -math.inf:
        return BLOCKED

    lift_m, dip_m, least_m = sky.slack_m, sky.slack_m, min(low_m)
    samples = int(length_m / moves.sample_m) + 1
    for sample in range(1, samples + 1):
        share = sample / samples
        x_m, y_m = start[0] + share * east_m, start[1] + share * north_m
        if _zone_gap_m(sky.zones, sky.zone_gap_m, x_m, y_m) < sky.leg_margin_m:
            return BLOCKED
        if sky.ground.rows:
            node = _node(sky.ground, x_m, y_m)
            lift_m = max(
                lift_m, sky.corridor_m[node] - high_m[0] - share * (high_m[1] - high_m[0]) + sky.slack_m
            )
            dip_m = max(dip_m, low_m[0] + share * (low_m[1] - low_m[0]) - sky.low_m[node] + sky.slack_m)
            least_m = min(least_m, sky.low_m[node])

    # Its altitude trails, so where the leg is begun in flight it must be under the ceilings ahead too.
    ahead_m = least_m + sky.max_height_m if length_m < 2 * moves.lag_m else math.inf
    from_lowest_m = max(span_m[0], high_m[0] + lift_m + _floor_height_m(sky, moves, flown_m))
    from_highest_m = min(
        span_m[1], low_m[0] - dip_m + sky.max_height_m, math.inf if moves.backwards else ahead_m
    )
    if from_lowest_m > from_highest_m:
        return BLOCKED
    rise_m = moves.gradient * length_m
    lowest_m = max(
        from_lowest_m - rise_m, high_m[1] + lift_m + _floor_height_m(sky, moves, flown_m + length_m)
    )
    highest_m = min(from_highest_m + rise_m, low_m[1] - dip_m + sky.max_height_m)
    return lowest_m, min(highest_m, ahead_m) if moves.backwards else highest_m


@compiled
def _circle_band_m(sky: Sky, x_m: float, y_m: float, radius_m: float) -> tuple[float, float]:
    high_m, low_m = (-math.inf, math.inf) if sky.ground.rows else (0.0, 0.0)
    east_m, north_m = 0.0, radius_m
    sine, cosine = math.sin(TAU / CIRCLE_SAMPLES), math.cos(TAU / CIRCLE_SAMPLES)
    for _ in range(CIRCLE_SAMPLES):
        east_m, north_m = east_m * cosine + north_m * sine, north_m * cosine - east_m * sine
        if _zone_gap_m(sky.zones, sky.zone_gap_m, x_m + east_m, y_m + north_m) < sky.circle_margin_m:
            return BLOCKED
        if sky.ground.rows:
            node = _node(sky.ground, x_m + east_m, y_m + north_m)
            high_m, low_m = max(high_m, sky.high_m[node]), min(low_m, sky.low_m[node])
    return high_m + sky.min_height_m + sky.slack_m, low_m + sky.max_height_m - sky.slack_m


@compiled
def _last_leg(sky: Sky, moves: Moves, labels: Labels, label: int, goal: Goal) -> tuple[float, float]:
    """The length and the heading of the leg from a label to the goal. The length is infinite if it fails."""
    east_m, north_m = goal.x_m - labels.x_m[label], goal.y_m - labels.y_m[label]
    free_m = math.sqrt(max(east_m**2 + north_m**2 - goal.radius_m**2, 0.0)) - goal.lead_m
    if not moves.edge_m / 2 <= free_m <= 4 * moves.edge_m:
        return math.inf, 0.0
    length_m = free_m + goal.lead_m
    heading_rad = math.atan2(east_m, north_m) - math.atan2(goal.radius_m, length_m)
    least_cosine = math.cos(moves.most_turn * HEADING_RAD)
    if math.cos(heading_rad - labels.heading_rad[label]) < least_cosine:
        return math.inf, 0.0
    if math.cos(heading_rad - goal.heading_rad) < least_cosine:
        return math.inf, 0.0

    x_m, y_m = labels.x_m[label], labels.y_m[label]
    span_m = labels.lowest_m[label], labels.highest_m[label]
    sloping_m = free_m if goal.is_level else length_m
    edges = max(int(sloping_m / moves.edge_m), 1)
    for edge in range(edges):
        along_m = sloping_m * edge / edges
        start = x_m + along_m * math.sin(heading_rad), y_m + along_m * math.cos(heading_rad), heading_rad
        span_m = _span_after_m(sky, moves, start, span_m, sloping_m / edges, labels.cost_m[label] + along_m)
        if span_m[0] > span_m[1]:
            return math.inf, 0.0
    if max(span_m[0], goal.lowest_m) > min(span_m[1], goal.highest_m):
        return math.inf, 0.0
    return length_m, heading_rad


@compiled
def arrivals(sky: Sky, moves: Moves, labels: Labels, tried: Ints, goal: Goal) -> tuple[Floats, Floats]:
    """For each label tried: the cost of reaching the goal by it, and the heading of its last leg."""
    cost_m, heading_rad = np.empty(len(tried)), np.empty(len(tried))
    for index in range(len(tried)):
        length_m, heading_rad[index] = _last_leg(sky, moves, labels, tried[index], goal)
        cost_m[index] = labels.cost_m[tried[index]] + length_m
    return cost_m, heading_rad


@compiled
def _children(sky: Sky, moves: Moves, labels: Labels, label: int, found: Labels) -> int:
    """Writes the labels that follow from one into `found`, and returns their count."""
    x_m, y_m, heading_rad = labels.x_m[label], labels.y_m[label], labels.heading_rad[label]
    span_m, cost_m = (labels.lowest_m[label], labels.highest_m[label]), labels.cost_m[label]
    starts = [
        (x_m, y_m, heading_rad + turn * HEADING_RAD, span_m, moves.corner_cost_m * (turn != 0), 0)
        for turn in range(-moves.most_turn, moves.most_turn + 1)
    ]
    # A circle is worth its length only to a label that lacks much of the band.
    if span_m[1] - span_m[0] < (sky.max_height_m - sky.min_height_m) / 2 and labels.parent[label] >= 0:
        allowance_m = sky.min_height_m - _floor_height_m(sky, moves, cost_m)
        for sense in (-1, 1):
            radius_m = sense * moves.circle_radius_m
            centre_x_m = x_m + radius_m * math.cos(heading_rad)
            centre_y_m = y_m - radius_m * math.sin(heading_rad)
            band_m = _circle_band_m(sky, centre_x_m, centre_y_m, moves.circle_radius_m)
            enters = max(span_m[0], band_m[0] - allowance_m) <= min(span_m[1], band_m[1])
            gain_m = max(span_m[0] - band_m[0], band_m[1] - span_m[1])
            if enters and band_m[0] <= band_m[1] and gain_m > OTHER_ALTITUDES_M:
                for onward in CIRCLE_EXITS:
                    exit_rad = heading_rad + sense * onward * HEADING_RAD
                    exit_x_m = centre_x_m - radius_m * math.cos(exit_rad)
                    exit_y_m = centre_y_m + radius_m * math.sin(exit_rad)
                    circling_m = moves.circle_radius_m * (TAU + onward * HEADING_RAD)
                    starts.append((exit_x_m, exit_y_m, exit_rad, band_m, circling_m, sense))

    count = 0
    for from_x_m, from_y_m, to_rad, from_span_m, extra_m, sense in starts:
        start = from_x_m, from_y_m, to_rad
        lowest_m, highest_m = _span_after_m(sky, moves, start, from_span_m, moves.edge_m, cost_m + extra_m)
        if lowest_m <= highest_m:
            found.x_m[count] = from_x_m + moves.edge_m * math.sin(to_rad)
            found.y_m[count] = from_y_m + moves.edge_m * math.cos(to_rad)
            found.heading_rad[count] = to_rad % TAU
            found.lowest_m[count], found.highest_m[count] = lowest_m, highest_m
            found.cost_m[count] = cost_m + extra_m + moves.edge_m
            found.sense[count] = sense
            count += 1
    return count


@compiled
def _state(sky: Sky, cells: Grid, x_m: float, y_m: float, heading_rad: float) -> int:
    """The cell and the heading as one number, or -1 off the grid. Over steep ground a cell is cut in four."""
    row = math.floor(2 * (y_m - cells.south_m) / cells.cell_m)
    column = math.floor(2 * (x_m - cells.west_m) / cells.cell_m)
    if not (0 <= row < 2 * cells.rows and 0 <= column < 2 * cells.columns):
        return -1
    node = _node(sky.ground, x_m, y_m)
    relief_m = sky.corridor_m[node] - sky.low_m[node] if sky.ground.rows else 0.0
    if relief_m < STEEP_SHARE * (sky.max_height_m - sky.min_height_m):
        row, column = row - row % 2, column - column % 2
    return int(
        (row * 2 * cells.columns + column) * HEADINGS + int(heading_rad / HEADING_RAD + 0.5) % HEADINGS
    )


@compiled
def search(
    sky: Sky, moves: Moves, cells: Grid, labels: Labels, starts: int, found: Labels, goal: Goal, most_m: float
) -> int:
    """Grows the first `starts` labels until the goal is well reached, or everywhere. Returns the count."""
    states = 4 * cells.rows * cells.columns * HEADINGS
    cheapest = np.full(states, -1)
    lowest_m, highest_m = np.full(states, math.inf), np.full(states, -math.inf)  # of all its labels
    outdone = np.zeros(len(labels.x_m), np.bool_)
    queue = [(0.0, start) for start in range(starts)]
    count, arrived = starts, 0
    while queue and arrived < ENOUGH_ARRIVALS and count + len(found.x_m) <= len(labels.x_m):
        label = heapq.heappop(queue)[1]
        if outdone[label]:
            continue
        if not math.isnan(goal.x_m):
            arrived += _last_leg(sky, moves, labels, label, goal)[0] < math.inf
        for child in range(_children(sky, moves, labels, label, found)):
            x_m, y_m, cost_m = found.x_m[child], found.y_m[child], found.cost_m[child]
            low_m, high_m = found.lowest_m[child], found.highest_m[child]
            state = _state(sky, cells, x_m, y_m, found.heading_rad[child])
            left_m = 0.0
            if not math.isnan(goal.x_m):
                left_m = abs(math.hypot(goal.x_m - x_m, goal.y_m - y_m) - abs(goal.radius_m))
            if state < 0 or cost_m + left_m > most_m:
                continue

            rival = cheapest[state]
            if rival < 0 or cost_m < labels.cost_m[rival] - moves.edge_m / 4:
                cheapest[state] = count
                if rival >= 0 and low_m <= labels.lowest_m[rival] and high_m >= labels.highest_m[rival]:
                    outdone[rival] = True
            elif max(lowest_m[state] - low_m, high_m - highest_m[state]) < OTHER_ALTITUDES_M:
                continue
            lowest_m[state], highest_m[state] = min(lowest_m[state], low_m), max(highest_m[state], high_m)

            labels.x_m[count], labels.y_m[count], labels.cost_m[count] = x_m, y_m, cost_m
            labels.lowest_m[count], labels.highest_m[count] = low_m, high_m
            labels.heading_rad[count], labels.sense[count] = found.heading_rad[child], found.sense[child]
            labels.parent[count] = label
            heapq.heappush(queue, (cost_m + left_m, count))
            count += 1
    return count
