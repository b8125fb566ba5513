"""The ground station of a simulated flight: what is the same for both autopilots."""

import math
import subprocess
from pathlib import Path

from pymavlink import mavutil

SAMPLE_S, TAKEOFF_S, HOLD_S = 0.2, 60, 120
AIRBORNE_M = 3
READY_TO_ARM = 1 << 28  # MAV_SYS_STATUS_PREARM_CHECK
SET_MODE, ARM, SET_INTERVAL = 176, 400, 511


class Pilot:
    """A subclass starts its simulator, and names its links, its modes and the message with the true state."""

    def __init__(self, command, orders, env=None):
        with Path("simulator.log").open("w") as log:
            self.process = subprocess.Popen(
                command, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self.orders, self.texts, self.time_s, self.item, self.returned_s = orders, [], 0.0, 0, None

    def connect(self):
        self.link = mavutil.mavlink_connection(self.LINK, source_system=254, retries=60, dialect="common")
        if self.orders.keep_log:
            self.link.setup_logfile("flight.tlog")
        assert self.link.wait_heartbeat(timeout=60), "the simulator did not start: see simulator.log"

    def command(self, command, *params):
        self.link.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))

    def messages(self):
        while message := self.link.recv_match(blocking=True, timeout=60):
            self.time_s = self.clock_s(message) or self.time_s
            if message.get_type() == "MISSION_CURRENT":
                self.item = message.seq
            elif message.get_type() == "STATUSTEXT":
                self.texts.append(f"{self.time_s:.0f} {message.text}")
            yield message
        raise TimeoutError(f"the simulator fell silent: {self.texts[-5:]}")

    def wait(self, kind, to, condition=lambda message: True):
        end_s = None
        for message in self.messages():
            if message.get_type() == kind and condition(message):
                return
            end_s = end_s or (self.time_s and self.time_s + 120)
            assert self.time_s <= end_s, f"the simulator did not {to}: {self.texts[-5:]}"

    def arm(self):
        self.command(SET_MODE, *self.MISSION_MODE)
        self.wait("SYS_STATUS", "get ready", lambda m: m.onboard_control_sensors_health & READY_TO_ARM)
        self.command(ARM, 1)
        self.wait("COMMAND_ACK", "arm", lambda m: m.command == ARM and m.result == 0)
        self.armed_s = self.time_s

    def fly(self, longest_s, holds):
        """Rows of time since arming, true longitude, latitude and elevation, item, bank and ground speed."""
        rows, return_at_s, was_armed = [], self.orders.return_at_s or math.inf, False
        has_flown = False
        for message in self.messages():
            time_s = self.time_s - self.armed_s
            if message.get_type() == self.TRUE_STATE:
                lon, lat, elevation_m, bank_rad, speed_mps = self.true_state(message)
                rows.append([time_s, lon, lat, elevation_m, self.item, bank_rad, speed_mps])
                has_flown = has_flown or elevation_m > rows[0][3] + AIRBORNE_M
            assert has_flown or time_s < TAKEOFF_S, "the aircraft did not take off: see simulator.log"
            if time_s > return_at_s and has_flown:
                self.command(SET_MODE, *self.RETURN_MODE)
                self.returned_s, return_at_s = time_s, math.inf
            if self.item in holds:
                longest_s = min(longest_s, time_s + HOLD_S)
            if time_s > longest_s or (was_armed and not self.link.motors_armed()):
                break
            was_armed = was_armed or self.link.motors_armed()
        return rows


def wind_mps(mission, orders):
    return mission.flight.plan.limits.wind_mps if orders.wind_mps is None else orders.wind_mps


def suited(mission, airframe):
    """An airframe's parameters as its owner would leave them, after mending all that `upload` reports."""
    values = dict(airframe)
    for need in mission.requirements:
        if need.name in values and not need.allows(values[need.name]):
            nearest = min(max(values[need.name], need.least), need.most)
            values[need.name] = need.one_of[0] if need.one_of else need.bit or nearest
    return values | {setting.name: setting.value for setting in mission.settings}
