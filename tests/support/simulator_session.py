"""What runs inside the network namespace: start a simulator, upload, fly, and write flight.json."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from loiterplan_io.mavlink import upload
from loiterplan_io.missions.mission import build_missions
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.plan.file import read_plan
from support.simulator import Orders
from support.simulator_arduplane import ArduPlane
from support.simulator_px4 import Px4

LISTENER_START_S = 4


def _require_isolation():
    names = [name for _, name in socket.if_nameindex()]
    up = [name for name in names if subprocess.check_output(["ip", "link", "show", "dev", name, "up"])]
    assert up == ["lo"], "not isolated"


@contextmanager
def _listening(command, link):
    if not command:
        yield
        return
    with Path("listener.out").open("w") as out, Path("listener.err").open("w") as err:
        listener = subprocess.Popen(
            [word.replace("{link}", link) for word in command], stdout=out, stderr=err
        )
    time.sleep(LISTENER_START_S)
    try:
        yield
    finally:
        time.sleep(1)
        listener.send_signal(signal.SIGINT)
        listener.wait(30)


def main(simulator, flight_id):
    _require_isolation()
    plan, orders = read_plan(Path("plan.json")), Orders(**json.loads(Path("orders.json").read_text()))
    flight = next(flight for flight in plan.flights if flight.id == flight_id)
    (mission,) = build_missions(plan, [flight])
    holds = {seq for seq, stage in enumerate(numbered_stages(plan, flight)) if stage.part == "hold"}
    pilot = (Px4 if plan.autopilot == "px4" else ArduPlane)(simulator, mission, orders)
    try:
        pilot.get_ready_for_upload()
        report = upload(plan, flight_id, pilot.SECOND_LINK)
        with _listening(orders.listener, pilot.SECOND_LINK):
            pilot.arm()
            rows = pilot.fly(orders.stop_at_s or 2 * flight.duration_s + 600, holds)
    finally:
        pilot.process.kill()
        pilot.process.wait()
    record = {"rows": rows, "texts": pilot.texts, "disarmed": not pilot.link.motors_armed()}
    record |= {"parameters": report.parameters, "warnings": report.warnings, "returned_s": pilot.returned_s}
    Path("flight.json").write_text(json.dumps(record))


if __name__ == "__main__":
    main(*sys.argv[1:])
