"""One flight in the plan's frame: its legs, its rings and its corners. Altitudes are above home."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from loiterplan.checks import physics
from loiterplan.checks.findings import CannotJudge
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.plan import flights, tracks
from loiterplan_io.plan.document import Aircraft, Airfield, PlanDocument

FARTHEST_M = 500_000  # the frame stretches by a thousandth here
LEVEL_M = 0.5  # a ring this near the altitude of its entry is no climb
TANGENT_WITHIN_RAD = math.radians(10)
_SQUARE_RAD = math.pi / 2 + 1e-3  # stored coordinates blur a right angle


def in_frame(plan: PlanDocument, who: str, rows: ArrayLike) -> Floats:
    """Rows of longitude, latitude and altitude as rows of x, y and altitude."""
    lon, lat, altitude_m = np.reshape(np.asarray(rows, dtype=float), (-1, 3)).T
    x_m, y_m = plan.frame.to_metres(lon, lat)
    farthest_m = np.hypot(x_m, y_m).max(initial=0)
    if not farthest_m <= FARTHEST_M:
        raise CannotJudge(
            f"{who} reaches {farthest_m / 1000:,.0f} km from the plan's origin; "
            f"nothing beyond {FARTHEST_M // 1000} km can be checked"
        )
    return np.column_stack([x_m, y_m, altitude_m])


def turn_rad(from_rad: float, to_rad: float) -> float:
    """The size of the smaller turn between two headings."""
    return abs(math.remainder(to_rad - from_rad, TAU))


@dataclass(frozen=True)
class Circle:
    x_m: float
    y_m: float
    radius_m: float

    def bearing_rad(self, point: Floats) -> float:
        return math.atan2(point[0] - self.x_m, point[1] - self.y_m)

    def off_tangent_rad(self, leg: "Leg", clockwise: bool) -> float:
        """How far a leg that ends on the circle is from the direction in which the circle is flown."""
        return turn_rad(leg.heading_rad, self.bearing_rad(leg.end) + (1 if clockwise else -1) * math.pi / 2)


class Leg(NamedTuple):
    """The straight line to a waypoint, from the waypoint or the ring's exit before it."""

    step: int
    start: Floats
    end: Floats

    @property
    def length_m(self) -> float:
        return math.dist(self.start[:2], self.end[:2])

    @property
    def heading_rad(self) -> float:
        return math.atan2(self.end[0] - self.start[0], self.end[1] - self.start[1])


class Circling(NamedTuple):
    step: int
    ring: flights.Ring
    circle: Circle
    entry: Floats
    exit: Floats

    @property
    def climb_m(self) -> float:
        change_m = float(self.ring.altitude_m - self.entry[2])
        return change_m if abs(change_m) > LEVEL_M else 0.0

    @property
    def onward_rad(self) -> float:
        """From the entry on to the exit, after the whole laps."""
        turned_rad = self.circle.bearing_rad(self.exit) - self.circle.bearing_rad(self.entry)
        return (turned_rad if self.ring.clockwise else -turned_rad) % TAU

    @property
    def length_m(self) -> float:
        return self.ring.radius_m * (TAU * self.ring.laps + self.onward_rad)


def parts_of(
    plan: PlanDocument, who: str, steps: Sequence[flights.Step], start: Floats | None
) -> list[Leg | Circling]:
    """One part for each step, flown from `start`. With no start, a first waypoint has no part."""
    points = in_frame(plan, who, [(step.lon, step.lat, step.altitude_m) for step in steps])
    parts: list[Leg | Circling] = []
    here = start
    for index, (step, point) in enumerate(zip(steps, points, strict=True)):
        if isinstance(step, flights.Ring):
            following = steps[index + 1]
            leaves = in_frame(plan, who, tracks.exit_point(step, following.lon, following.lat))[0]
            circle = Circle(point[0], point[1], step.radius_m)
            parts.append(Circling(index, step, circle, leaves if here is None else here, leaves))
            here = leaves
            continue
        if here is not None:
            parts.append(Leg(index, here, point))
        here = point
    length_m = sum(part.length_m for part in parts if isinstance(part, Leg))
    if length_m > FARTHEST_M:
        raise CannotJudge(
            f"{who} is {length_m / 1000:,.0f} km long; at most {FARTHEST_M // 1000} km can be checked"
        )
    return parts


