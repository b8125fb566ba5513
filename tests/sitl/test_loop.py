"""Plan, fly, debrief and fly again, in the simulator that ARDUPLANE_SITL names. Use -s to see the figures."""

import json
import shlex
import sys

import numpy as np
import pytest
from pymavlink import mavutil

import loiterplan
from loiterplan.cli import main
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.file import read_plan
from support.logged_flights import answers, write_records
from support.simulator import SIMULATORS, fly

HOME = LocalFrame(-3.9, 40.0)
WORSE_DB, SPREAD_DB, FRAME_BYTES = 12, 2, 84

pytestmark = pytest.mark.skipif(not SIMULATORS["ardupilot"], reason="ARDUPLANE_SITL names no simulator")


def true_track(log):
    """The simulator's own positions, on the clock of its GPS."""
    reader = mavutil.mavlink_connection(str(log))
    rows = np.array(
        [(m._timestamp, m.Lng, m.Lat, m.Alt) for m in iter(lambda: reader.recv_match(type="SIM"), None)]
    )
    reader.close()
    return (rows - (0, 0, 0, rows[0, 3])).tolist()


def fly_and_debrief(folder, stored, seed):
    """Mock sensors answer the calls that `follow` made in flight. `stored` loses what the gateway heard."""
    plan = read_plan(folder)
    (flight,) = plan.flights
    listener = (sys.executable, "-m", "loiterplan", "follow", "plan.json", "--connect", "{link}")
    fly(plan, flight.id, folder / "flown", wind_from_deg=200, listener=listener, speedup=30, keep_log=True)
    (log,) = (folder / "flown" / "logs").glob("*.BIN")
    events = list(map(json.loads, (folder / "flown" / "listener.out").read_text().splitlines()))
    heard = answers(plan, true_track(log), events, lambda _: WORSE_DB, SPREAD_DB, FRAME_BYTES, seed, 0)
    for record in heard:
        record["bytes"] = min(record["bytes"], stored[record["device"]])
        stored[record["device"]] -= record["bytes"]
    result = loiterplan.debrief(folder, log, received=write_records(folder / "got.csv", heard, shift_s=-95))
    result.write(folder / "after")
    print(result.flights.iloc[0].to_dict(), result.link, result.warnings, stored, sep="\n")
    assert dict(result.devices[["id", "left"]].to_numpy()) == {d.id: stored[d.id] for d in plan.devices}
    return result


def test_sensors_that_are_12_db_worse_than_planned_are_empty_after_a_second_flight(tmp_path):
    places_m = np.random.default_rng(0).uniform((-500, 300), (700, 1200), (12, 2))
    stored = {f"logger-{number}": 150_000 if number < 2 else 6000 for number in range(len(places_m))}
    rows = zip(stored, *HOME.to_degrees(*places_m.T), stored.values(), strict=True)
    (tmp_path / "survey.csv").write_text(
        "id,lon,lat,demand\n" + "".join("{},{},{},{}\n".format(*r) for r in rows)
    )
    site = {"home": (HOME.lat, HOME.lon, 500), "landing_heading": 0, "wind": 4}
    loiterplan.plan(tmp_path / "survey.csv", mission="collect", **site).write(tmp_path)

    first = fly_and_debrief(tmp_path, stored, seed=1)
    assert first.link["bias_db"] == pytest.approx(WORSE_DB, abs=1.5)
    assert sum(map(bool, stored.values())) >= 6

    assert main(shlex.split(first.next_command(tmp_path / "after"))[1:]) == 0
    second = fly_and_debrief(tmp_path / "after" / "next", stored, seed=2)
    assert not any(stored.values()) and second.next_command(tmp_path) is None
    assert second.link["bias_db"] == pytest.approx(0, abs=1.5)
