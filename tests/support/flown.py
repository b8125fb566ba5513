"""Measure a simulated flight against its plan, in metres east and north of home."""

import math

import numpy as np
import shapely

from loiterplan_io.frame import LocalFrame
from loiterplan_io.missions import mission_files
from loiterplan_io.plan import tracks

TURNS = 18


class Flown:
    def __init__(self, plan, uav, log):
        self.plan, self.uav, self.frame = plan, uav, LocalFrame(plan.home.lon, plan.home.lat)
        time_s, lon, lat, elevation_m, item, bank, speed_mps = np.array(log["rows"]).T
        moving = np.flatnonzero(speed_mps > 1)
        part = slice(moving[0], moving[-1] + 1)
        self.time_s, self.item = time_s[part] - time_s[moving[0]], item[part].astype(int)
        self.xy_m = np.column_stack(self.frame.to_metres(lon, lat))[part]
        self.altitude_m, self.bank_deg = (elevation_m - elevation_m[0])[part], np.degrees(bank[part])

        rows = mission_files(plan)[f"{uav.id}.waypoints"].splitlines()[1:]
        commands = [int(row.split("\t")[3]) for row in rows]
        first_lap, restore_speed = commands.index(TURNS), len(commands) - 1 - commands[::-1].index(178)
        first_back = commands.index(16, first_lap)
        self.waypoints_passed = np.cumsum([0, 0, *(command == 16 for command in commands[1:])])[self.item]
        self.outbound = self.item < first_lap - 1
        self.on_ring = ~self.outbound & (self.item < first_back)
        self.inbound = (self.item >= first_back) & (self.item < restore_speed)
        self.at_home = self.item > restore_speed
        if plan.airfield.approach is None:  # the return to launch ends the mission
            self.at_home = np.arange(len(self.item)) > np.flatnonzero(self.inbound)[-1]
            self.outbound &= ~self.at_home

    def metres(self, track):
        return np.column_stack([*self.frame.to_metres(track[:, 0], track[:, 1]), track[:, 2]])

    def from_centre_m(self, circle):
        return self.xy_m - np.array(self.frame.to_metres(circle.lon, circle.lat))

    def ring(self):
        """The best circle through the laps after the first, against the plan's."""
        offset_m = self.from_centre_m(self.uav)[self.on_ring]
        turned = np.abs(np.unwrap(np.arctan2(*offset_m.T)) - math.atan2(*offset_m[0])) / math.tau
        steady = (turned >= 1) & (turned < math.floor(turned[-1]))
        points_m = offset_m[steady]
        design = np.column_stack([2 * points_m, np.ones(len(points_m))])
        x_m, y_m, rest = np.linalg.lstsq(design, (points_m**2).sum(axis=1))[0]
        astray_m = np.abs(np.hypot(*offset_m.T) - self.uav.radius_m)
        return {
            "centre_off_m": math.hypot(x_m, y_m),
            "radius_off_m": math.sqrt(rest + x_m**2 + y_m**2) - self.uav.radius_m,
            "altitude_off_m": self.altitude_m[self.on_ring][steady].mean() - self.uav.altitude_m,
            "steady_astray_m": astray_m[steady].max(),
            "joining_astray_m": astray_m.max(),
            "laps": turned[-1],
            "lap_s": np.ptp(self.time_s[self.on_ring][steady]) / np.ptp(turned[steady]),
        }

    def outside_corridor_m(self):
        """How far each sample lies beyond the room that the plan keeps for it; negative is inside."""
        plan, limits, points = self.plan, self.plan.limits, shapely.points(self.xy_m)
        downwind_mps = self.uav.airspeed_mps + limits.wind_mps
        turn_m = max(
            downwind_mps**2 / (9.80665 * math.tan(math.radians(limits.max_bank_deg))), 3 * downwind_mps
        )
        legs = [
            tracks.outbound_track(plan, self.uav),
            tracks.inbound_track(self.uav),
            tracks.final_track(plan),
        ]
        beyond_m = [shapely.distance(self._line(leg), points) - turn_m for leg in legs if len(leg)]
        approach = plan.airfield.approach
        for leg, joins_circle in zip(legs, (True, approach is not None), strict=False):
            corners_m = self.metres(leg)[:, :2]
            runs_m = np.diff(corners_m, axis=0)
            sharp_m = corners_m[1:-1][(runs_m[:-1] * runs_m[1:]).sum(axis=1) < 0]
            turns_m = [*sharp_m, corners_m[-1]] if joins_circle else sharp_m
            beyond_m += [np.hypot(*(self.xy_m - corner_m).T) - 2 * turn_m for corner_m in turns_m]
        if approach:
            beyond_m.append(np.hypot(*self.from_centre_m(approach).T) - approach.radius_m - turn_m)
        home_circle = (approach, approach.radius_m) if approach else (plan.home, plan.airfield.hold_radius_m)
        for circle, radius_m in ((self.uav, self.uav.radius_m), home_circle):
            beyond_m.append(np.abs(np.hypot(*self.from_centre_m(circle).T) - radius_m))
        return np.min(beyond_m, axis=0) - limits.tracking_error_m

    def _line(self, track):
        return shapely.linestrings(self.metres(track)[:, :2])

    def above_legs_m(self, phase):
        """Flown less planned altitude, at the nearest point of the legs of "outbound" or "inbound"."""
        flown = getattr(self, phase)
        track = tracks.outbound_track(self.plan, self.uav)
        legs_m = self.metres(track if phase == "outbound" else tracks.inbound_track(self.uav))
        # The leg in hand is the one that ends at the mission's item; just after a turn, the one before.
        ends = self.waypoints_passed[flown] - (0 if phase == "outbound" else len(track) - 1)
        gaps_m, heights_m = [], []
        for end in (ends, ends + 1):
            first, second = legs_m[np.maximum(end - 1, 0)], legs_m[np.maximum(end, 1)]
            run_m, offset_m = (second - first)[:, :2], self.xy_m[flown] - first[:, :2]
            share = np.clip((run_m * offset_m).sum(axis=1) / (run_m**2).sum(axis=1), 0, 1)
            gaps_m.append(np.hypot(*(offset_m - share[:, None] * run_m).T))
            heights_m.append(first[:, 2] + share * (second - first)[:, 2])
        return self.altitude_m[flown] - np.where(gaps_m[0] < gaps_m[1], *heights_m)

    def return_s(self):
        """From launch to the last inbound waypoint."""
        return self.time_s[self.inbound][-1]
