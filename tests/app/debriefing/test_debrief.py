"""Made-up flights and gateway logs, whose truth is known, through `loiterplan debrief`."""

import json
import re
import shlex
import tomllib
from types import SimpleNamespace

import pytest

import loiterplan
from loiterplan.cli import main
from loiterplan_io.plan.document import Zone
from loiterplan_io.plan.file import plan_json
from support.following import crowded_plan, follow
from support.logged_flights import BOOT_UTC_S, RETURN_MODES, answers, fly, tlog_bytes, write_records
from support.tour_plan import tour_plan


def flown(plan, folder, flight_id="flight-1", boot_utc_s=BOOT_UTC_S, moments=None):
    moments = moments or fly(plan, flight_id, rate_hz=2)
    (folder / "plan.json").write_text(plan_json(plan))
    log = folder / f"{flight_id}.tlog"
    log.write_bytes(tlog_bytes(plan, moments, boot_utc_s))
    events = follow(plan, flight_id, moments, boot_utc_s=boot_utc_s)

    def records(loss_db=lambda _: 0, **options):
        return answers(plan, moments, events, loss_db, boot_utc_s=boot_utc_s, **options)

    return SimpleNamespace(plan=plan, folder=folder, log=log, moments=moments, records=records)


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    """Forty sensors, each with 6 to 9 dB in hand."""
    return flown(crowded_plan(), tmp_path_factory.mktemp("crowd"))


def debrief(flight, records=None, shift_s=0.0, log=None):
    received = None if records is None else write_records(flight.folder / "got.csv", records, shift_s)
    return loiterplan.debrief(flight.folder, log or flight.log, received=received)


def causes(result):
    return dict(result.devices.dropna(subset="cause")[["id", "cause"]].to_numpy())


def told(result):
    return " ".join([*result.warnings, result._findings.calibration.basis])


def test_in_reach_is_never_called_received(tmp_path, capsys):
    flight = flown(tour_plan(), tmp_path)
    assert main(["debrief", str(tmp_path), "--log", str(flight.log), "-o", str(tmp_path)]) == 0
    found = json.loads((tmp_path / "debrief.json").read_text())
    assert [(f["id"], f["slots_planned"], f["slots_flown"]) for f in found["flights"]] == [("flight-1", 5, 5)]
    assert [
        [d[key] for key in ("id", "planned", "in_reach", "received", "cause")] for d in found["devices"]
    ] == [
        ["a", 2000, 2000, None, None],
        ["b", 4000, 4000, None, "no_log"],
        ["c", 2000, 2000, None, None],
        ["d", 2000, 2000, None, None],
        ["far", 0, 0, None, "unserved"],
    ]
    assert found["link"] is None and found["warnings"] == []
    left = json.loads((tmp_path / "remaining.geojson").read_text())["features"]
    assert {f["properties"]["id"]: f["properties"]["demand"] for f in left} == {"b": 2000, "far": 2000}
    assert "emptied" not in capsys.readouterr().out


@pytest.mark.parametrize(("frame_bytes", "bias_db"), [(2000, 0), (2000, 6), (100, 10)])
def test_a_hidden_bias_is_found_and_what_did_not_come_is_left(crowd, frame_bytes, bias_db):
    records = crowd.records(lambda _: bias_db, spread_db=3, frame_bytes=frame_bytes)
    result = debrief(crowd, records)
    assert result.link["bias_db"] == pytest.approx(bias_db, abs=1.5)
    assert result.link["samples"] == len(records)
    assert result.devices.received.sum() == sum(record["bytes"] for record in records)
    assert (result.devices.in_reach == 2000).all() and (
        result.devices.left == 2000 - result.devices.received
    ).all()
    assert not bias_db or set(causes(result).values()) == {"too_weak"}


