"""Aircraft at many points of a flight or of its returns, a row each."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from loiterplan.checks.findings import CannotJudge
from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.plan.flights import Ring

SPACING_M = 20.0
LONGEST_M = 1e6


@dataclass(frozen=True)
class Aircraft:
    place_m: Floats  # x and y
    altitude_m: Floats
    heading_rad: Floats
    ordered_m: Floats  # where its return was ordered
    step: Ints  # that it was flying then
    left_m: Floats  # of its flight then, on the last lap of any ring

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})


def towards(bearing_rad: Floats | float) -> Floats:
    return np.stack([np.sin(bearing_rad), np.cos(bearing_rad)], axis=-1)


def bearing_of(offset_m: Floats) -> Floats:
    return np.asarray(np.arctan2(offset_m[..., 0], offset_m[..., 1]))


def leaving_rad(centre_m: Floats, radius_m: Floats, next_m: Floats) -> Floats:
    """The bearing from a circle's centre at which it is left. A negative radius is anticlockwise."""
    offset_m = next_m - centre_m
    ratio = np.abs(radius_m) / np.maximum(np.linalg.norm(offset_m, axis=-1), np.abs(radius_m))
    return np.asarray(bearing_of(offset_m) - np.sign(radius_m) * np.arccos(ratio))


def _require_bounded(flight: PlannedFlight, points_m: Floats, gradient: float) -> None:
    length_m = np.linalg.norm(np.diff(points_m, axis=0), axis=1).sum()
    for index, ring in flight.rings.items():
        length_m += TAU * ring.radius_m + abs(ring.altitude_m - flight.steps[index - 1].altitude_m) / gradient
    if not length_m <= LONGEST_M:
        raise CannotJudge(f"the track of {flight.id} is too long to try returns all along it")


def along_flight(flight: PlannedFlight, gradient: float) -> Aircraft:
    """From the takeoff to the last waypoint. A ring has its climb at the slowest, and then a whole lap."""
    places = [flight.plan.home, *flight.steps]
    points_m = np.column_stack(flight.plan.frame.to_metres([p.lon for p in places], [p.lat for p in places]))
    _require_bounded(flight, points_m, gradient)
    here_m, altitude_m, pieces, lengths_m = points_m[0], 0.0, [], []
    for index, step in enumerate(flight.steps):
        goal_m = points_m[index + 1]
        if isinstance(step, Ring):
            sense, entry_rad = (1 if step.clockwise else -1), bearing_of(here_m - goal_m)
            exit_rad = leaving_rad(goal_m, np.array(sense * step.radius_m), points_m[index + 2])
            climb_m = abs(step.altitude_m - altitude_m) / gradient
            along_m = np.arange(0, climb_m + TAU * step.radius_m, SPACING_M)
            bearing_rad = entry_rad + sense * along_m / step.radius_m
            place_m, heading_rad = (
                goal_m + step.radius_m * towards(bearing_rad),
                bearing_rad + sense * TAU / 4,
            )
            to_end_m = step.radius_m * (sense * (exit_rad - bearing_rad) % TAU)
            here_m, length_m = (
                goal_m + step.radius_m * towards(exit_rad),
                to_end_m[0] + TAU * step.radius_m * step.laps,
            )
        else:
            climb_m = length_m = math.dist(here_m, goal_m)
            along_m = np.linspace(0, length_m, math.ceil(length_m / SPACING_M) + 1)
            heading_rad = np.full(len(along_m), bearing_of(goal_m - here_m))
            place_m, to_end_m, here_m = (
                here_m + along_m[:, None] * towards(heading_rad),
                length_m - along_m,
                goal_m,
            )
        heights_m = np.interp(along_m, (0, climb_m + 1e-9), (altitude_m, step.altitude_m))
        pieces.append((place_m, heights_m, heading_rad, np.full(len(along_m), index), to_end_m))
        lengths_m.append(length_m)
        altitude_m = step.altitude_m
    place_m, heights_m, heading_rad, steps, to_end_m = map(np.concatenate, zip(*pieces, strict=True))
    after_m = sum(lengths_m) - np.cumsum(lengths_m)
    return Aircraft(place_m, heights_m, heading_rad, place_m, steps, to_end_m + after_m[steps])
