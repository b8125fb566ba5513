"""`loiterplan follow`, as a process on a link and as a replay."""

import json
import signal
import socket
import subprocess
import sys
from collections import Counter

import pytest
from pymavlink.dialects.v20 import common as mavlink

from loiterplan.cli import main
from loiterplan.following.live import Listener
from loiterplan.following.schedule import Schedule
from loiterplan_io.plan.file import plan_json, read_plan
from support.following import calls, follow
from support.logged_flights import boot_s, fly, packets, tlog_bytes
from support.tour_plan import tour_plan

HEAVY = "geopandas shapely rasterio pyogrio pyproj folium matplotlib numba pandas scipy"
PROGRAM = f"""
import sys
from loiterplan.cli import main
code = main(sys.argv[1:])
sys.exit(" ".join(name for name in {HEAVY.split()} if name in sys.modules) or code)
"""


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    plan, folder = tour_plan(), tmp_path_factory.mktemp("tour")
    moments = fly(plan, "flight-1")
    (folder / "plan.json").write_text(plan_json(plan))
    (folder / "flight.tlog").write_bytes(tlog_bytes(plan, moments))
    return plan, moments, folder


def start(folder, *arguments):
    command = [sys.executable, "-c", PROGRAM, "follow", folder, "--flight", "flight-1", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_replay_gives_the_live_events_and_loads_no_gis_library(tour):
    plan, moments, folder = tour
    process = start(folder, "--log", folder / "flight.tlog")
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    assert list(map(json.loads, output.splitlines())) == follow(plan, "flight-1", moments)


def test_it_sends_nothing_reconnects_and_ends_its_call_when_stopped(tour):
    plan, moments, folder = tour
    whole = calls(follow(plan, "flight-1", moments))
    sent = [(moment.time_s, b"".join(data)) for moment, data in packets(plan, moments)]
    parts = [(0, boot_s(whole[0]) + 8), (boot_s(whole[0]) + 15, boot_s(whole[3]) + 0.5)]
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        process = start(folder, "--connect", f"tcp:127.0.0.1:{server.getsockname()[1]}")
        try:
            lines = []
            for (first_s, last_s), count in zip(parts, (2, 5), strict=True):
                with server.accept()[0] as aircraft:
                    aircraft.sendall(b"\xfe\x01noise" + b"".join(d for t, d in sent if first_s < t < last_s))
                    lines += [process.stdout.readline() for _ in range(count)]
                    if count == 5:
                        process.send_signal(signal.SIGTERM)
                    aircraft.shutdown(socket.SHUT_WR)
                    assert aircraft.recv(100) == b""
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    events = [json.loads(line) for line in (*lines, *output.splitlines())]
    assert process.returncode == 0, errors
    assert [(event["event"], event["device"]) for event in events] == [
        (kind, name) for name in "abbd" for kind in ("call", "end")
    ]
    assert "Opening it again" in errors


def test_its_only_packet_is_a_heartbeat_that_is_no_ground_stations(tour):
    with socket.socket(type=socket.SOCK_DGRAM) as aircraft:
        aircraft.bind(("127.0.0.1", 0))
        aircraft.settimeout(5)
        rounds = iter([False] * 5 + [True])
        listener = Listener(Schedule(tour[0], tour[0].flights[0]), None, print, print)
        listener.run(f"udpout:127.0.0.1:{aircraft.getsockname()[1]}", 57600, lambda: next(rounds))
        (message,) = mavlink.MAVLink(None).parse_buffer(aircraft.recv(1000))
    assert message.get_type() == "HEARTBEAT"
    assert message.type != mavlink.MAV_TYPE_GCS and message.get_srcSystem() != 255


def test_a_backlog_calls_nobody_and_another_aircraft_is_passed_over(tour):
    plan, moments, _ = tour
    first_s = boot_s(calls(follow(plan, "flight-1", moments))[0])
    lines = []
    listener = Listener(Schedule(plan, plan.flights[0]), None, lines.append, print)
    parked = packets(plan, [moments[0]._replace(time_s=m.time_s) for m in moments], system=2)
    for (moment, ours), (_, theirs) in zip(packets(plan, moments), parked, strict=True):
        is_held_up = first_s - 5 < moment.time_s < first_s + 10
        listener.hear(b"".join(theirs + ours), first_s + 10 if is_held_up else moment.time_s)
    assert [call["device"] for call in calls(map(json.loads, lines))] == list("babdc")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--flight", "flight-1"], "either --connect"),
        (["--log", "flight.tlog"], "has 2 flights"),
        (["--flight", "x", "--log", "flight.tlog"], "flight-1, flight-2"),
        (["--flight", "flight-2", "--log", "flight.tlog"], "it is a flight of flight-1"),
        (["--flight", "flight-1", "--connect", "flight.tlog"], "is not a link"),
    ],
)
def test_bad_arguments(tour, arguments, words, capsys, monkeypatch):
    monkeypatch.chdir(tour[2])
    assert main(["follow", "plan.json", *arguments]) == 2
    printed = capsys.readouterr()
    assert words in printed.err and not printed.out


@pytest.mark.parametrize("log", ["arduplane/uav-1.BIN", "arduplane/uav-1.tlog", "px4/farm-uav-1.ulg"])
def test_a_simulated_autopilot_flies_every_slot_on_each_of_its_laps(shared, log, capsys):
    path = shared / "logs" / log
    assert main(["follow", str(path.parent), "--flight", "uav-1", "--log", str(path)]) == 0
    events = calls(map(json.loads, capsys.readouterr().out.splitlines()))
    slots = [slot for slot in read_plan(path.parent).slots if slot.flight == "uav-1"]
    assert Counter((e["device"], e["bytes"]) for e in events) == {(s.device, s.amount): 3 for s in slots}