def test_no_loss_is_counted_twice(tmp_path):
    plan = crowded_plan()
    plan.radio.extra_loss_db = 5
    for slot, device in zip(plan.slots, plan.devices, strict=True):
        device.loss_db, device.demand = 4 * device.id.startswith("1"), 3000
        slot.power_mw *= 10 ** ((5 + device.loss_db + 8) / 10)
    flight = flown(plan, tmp_path)
    truth_db = {device.id: 7 + device.loss_db + 8 * (device.id in ("1-1", "2-2")) for device in plan.devices}
    result = debrief(flight, flight.records(truth_db.get, spread_db=1, frame_bytes=200))
    result.write(tmp_path)
    extra_db = tomllib.loads((tmp_path / "calibration.toml").read_text())["radio"]["extra_loss_db"]
    left = [f["properties"] for f in json.loads((tmp_path / "remaining.geojson").read_text())["features"]]
    assert result.link["bias_db"] == pytest.approx(2.4, abs=0.5)
    assert {each["id"]: extra_db + each["loss_db"] for each in left} == pytest.approx(truth_db, abs=1)


@pytest.mark.parametrize("shift_s", [-137.0, 7200.0, -BOOT_UTC_S + 5000.0])
def test_clocks_that_disagree_are_found(crowd, shift_s):
    result = debrief(crowd, crowd.records(lambda _: 4, spread_db=1), shift_s)
    assert result.link["bias_db"] == pytest.approx(4, abs=0.6)
    assert f"{'ahead of' if shift_s > 0 else 'behind'} the autopilot's" in told(result)


def test_a_clock_is_found_to_a_fraction_of_a_second_where_one_sensors_calls_adjoin(tmp_path):
    plan = crowded_plan(laps=1)
    for slot in plan.slots[:3]:
        slot.device, slot.width_deg = "0-0", 45
    flight = flown(plan, tmp_path)
    said = told(debrief(flight, flight.records(frame_bytes=50), shift_s=-95))
    assert float(re.search(r"is (\S+) s behind", said)[1]) == pytest.approx(95, abs=0.3)


def test_a_clock_that_cannot_be_found_is_named(crowd):
    result = debrief(crowd, [record | {"time": 1.6e9} for record in crowd.records()])
    assert result.link is None and "cannot be matched" in told(result)
    assert not result.devices.left.any() and result.next_command("out") is None


def test_strangers_repeats_and_another_days_records_are_counted_and_left_out(crowd):
    records = crowd.records()
    earlier = [record | {"time": record["time"] - 3 * 86400} for record in records]
    strangers = [record | {"device": "<b>cow"} for record in records[:3]]
    result = debrief(crowd, [*earlier, *records[:-2], *records[:5], *strangers])
    assert causes(result) == {"4-6": "no_answer", "4-7": "no_answer"}
    result.write(crowd.folder / "out")
    counts = json.loads((crowd.folder / "out" / "debrief.json").read_text())["records"]
    assert counts == {"counted": 38, "unknown": 3, "outside": 40, "repeated": 5, "unreadable": 0}
    assert "<b>cow" not in (crowd.folder / "out" / "debrief.html").read_text("utf-8")


def test_a_dead_sensor_an_outage_and_a_short_upload_are_told_apart(crowd):
    records = [
        r for r in crowd.records(spread_db=1) if r["device"] != "0-3" and not r["device"].startswith("3")
    ]
    records[0]["bytes"] = 500
    result = debrief(crowd, records)
    assert causes(result) == {"0-0": "sent_less", "0-3": "no_answer"} | {
        f"3-{n}": "gateway_silent" for n in range(8)
    }
    assert result.link["bias_db"] == pytest.approx(0, abs=0.6)
    assert set(result.devices.query("loss_db > 0").id) == {"0-3"}


def test_too_few_frames_give_no_fit(crowd):
    result = debrief(crowd, crowd.records(lambda _: 2)[:4])
    assert result.link is None and "too few" in told(result)


def test_silence_is_no_measurement_but_has_a_next_step(crowd):
    result = debrief(crowd, [])
    assert result.link is None and set(causes(result).values()) == {"nothing_heard"}
    assert "cannot say which" in told(result) and "at least 9 dB" in told(result)
    assert result._findings.calibration.extra_loss_db == 9


