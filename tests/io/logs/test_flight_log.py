"""The readers, against pymavlink's own, and on damaged files."""

import gzip

import numpy as np
import pytest
from pymavlink import mavutil

from loiterplan_core.errors import InputError
from loiterplan_io.logs import dataflash, tlog
from loiterplan_io.logs.flight_log import read_flight_log
from loiterplan_io.logs.track import Fix, StoredMission, TrackRecorder
from support.logged_flights import BOOT_UTC_S, fly, tlog_bytes
from support.tour_plan import tour_plan

SIMULATED = ["arduplane/uav-1.BIN", "arduplane/uav-1.tlog", "px4/farm-uav-1.ulg"]


def read(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    return read_flight_log(tmp_path / "log")


def test_a_bin_gives_what_pymavlinks_reader_does_and_agrees_with_its_tlog(shared, monkeypatch):
    monkeypatch.setattr(dataflash, "CHUNK_BYTES", 4099)
    path = shared / "logs" / SIMULATED[0]
    log = read_flight_log(path)
    (track,), (sent,) = log.tracks, read_flight_log(shared / "logs" / SIMULATED[1]).tracks
    theirs = mavutil.mavlink_connection(str(path))
    rows = [
        (m.TimeUS / 1e6, m.Lng, m.Lat, m.RelHomeAlt, m._timestamp)
        for m in iter(lambda: theirs.recv_match(type="POS"), None)
    ]
    theirs.close()
    assert not log.damaged and track.mission.is_whole
    assert np.array_equal(track.rows[:, :4], np.array(rows)[: len(track.rows), :4])
    assert track.boot_utc_s + rows[0][0] == pytest.approx(rows[0][4], abs=0.2)
    assert track.boot_utc_s == pytest.approx(sent.boot_utc_s, abs=0.2)
    assert np.mean(np.interp(sent.time_s, track.time_s, track.items) == sent.items) > 0.95


def test_a_ulog_counts_altitude_from_home_and_may_have_no_date(shared):
    (track,) = read_flight_log(shared / "logs" / SIMULATED[2]).tracks
    assert (track.autopilot, track.boot_utc_s, track.disarmed) == ("px4", None, True)
    assert np.median(track.rows[track.items == 6, 3]) == pytest.approx(111, abs=1)


@pytest.mark.parametrize("name", SIMULATED)
def test_a_cut_or_scratched_log_gives_what_it_holds(shared, tmp_path, name, capfd):
    data = (shared / "logs" / name).read_bytes()
    (whole,) = read(tmp_path, data).tracks
    (half,) = read(tmp_path, data[: len(data) // 2 + 7]).tracks
    assert len(half.rows) > 0.35 * len(whole.rows) and not half.disarmed
    assert np.array_equal(half.rows[:-1], whole.rows[: len(half.rows) - 1])
    middle = len(data) // 2
    scratched = read(tmp_path, data[:middle] + np.random.default_rng(0).bytes(3001) + data[middle + 2000 :])
    assert scratched.damaged
    assert sum(len(track.rows) for track in scratched.tracks) > 0.45 * len(whole.rows)
    assert capfd.readouterr() == ("", "")


def test_a_tlog_is_cut_into_aircraft_and_flights(tmp_path, monkeypatch):
    monkeypatch.setattr(tlog, "CHUNK_BYTES", 1001)
    plan = tour_plan()
    moments = fly(plan, "flight-2", rate_hz=2)
    data = tlog_bytes(plan, moments) + tlog_bytes(plan, moments[:100], boot_utc_s=BOOT_UTC_S + 2000)
    log = read(tmp_path, data + tlog_bytes(plan, moments, system=7))
    assert [(t.system, t.disarmed, round(t.boot_utc_s - BOOT_UTC_S)) for t in log.tracks] == [
        (1, True, 0),
        (1, False, 2000),
        (7, True, 0),
    ]
    assert np.allclose(log.tracks[0].rows[:, :5], [moment[:5] for moment in moments[:-2]], atol=1e-3, rtol=0)
    assert not log.damaged


def test_a_damaged_time_or_place_is_left_out():
    fixes = [Fix(100 + n / 5, 5 + n * 4e-5, 52, 80, 3, True) for n in range(20)]
    damage = {3: {"lat": 25}, 7: {"altitude_m": 4e9}, 11: {"time_s": 7}, 15: {"time_s": 9e11}}
    recorder = TrackRecorder("px4")
    for number, fix in enumerate(fixes):
        recorder.add(fix._replace(**damage.get(number, {})), True, StoredMission())
    (track,) = recorder.finish(armed=False)
    assert list(track.fixes()) == [fix for number, fix in enumerate(fixes) if number not in damage]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"time,device,bytes\n", "goes after --received"),
        (gzip.compress(b"log"), "Unpack it"),
        (bytes(5000), "no flight can be read"),
        (b"ULog\x01\x12\x35\x01", "no flight can be read"),
        (b"\xa3\x95\x80\x80\x59FMT\0" + bytes(range(256)) * 9, "no flight can be read"),
        (b"", "empty"),
    ],
    ids=range(6),
)
def test_what_is_no_flight_log_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)
