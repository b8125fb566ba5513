"""One aircraft's sortie in the plan's frame, and the times that it may take."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loiterplan.checks import physics
from loiterplan.checks.findings import CannotJudge
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Aircraft, Airfield, PlanDocument
from loiterplan_io.plan.flights import MonitorUav, Sortie

FARTHEST_M = 500_000  # the frame stretches by a thousandth here
_SQUARE_WITHIN = 1e-3  # radians; stored coordinates blur a right angle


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


def leg_lengths_m(track: Floats) -> Floats:
    return np.hypot(np.diff(track[:, 0]), np.diff(track[:, 1]))


def sharp_corners(track: Floats) -> Floats:
    """The points where it turns by more than 90°, and so swings out by up to twice its turn radius."""
    headings = np.diff(track[:, :2], axis=0) / leg_lengths_m(track)[:, None]
    return np.asarray(track[1:-1][np.sum(headings[:-1] * headings[1:], axis=1) < -_SQUARE_WITHIN])


@dataclass(frozen=True)
class Circle:
    x_m: float
    y_m: float
    radius_m: float


@dataclass(frozen=True)
class Timetable:
    """The earliest and the latest time, in two columns, at each point of the tracks."""

    outbound_s: Floats
    inbound_s: Floats


@dataclass(frozen=True)
class Flight:
    plan: PlanDocument
    aircraft: Aircraft
    airfield: Airfield
    uav: MonitorUav
    sortie: Sortie

    @cached_property
    def outbound(self) -> Floats:
        """Home, the takeoff point, then the waypoints up to the ring."""
        return self._track("outbound", tracks.outbound_track(self.plan, self.uav))

    @cached_property
    def inbound(self) -> Floats:
        """The exit from the ring, then the waypoints back."""
        return self._track("inbound", tracks.inbound_track(self.uav))

    @cached_property
    def final(self) -> Floats:
        """The glide to home; empty where the pilot lands."""
        return self._track("final", tracks.final_track(self.plan))

    @property
    def transits(self) -> dict[str, Floats]:
        """The tracks to which the rules for legs apply."""
        return {"outbound": self.outbound[1:], "inbound": self.inbound}

    @cached_property
    def landing_circle(self) -> Circle:
        approach = self.airfield.approach
        if approach is None:
            return Circle(self.outbound[0, 0], self.outbound[0, 1], self.airfield.hold_radius_m)
        x_m, y_m, _ = in_frame(self.plan, "the approach circle", (approach.lon, approach.lat, 0))[0]
        return Circle(x_m, y_m, approach.radius_m)

    @property
    def landing_circle_name(self) -> str:
        return "the hold round home" if self.airfield.approach is None else "the approach circle"

    @property
    def swing_m(self) -> float:
        """How far from a leg the aircraft may be as it turns on to it or off it."""
        return physics.swing_radius_m(self.uav, self.plan.limits) + self.plan.limits.tracking_error_m

    @property
    def wide_turns(self) -> Iterator[tuple[str, Floats]]:
        """Each place where it may swing out by twice its turn radius."""
        for name, track in (("outbound", self.outbound), ("inbound", self.inbound)):
            for corner in sharp_corners(track):
                yield f"a sharp corner on the {name} track of {self.uav.id}", corner
        yield f"the turn of {self.uav.id} on to its ring", self.outbound[-1]
        if self.airfield.approach:
            yield f"the turn of {self.uav.id} on to the approach circle", self.inbound[-1]

    @property
    def slowest_mps(self) -> float:
        airspeed_mps, wind_mps = self.uav.airspeed_mps, self.plan.limits.wind_mps
        if wind_mps >= 0.9 * airspeed_mps:
            raise CannotJudge(
                f"{self.uav.id} at {airspeed_mps:g} m/s may make no headway in a wind of {wind_mps:g} m/s"
            )
        return 0.9 * airspeed_mps - wind_mps

    @cached_property
    def times(self) -> Timetable:
        uav, limits, laps = self.uav, self.plan.limits, self.sortie.laps
        speeds_mps = np.array([1.05 * uav.airspeed_mps + limits.wind_mps, self.slowest_mps])

        def along(track: Floats) -> Floats:
            return np.outer(np.append(0, np.cumsum(leg_lengths_m(track))), 1 / speeds_mps)

        wide_m = min(limits.tracking_error_m, 1200 / uav.radius_m)
        fastest_lap_s = 0.98 * TAU * uav.radius_m / uav.airspeed_mps
        slowest_lap_s = 1.02 * (1 + wide_m / uav.radius_m) * physics.lap_s(uav, limits.wind_mps)
        on_ring_s = np.array([(laps - 0.25) * fastest_lap_s, (laps + 1.25) * slowest_lap_s])
        outbound_s = self.sortie.launch_s + along(self.outbound)
        return Timetable(outbound_s, outbound_s[-1] + on_ring_s + along(self.inbound))

    def _track(self, name: str, rows: Floats) -> Floats:
        who = f"the {name} track of {self.uav.id}"
        track = in_frame(self.plan, who, rows)
        length_m = leg_lengths_m(track).sum()
        if length_m > FARTHEST_M:
            raise CannotJudge(
                f"{who} is {length_m / 1000:,.0f} km long; at most {FARTHEST_M // 1000} km can be checked"
            )
        return track
