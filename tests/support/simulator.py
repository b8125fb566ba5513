"""Upload one flight of a plan to a simulated ArduPlane or PX4, and fly it.

Both simulators listen on every interface and cannot be told otherwise, so a simulator, its pilot and any
listener run in a network namespace of their own, where loopback is the only one.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pytest

from loiterplan_io.plan.file import plan_json

ISOLATED = ["unshare", "--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child"]
LOOPBACK_UP = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
# ArduPlane's program, and PX4's build folder, which holds bin/ and etc/.
SIMULATORS = {"ardupilot": os.environ.get("ARDUPLANE_SITL"), "px4": os.environ.get("PX4_SITL")}


@dataclass(frozen=True)
class Orders:
    wind_from_deg: float = 0
    wind_mps: float | None = None  # None: the plan's
    return_at_s: float | None = None  # after arming, order a return as a failsafe would
    stop_at_s: float | None = None  # None: once it has landed, or has held over home for two minutes
    parameters: dict = field(default_factory=dict)  # over those of the mission and the airframe
    # A command that is started before arming, with "{link}" standing for a second MAVLink link. It runs in
    # the flight's folder, beside plan.json, and its output goes to listener.out and listener.err.
    listener: tuple = ()
    speedup: float = 1000  # the most; a listener that cannot keep up needs less
    keep_log: bool = False  # flight.tlog, and for ArduPlane also logs/*.BIN


def can_isolate():
    if not (shutil.which("unshare") and shutil.which("ip")):
        return False
    return subprocess.run([*ISOLATED, *LOOPBACK_UP, "true"], check=False).returncode == 0


def fly(plan, flight_id, folder, **orders):
    """The flight's record, which is also left in `folder` as flight.json. See `Orders` and `Pilot.fly`."""
    assert can_isolate(), "a simulator is only run in a network namespace, which needs unshare and ip"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "plan.json").write_text(plan_json(plan), encoding="utf-8")
    (folder / "orders.json").write_text(json.dumps(asdict(Orders(**orders))))
    simulator = str(Path(SIMULATORS[plan.autopilot]).resolve())
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    subprocess.run(
        [*ISOLATED, *LOOPBACK_UP, sys.executable, "-m", "support.simulator_session", simulator, flight_id],
        cwd=folder,
        env=os.environ | {"MAVLINK20": "1", "PYTHONPATH": os.pathsep.join(paths)},
        check=True,
        timeout=3600,
    )
    return json.loads((folder / "flight.json").read_text())


def needs(autopilot):
    """Marks a test, or one value of its parameters, as needing that simulator."""
    variable = {"ardupilot": "ARDUPLANE_SITL", "px4": "PX4_SITL"}[autopilot]
    return pytest.mark.skipif(not SIMULATORS[autopilot], reason=f"{variable} names no simulator")


BOTH_AUTOPILOTS = [pytest.param(autopilot, marks=needs(autopilot)) for autopilot in SIMULATORS]
WINDS_FROM_DEG = (0, 90, 180, 270)