@dataclass(frozen=True, eq=False)
class Track:
    plan: PlanDocument
    aircraft: Aircraft
    airfield: Airfield
    uav: flights.Uav
    flight: flights.Flight

    @property
    def id(self) -> str:
        return self.flight.id

    @cached_property
    def home(self) -> Floats:
        return np.asarray(in_frame(self.plan, "home", (self.plan.home.lon, self.plan.home.lat, 0))[0])

    @cached_property
    def parts(self) -> list[Leg | Circling]:
        """One for each step. The first is the takeoff."""
        return parts_of(self.plan, f"the track of {self.id}", self.flight.steps, self.home)

    @cached_property
    def legs(self) -> list[Leg]:
        """Those after the takeoff."""
        return [part for part in self.parts[1:] if isinstance(part, Leg)]

    @cached_property
    def rings(self) -> list[Circling]:
        return [part for part in self.parts if isinstance(part, Circling)]

    @property
    def takeoff(self) -> Leg:
        assert isinstance(self.parts[0], Leg)
        return self.parts[0]

    @cached_property
    def final(self) -> Floats:
        """The two ends of the glide to home; empty where the pilot lands."""
        return in_frame(self.plan, "the final glide", tracks.final_track(self.plan))

    @cached_property
    def along_m(self) -> Floats:
        """The distance flown from the takeoff point to the end of each step."""
        return np.cumsum([0.0, *(part.length_m for part in self.parts[1:])])

    @cached_property
    def corners_rad(self) -> dict[int, float]:
        """By step, the turn at each waypoint that lies between two legs."""
        return {
            before.step: turn_rad(before.heading_rad, after.heading_rad)
            for before, after in pairwise(self.parts)
            if isinstance(before, Leg) and isinstance(after, Leg)
        }

    @cached_property
    def landing_circle(self) -> Circle:
        approach = self.airfield.approach
        if approach is None:
            return Circle(self.home[0], self.home[1], self.airfield.hold_radius_m)
        x_m, y_m, _ = in_frame(self.plan, "the approach circle", (approach.lon, approach.lat, 0))[0]
        return Circle(x_m, y_m, approach.radius_m)

    @property
    def landing_circle_name(self) -> str:
        return "the hold round home" if self.airfield.approach is None else "the approach circle"

    @property
    def turn_radius_m(self) -> float:
        return physics.swing_radius_m(self.uav, self.plan.limits)

    @property
    def swing_m(self) -> float:
        """How far from a leg the aircraft may be as it turns on to it or off it."""
        return self.turn_radius_m + self.plan.limits.tracking_error_m

    @property
    def climb_out_m(self) -> float:
        """How far from the takeoff point the floor is lower than usual."""
        limits = self.plan.limits
        return 2 * limits.min_height_m / self.aircraft.climb_mps * (self.uav.airspeed_mps + limits.wind_mps)

    def floor_m(self, along_m: float) -> float:
        """The least height above the ground, so far along from the takeoff point."""
        return float(
            np.interp(along_m, (0, self.climb_out_m), (physics.LOW_FLOOR_M, self.plan.limits.min_height_m))
        )

    def name(self, part: Leg | Circling) -> str:
        return f"the {'leg to' if isinstance(part, Leg) else 'ring at'} step {part.step} of {self.id}"

    def joins(self) -> Iterator[tuple[str, Leg, float]]:
        """Each circle that is joined: its name, the leg to it, and how far that is off its tangent."""
        for ring in self.rings:
            leg = self.parts[ring.step - 1]
            assert isinstance(leg, Leg)
            yield f"the ring at step {ring.step}", leg, ring.circle.off_tangent_rad(leg, ring.ring.clockwise)
        if approach := self.airfield.approach:
            off_rad = self.landing_circle.off_tangent_rad(self.legs[-1], approach.clockwise)
            yield "the approach circle", self.legs[-1], off_rad

    def wide_turns(self) -> Iterator[tuple[str, Floats]]:
        """Each place where it may swing out by twice its turn radius."""
        for leg in (self.takeoff, *self.legs):
            if self.corners_rad.get(leg.step, 0) > _SQUARE_RAD:
                yield f"the sharp corner at step {leg.step} of {self.id}", leg.end
        for circle, leg, off_rad in self.joins():
            if off_rad > TANGENT_WITHIN_RAD:
                yield f"the turn of {self.id} on to {circle}", leg.end
