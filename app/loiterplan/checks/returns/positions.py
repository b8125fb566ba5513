"""Aircraft at many points of a flight or of its returns, a row each."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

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


class _Piece(NamedTuple):
    """Points along one step."""

    place_m: Floats
    heading_rad: Floats
    risen: Floats  # the share of the step's change of altitude that is made
    to_end_m: Floats
    end_m: Floats
    length_m: float


def along_flight(flight: PlannedFlight, gradient: float) -> Aircraft:
    """From the takeoff to the last waypoint."""
    places = [flight.plan.home, *flight.steps]
    points_m = np.column_stack(flight.plan.frame.to_metres([p.lon for p in places], [p.lat for p in places]))
    _require_bounded(flight, points_m, gradient)
    altitudes_m = np.array([0, *(step.altitude_m for step in flight.steps)])
    rises_m, pieces = np.diff(altitudes_m), list[_Piece]()
    for index, step in enumerate(flight.steps):
        here_m = pieces[-1].end_m if pieces else points_m[0]
        if isinstance(step, Ring):
            pieces.append(
                _round_ring(step, here_m, points_m[index + 1 : index + 3], abs(rises_m[index]) / gradient)
            )
        else:
            pieces.append(_along_leg(here_m, points_m[index + 1]))
    place_m, heading_rad, risen, to_end_m = map(
        np.concatenate, zip(*(piece[:4] for piece in pieces), strict=True)
    )
    steps = np.repeat(np.arange(len(pieces)), [len(piece.risen) for piece in pieces])
    flown_m = np.cumsum([piece.length_m for piece in pieces])
    left_m = to_end_m + flown_m[-1] - flown_m[steps]
    return Aircraft(place_m, altitudes_m[steps] + risen * rises_m[steps], heading_rad, place_m, steps, left_m)


def _along_leg(start_m: Floats, end_m: Floats) -> _Piece:
    length_m = math.dist(start_m, end_m)
    share = np.linspace(0, 1, math.ceil(length_m / SPACING_M) + 1)
    heading_rad = np.full(len(share), bearing_of(end_m - start_m))
    place_m = start_m + share[:, None] * (end_m - start_m)
    return _Piece(place_m, heading_rad, share, (1 - share) * length_m, end_m, length_m)


def _round_ring(ring: Ring, entry_m: Floats, centre_and_next_m: Floats, climb_m: float) -> _Piece:
    """Any climb at its slowest, which takes `climb_m` of the circle, and then a whole lap."""
    centre_m, next_m = centre_and_next_m
    sense = 1 if ring.clockwise else -1
    exit_rad = leaving_rad(centre_m, np.array(sense * ring.radius_m), next_m)
    along_m = np.arange(0, climb_m + TAU * ring.radius_m, SPACING_M)
    bearing_rad = bearing_of(entry_m - centre_m) + sense * along_m / ring.radius_m
    to_exit_m = ring.radius_m * (sense * (exit_rad - bearing_rad) % TAU)
    return _Piece(
        centre_m + ring.radius_m * towards(bearing_rad),
        bearing_rad + sense * TAU / 4,
        np.minimum(along_m / (climb_m + 1e-9), 1),
        to_exit_m,
        centre_m + ring.radius_m * towards(exit_rad),
        to_exit_m[0] + TAU * ring.radius_m * ring.laps,
    )
