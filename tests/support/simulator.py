"""Upload a plan to a simulated ArduPlane and fly it.

The simulator listens on every interface and cannot be told otherwise, so it and its pilot run in a network
namespace of their own, where loopback is the only one.
"""

import json
import math
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

from pymavlink import mavutil

from loiterplan_io.mavlink import upload
from loiterplan_io.missions import mission_files
from loiterplan_io.plan.document import PlanDocument

ISOLATED = ["unshare", "--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child"]
LOOPBACK_UP = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
PILOT_LINK, UPLOAD_LINK = "tcp:127.0.0.1:5760", "tcp:127.0.0.1:5762"
SPEEDUP, SAMPLE_S, HOLD_S = 100, 0.2, 120
AUTO, RTL = 10, 11


def can_isolate():
    if not (shutil.which("unshare") and shutil.which("ip")):
        return False
    return subprocess.run([*ISOLATED, *LOOPBACK_UP, "true"], check=False).returncode == 0


def fly(binary, plan, uav_id, folder, wind_from_deg=0, parameters=None, return_at_s=None):
    """The flight's log. `return_at_s` orders a return to launch, as a failsafe would."""
    folder.mkdir(parents=True, exist_ok=True)
    uav = next(uav for uav in plan.uavs if uav.id == uav_id)
    airframe = {
        "AIRSPEED_CRUISE": uav.sortie.equivalent_airspeed_mps,
        "ROLL_LIMIT_DEG": max(45, plan.limits.max_bank_deg),  # 45 is the firmware's default
        "SIM_WIND_SPD": plan.limits.wind_mps,
        "SIM_WIND_DIR": wind_from_deg,
        "SIM_TERRAIN": 0,
        "TERRAIN_ENABLE": 0,
        "LOG_BACKEND_TYPE": 0,
    } | (parameters or {})
    (folder / "airframe.param").write_text("".join(f"{name} {value}\n" for name, value in airframe.items()))
    (folder / "mission.param").write_text(mission_files(plan)[f"{uav_id}.param"])
    (folder / "plan.json").write_text(plan.model_dump_json())
    pilot = [sys.executable, __file__, str(Path(binary).resolve()), uav_id, str(return_at_s or "inf")]
    subprocess.run(
        [*ISOLATED, *LOOPBACK_UP, *pilot],
        cwd=folder,
        env=os.environ | {"MAVLINK20": "1"},
        check=True,
        timeout=3600,
    )
    return json.loads((folder / "flight.json").read_text())


def _start(binary, plan):
    assert [name for _, name in socket.if_nameindex() if _is_up(name)] == ["lo"], "not isolated"
    home = plan.home
    start = f"{home.lat},{home.lon},{home.elevation_m or 0},{plan.airfield.takeoff_heading_deg}"
    defaults = "@ROMFS/models/plane.parm,mission.param,airframe.param"
    with Path("simulator.log").open("w") as log:
        return subprocess.Popen(
            [binary, "--wipe", "--model", "plane", "--home", start, "--defaults", defaults],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )


def _is_up(interface):
    return bool(subprocess.check_output(["ip", "link", "show", "dev", interface, "up"]))


class _Pilot:
    def __init__(self):
        self.link = mavutil.mavlink_connection(PILOT_LINK, source_system=254, retries=60, dialect="common")
        self.link.wait_heartbeat(timeout=60)
        self.texts, self.time_s, self.item = [], 0.0, 0
        # Position, true position, the mission's item, and whether it may arm.
        for message, every_s in ((33, SAMPLE_S), (108, SAMPLE_S), (42, SAMPLE_S), (1, 1)):
            self.command(511, message, every_s * 1e6)

    def command(self, command, *params):
        self.link.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))

    def speed_up(self, factor):
        self.link.param_set_send("SIM_SPEEDUP", factor)
        self.wait(lambda message: getattr(message, "param_id", "") == "SIM_SPEEDUP", "change speed")

    def messages(self):
        while message := self.link.recv_match(blocking=True, timeout=60):
            kind = message.get_type()
            if kind == "GLOBAL_POSITION_INT":
                self.time_s = message.time_boot_ms / 1e3
            elif kind == "MISSION_CURRENT":
                self.item = message.seq
            elif kind == "STATUSTEXT":
                self.texts.append(f"{self.time_s:.0f} {message.text}")
            yield message
        raise TimeoutError(f"the simulator fell silent: {self.texts[-5:]}")

    def wait(self, condition, to):
        end_s = self.time_s + 120
        for message in self.messages():
            if condition(message):
                return
            assert self.time_s < end_s, f"the simulator did not {to}: {self.texts[-5:]}"

    def wait_until_ready(self):
        ready = 1 << 28  # MAV_SYS_STATUS_PREARM_CHECK
        self.wait(
            lambda m: m.get_type() == "SYS_STATUS" and m.onboard_control_sensors_health & ready, "get ready"
        )

    def fly(self, longest_s, return_at_s, holds):
        """Rows of time, longitude, latitude, elevation, mission item, bank and ground speed."""
        self.command(176, 1, AUTO)
        self.command(400, 1)
        self.wait(lambda _: self.link.motors_armed(), "arm")
        armed_s, rows = self.time_s, []
        end_s = armed_s + longest_s
        for m in self.messages():
            if m.get_type() == "SIM_STATE":
                position = m.lon_int / 1e7, m.lat_int / 1e7, m.alt
                rows.append([self.time_s - armed_s, *position, self.item, m.roll, abs(complex(m.vn, m.ve))])
            if self.time_s - armed_s > return_at_s:
                self.command(176, 1, RTL)
                return_at_s = math.inf
            if holds and m.get_type() == "HEARTBEAT" and m.custom_mode == RTL:
                end_s = min(end_s, self.time_s + HOLD_S)
            if self.time_s > end_s or not self.link.motors_armed():
                break
        return rows


def _main(binary, uav_id, return_at_s):
    plan = PlanDocument.model_validate_json(Path("plan.json").read_text())
    sortie = next(uav.sortie for uav in plan.uavs if uav.id == uav_id)
    simulator = _start(binary, plan)
    try:
        time.sleep(0.5)
        pilot = _Pilot()
        pilot.speed_up(SPEEDUP)
        pilot.wait(lambda _: pilot.time_s > 45, "settle")
        pilot.speed_up(1)  # the mission protocol's timeouts run on the simulator's clock
        report = upload(plan, uav_id, UPLOAD_LINK)
        pilot.speed_up(SPEEDUP)
        pilot.wait_until_ready()
        longest_s = 2 * (sortie.return_latest_s - sortie.launch_s + plan.airfield.landing_s)
        rows = pilot.fly(longest_s, float(return_at_s), holds=plan.airfield.approach is None)
    finally:
        simulator.kill()
        simulator.wait()
    log = {"rows": rows, "texts": pilot.texts, "disarmed": not pilot.link.motors_armed()}
    log |= {"parameters": report.parameters, "warnings": report.warnings}
    Path("flight.json").write_text(json.dumps(log))


if __name__ == "__main__":
    _main(*sys.argv[1:])
