"""The way from home to a ring and back."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import TAU, Bools, Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.pathfinder import Pathfinder
from loiterplan_core.flight.performance import EXTRA_LAPS, Performance
from loiterplan_core.flight.profile import CUSHION_M, profile, straight_change_m
from loiterplan_core.flight.steps import Ring

_BEARINGS_RAD = np.arange(16) * TAU / 16
_COMPASS = np.column_stack([np.sin(_BEARINGS_RAD), np.cos(_BEARINGS_RAD)])
MIN_LEG_M = 30.0
TRIES = 5  # of each kind of route


@dataclass(frozen=True, eq=False)
class Route:
    """Rows of x, y and altitude. Every ring is flown clockwise."""

    outbound_m: Floats  # home, the takeoff point, waypoints, and last the point where it joins the ring
    inbound_m: Floats  # where it leaves the ring, then waypoints

    @property
    def length_m(self) -> float:
        return length_m(self.outbound_m) + length_m(self.inbound_m)


def length_m(line_m: Floats) -> float:
    return float(np.hypot(*np.diff(line_m[:, :2], axis=0).T).sum())


class Router:
    """`performance` is the least able in the fleet, so that any aircraft can fly any route."""

    def __init__(
        self, airspace: Airspace, airfield: Airfield, performance: Performance, laps: int, bounds_m: Floats
    ) -> None:
        self.airspace, self.airfield, self.performance = airspace, airfield, performance
        self.laps, self.bounds_m = laps, bounds_m
        self._routes: dict[Ring, Route | None] = {}
        self._pathfinders: dict[bool, Pathfinder] = {}
        self._lock = threading.Lock()

    def obstacle(self, ring: Ring) -> str | None:
        """Why no sortie can fly the ring: "endurance" or "route". None if one can."""
        airspace, airfield = self.airspace, self.airfield
        distance_m = math.dist(ring[:2], airfield.home_m[:2])
        if self.performance.most_laps(ring.radius_m, 2 * abs(distance_m - ring.radius_m)) < self.laps:
            return "endurance"
        if airspace.ground is None and airspace.zones is None:
            # Open sky always has a route, and none is longer than this.
            terminal_m = math.dist(airfield.takeoff_m[:2], airfield.home_m[:2]) + math.dist(
                airfield.arrival_m, airfield.home_m[:2]
            )
            longest_m = 2 * (distance_m + 2 * ring.radius_m + terminal_m + 6 * airspace.turn_radius_m)
            if (
                self.performance.most_laps(
                    ring.radius_m, longest_m + 2 * ring.altitude_m / self.performance.gradient
                )
                >= self.laps
            ):
                return None
        route = self.route(ring)
        if route is None:
            return "route"
        return "endurance" if self.performance.most_laps(ring.radius_m, route.length_m) < self.laps else None

    def longest_radius_m(self, x_m: float, y_m: float) -> float:
        """A guess at the largest ring about a centre that the endurance allows, for the search to aim at."""
        airfield, performance = self.airfield, self.performance
        transit_m = math.dist((x_m, y_m), airfield.takeoff_m[:2]) + math.dist((x_m, y_m), airfield.arrival_m)
        transit_m += math.dist(airfield.home_m[:2], airfield.takeoff_m[:2]) + 2 * self.airspace.turn_radius_m
        lap_s = performance.ring_time_s(transit_m) / (self.laps + EXTRA_LAPS)
        return float(np.interp(lap_s, *self._radius_by_lap_time))

    @cached_property
    def _radius_by_lap_time(self) -> tuple[Floats, Floats]:
        radii_m = np.geomspace(self.airspace.limits.min_radius_m, self.airspace.limits.max_radius_m + 10, 32)
        return np.array([self.performance.slowest_lap_s(radius_m) for radius_m in radii_m.tolist()]), radii_m

    def route(self, ring: Ring) -> Route | None:
        """The simplest route, flown at the ring's own level where the ground allows."""
        if ring not in self._routes:
            inbound_m = self._inbound(ring, None)
            outbound_m = None if inbound_m is None else self._outbound(ring, None)
            self._routes[ring] = (
                None if inbound_m is None or outbound_m is None else Route(outbound_m, inbound_m)
            )
        return self._routes[ring]

    def routes(self, ring: Ring, others: list[Ring]) -> list[Route]:
        """That route, and others that creep along the floor beneath the other rings, out, back or both."""
        simplest = self.route(ring)
        if simplest is None or not others:
            return [simplest] if simplest else []
        outs_m = [
            track
            for track in (simplest.outbound_m, self._outbound(ring, np.array(others)))
            if track is not None
        ]
        backs_m = [
            track
            for track in (simplest.inbound_m, self._inbound(ring, np.array(others)))
            if track is not None
        ]
        return [Route(out_m, back_m) for out_m in outs_m for back_m in backs_m]

    def _outbound(self, ring: Ring, beneath: Floats | None) -> Floats | None:
        airspace, home_m, start_m = self.airspace, self.airfield.home_m, self.airfield.takeoff_m
        gradient, altitude_m = self.performance.gradient, ring.altitude_m
        joins_m = np.array(ring[:2]) + ring.radius_m * _COMPASS
        joins_m = joins_m[self._clear_at(joins_m, altitude_m)]
        # Arriving along the ring's own direction needs no sharp turn.
        onward = (joins_m - ring[:2])[:, ::-1] * (1, -1)
        penalty_m = self._turning_m(joins_m - start_m[:2], onward) + self._crowding_m(
            joins_m, altitude_m, beneath
        )
        cruise_m = altitude_m if beneath is None else -math.inf
        for _, corners_m in self._ways(
            True, joins_m, altitude_m, penalty_m, abs(altitude_m - start_m[2]) / gradient
        ):
            track_m = profile(
                airspace, corners_m, gradient, start_m[2], (altitude_m, altitude_m), cruise_m, True
            )
            if track_m is not None and airspace.clears_turns(np.vstack([home_m, track_m]), joins_circle=True):
                return np.vstack([home_m, track_m])
        return None

    def _inbound(self, ring: Ring, beneath: Floats | None) -> Floats | None:
        airspace, airfield, centre_m = self.airspace, self.airfield, np.array(ring[:2])
        gradient, altitude_m = self.performance.gradient, ring.altitude_m
        # An autopilot leaves on the tangent only towards a point well outside the ring: 1.2 radii for PX4.
        gate_radius_m = ring.radius_m + max(airspace.turn_radius_m, 0.25 * ring.radius_m, MIN_LEG_M)
        exit_rad = _BEARINGS_RAD - math.acos(ring.radius_m / gate_radius_m)
        exits_m = centre_m + ring.radius_m * np.column_stack([np.sin(exit_rad), np.cos(exit_rad)])
        gates_m = centre_m + gate_radius_m * _COMPASS
        shares, tangent_m = np.linspace(0, 1, 9), math.dist(exits_m[0], gates_m[0])
        floor_m, ceiling_m = airspace.leg_band_m(
            (exits_m + shares[:, None, None] * (gates_m - exits_m)).reshape(-1, 2)
        )
        bands_m = (np.reshape(band_m - altitude_m, (len(shares), -1)) for band_m in (floor_m, ceiling_m))
        change_m = straight_change_m(next(bands_m), next(bands_m), shares, gradient * tangent_m)
        usable = ~np.isnan(change_m)
        if airspace.zones is not None:
            usable &= airspace.zones.clears_legs(exits_m, gates_m, airspace.leg_margin_m)
        exits_m, gates_m, change_m = exits_m[usable], gates_m[usable], change_m[usable]

        lowest_m, highest_m = self._arrival_band_m
        if beneath is not None:
            highest_m = min(highest_m, lowest_m + (0 if airspace.ground is None else CUSHION_M))
        run_m = max(lowest_m - altitude_m, altitude_m - highest_m, 0) / gradient
        penalty_m = self._turning_m(gates_m - exits_m, airfield.arrival_m - gates_m)
        penalty_m += self._crowding_m(gates_m, altitude_m, beneath) + self._crowding_m(
            exits_m, altitude_m, beneath
        )
        cruise_m = altitude_m if beneath is None else -math.inf
        for end, way_m in self._ways(False, gates_m, altitude_m + change_m, penalty_m, run_m):
            corners_m = np.vstack([exits_m[end], way_m[::-1]])
            track_m = profile(
                airspace, corners_m, gradient, altitude_m, (lowest_m, highest_m), cruise_m, False
            )
            if track_m is not None and airspace.clears_turns(
                track_m, joins_circle=airfield.final_m is not None
            ):
                return track_m
        return None

    @cached_property
    def _arrival_band_m(self) -> tuple[float, float]:
        """The altitudes at which an aircraft may come back to the hold or the approach circle."""
        airspace, airfield = self.airspace, self.airfield
        floor_m = float(airspace.leg_band_m(airfield.arrival_m[None])[0][0])
        lowest_m = max(floor_m, airfield.circle.altitude_m, airfield.home_m[2] + 1)
        return lowest_m, airspace.ground_under_circle_m(*airfield.circle[:3])[
            0
        ] + airspace.limits.max_height_m

    def _clear_at(self, points_m: Floats, altitude_m: float) -> Bools:
        airspace = self.airspace
        floor_m, ceiling_m = airspace.leg_band_m(points_m)
        clear = (floor_m <= altitude_m + 1e-6) & (altitude_m - 1e-6 <= ceiling_m)
        if airspace.zones is not None:
            clear &= airspace.zones.clears_points(points_m, airspace.turn_margin_m)
        return clear

    def _crowding_m(self, points_m: Floats, altitude_m: float, rings: Floats | None) -> Floats:
        """A penalty for joining or leaving near a ring that is not well above."""
        if rings is None:
            return np.zeros(len(points_m))
        limits = self.airspace.limits
        rings = rings[rings[:, 3] < altitude_m + limits.vertical_separation_m - 1e-6]
        gap_m = np.abs(np.linalg.norm(points_m[:, None] - rings[:, :2], axis=2) - rings[:, 2])
        room_m = 2 * (limits.horizontal_separation_m + self.airspace.turn_margin_m)
        return np.asarray(10 * np.maximum(room_m - gap_m.min(axis=1, initial=math.inf), 0))

    def _turning_m(self, before: Floats, after: Floats) -> Floats:
        """A penalty, in metres, for the turn between two directions."""
        cross, dot = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0], np.sum(before * after, axis=1)
        return np.asarray(2 * self.airspace.turn_radius_m * np.arctan2(cross, dot) ** 2)

    def _ways(
        self, outbound: bool, ends_m: Floats, altitude_m: float | Floats, penalty_m: Floats, run_m: float
    ) -> Iterator[tuple[int, Floats]]:
        """Lines clear of zones from the airfield to one of `ends_m`, with room to climb, simplest first."""
        if not len(ends_m):
            return
        airspace, airfield = self.airspace, self.airfield
        start_m = airfield.takeoff_m[:2] if outbound else airfield.arrival_m
        shortest_m = max(MIN_LEG_M, airspace.turn_radius_m)
        direct_m = np.hypot(*(ends_m - start_m).T)
        order = np.argsort(direct_m + penalty_m, kind="stable")
        for end in order[direct_m[order] >= max(run_m, shortest_m)][:TRIES].tolist():
            way_m = np.array([start_m, ends_m[end]])
            if airspace.clears_zones(way_m):
                yield end, way_m

        if airspace.ground is not None or airspace.zones is not None:
            pathfinder = self._pathfinder(outbound)
            targets_m = np.column_stack([ends_m, np.full(len(ends_m), altitude_m)])
            costs_m = pathfinder.rough_costs_m(targets_m) + penalty_m
            for end in np.argsort(costs_m, kind="stable")[: 2 * TRIES].tolist():
                for way_m in pathfinder.paths_m(targets_m[end]) if math.isfinite(costs_m[end]) else ():
                    if length_m(way_m) >= shortest_m and airspace.clears_zones(way_m):
                        yield end, way_m

        # A dog-leg makes room to climb or descend.
        if direct_m.min() < 1.5 * run_m + 2 * shortest_m:
            reaches_m = (run_m + 8 * shortest_m) * np.array([0.35, 0.6, 1.0])
            vias_m = (start_m + reaches_m[:, None, None] * _COMPASS).reshape(-1, 2)
            vias_m = vias_m[np.isfinite(airspace.ground_under_leg_m(vias_m)[0])]
            if airspace.zones is not None:
                vias_m = vias_m[airspace.zones.clears_points(vias_m, airspace.leg_margin_m)]
            second_m = np.linalg.norm(vias_m[:, None] - ends_m, axis=2)
            total_m = np.hypot(*(vias_m - start_m).T)[:, None] + second_m
            total_m[(total_m < run_m + 1) | (second_m < 2 * airspace.turn_radius_m)] = np.inf
            for pick in np.argsort(total_m + penalty_m, axis=None, kind="stable")[: 4 * TRIES]:
                via, end = divmod(int(pick), len(ends_m))
                way_m = np.array([start_m, vias_m[via], ends_m[end]])
                if np.isfinite(total_m[via, end]) and airspace.clears_zones(way_m):
                    yield end, way_m

    def _pathfinder(self, outbound: bool) -> Pathfinder:
        airfield = self.airfield
        with self._lock:
            if outbound not in self._pathfinders:
                source_m = (
                    airfield.takeoff_m
                    if outbound
                    else np.append(airfield.arrival_m, np.mean(self._arrival_band_m))
                )
                self._pathfinders[outbound] = Pathfinder(
                    self.airspace, self.bounds_m, source_m, self.performance.gradient, outbound
                )
            return self._pathfinders[outbound]