def test_why_slots_were_not_flown(crowd, tmp_path):
    def lap(moment):
        return moment.along_m / 942.5 if moment.step == 3 else 99 * (moment.step - 3)

    def result_of(change):
        moments = [changed for moment in crowd.moments if (changed := change(moment))]
        return debrief(flown(crowd.plan, tmp_path, moments=moments))

    last_laps = [f"{lap}-{n}" for lap in (3, 4) for n in range(8)]
    cut = result_of(lambda m: lap(m) < 3 and m)
    assert causes(cut) == dict.fromkeys(last_laps, "not_logged") and "ends in mid-flight" in told(cut)
    returned = result_of(lambda m: m._replace(mode=RETURN_MODES["ardupilot"]) if lap(m) > 2.98 else m)
    assert causes(returned) == dict.fromkeys(last_laps, "not_flown") and "left the plan" in told(returned)
    low = result_of(lambda m: m._replace(altitude_m=45) if 3 < lap(m) < 9 else m)
    assert causes(low) == dict.fromkeys(last_laps, "off_track") and "45 m above the ground" in told(low)
    assert low.flights.slots_flown.tolist() == [24]
    patchy = result_of(lambda m: m.time_s % 20 < 16.5 and m)
    assert causes(patchy) == {}


def test_a_slot_that_is_flown_may_still_be_out_of_reach(tmp_path):
    plan = tour_plan()
    plan.slots[0].power_mw = 0.001
    lon, lat = plan.frame.to_degrees([1250, 1350, 1350, 1250, 1250], [500, 500, 660, 660, 500])
    plan.no_fly = [Zone(name="barn", rings=[list(zip(lon.tolist(), lat.tolist(), strict=True))])]
    result = debrief(flown(plan, tmp_path))
    assert causes(result)["a"] == "out_of_reach" and result.flights.slots_flown[0] == 5
    assert result.flights.in_no_fly_s[0] == pytest.approx(160 / 15.5, abs=0.6) and "'barn'" in told(result)


def test_two_flights_are_found_in_one_log_or_two(tmp_path):
    plan = tour_plan()
    first, second = flown(plan, tmp_path), flown(plan, tmp_path, "flight-2", BOOT_UTC_S + 1800)
    (tmp_path / "day.tlog").write_bytes(first.log.read_bytes() + second.log.read_bytes())
    records = first.records() + second.records()
    for log in (tmp_path / "day.tlog", [second.log, first.log, tmp_path / "day.tlog"]):
        result = debrief(first, records, log=log)
        assert result.flights.slots_flown.tolist() == [5, 1]
        assert (
            result.devices.received.tolist()[:4]
            == result.devices.in_reach.tolist()[:4]
            == [2000, 6000, 2000, 2000]
        )
    with pytest.raises(loiterplan.InputError, match="it is a flight of flight-1"):
        loiterplan.debrief(tmp_path, [first.log, second.log], flight=["flight-2", "flight-1"])
    with pytest.raises(loiterplan.InputError, match="flight-2 is in none of the logs"):
        loiterplan.debrief(tmp_path, first.log, flight=["flight-1", "flight-2"])


def test_the_command_is_quoted(crowd):
    words = shlex.split(debrief(crowd, []).next_command("-a $(b) 'c'"))
    assert words[:3] == ["loiterplan", "plan", "./-a $(b) 'c'/remaining.geojson"]


@pytest.mark.parametrize("log", ["arduplane/uav-1.BIN", "arduplane/uav-1.tlog", "px4/farm-uav-1.ulg"])
def test_simulated_logs_against_their_version_1_plans(shared, log):
    path = shared / "logs" / log
    result = loiterplan.debrief(path.parent, path)
    (flight,) = result.flights.itertuples()
    assert (flight.id, flight.ending) == (
        "uav-1",
        "completed",
    ) and flight.slots_flown == flight.slots_planned > 100
    assert (result.devices.in_reach == result.devices.planned).all()


@pytest.mark.parametrize("log", ["arduleader-plane.tlog", "cuav-quadplane.tlog", "px4/farm-uav-1.ulg"])
def test_a_log_of_another_flight_is_refused(shared, log, tmp_path, capsys):
    logs = shared / "logs"
    assert (
        main(["debrief", str(logs / "arduplane"), "--log", str(logs / log), "-o", str(tmp_path / "out")]) == 2
    )
    assert "is not a flight of this plan" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_flights_gateway_log_is_refused_and_not_blamed_on_the_sensors(tmp_path):
    plan = tour_plan()
    first, second = flown(plan, tmp_path), flown(plan, tmp_path, "flight-2", BOOT_UTC_S + 1800)
    with pytest.raises(loiterplan.InputError, match="holds the sensors of flight-2"):
        debrief(first, second.records())
    assert debrief(first, first.records() + second.records()).devices.received.sum() == 12_000
