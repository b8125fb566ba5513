"""Whole collect plans. `loiterplan.plan` refuses any that fails a check, so each has passed them all."""

import json
import subprocess
import sys
from collections import Counter

import geopandas
import numpy as np
import pytest
import shapely

import loiterplan
from loiterplan.checks import run_checks
from loiterplan_core.collect.reasons import Reason
from loiterplan_io.plan.file import read_plan
from support.cases import SAMPLES, survey_of

HOME, RATE = (47.0, 8.0), 10_000


def scatter(count, side_m, seed=0):
    return np.random.default_rng(seed).uniform(-side_m / 2, side_m / 2, (count, 2))


@pytest.fixture
def collect(tmp_path):
    def planned(survey, config=None, **options):
        config = {"radio": {"rate": RATE}} if config is None else config
        loiterplan.plan(survey, config=config, **{"mission": "collect", "home": HOME} | options).write(
            tmp_path
        )
        return read_plan(tmp_path)

    return planned


def rings_of(plan):
    return [ring for flight in plan.flights for ring in flight.rings.values()]


def reasons_of(plan):
    return Counter(device.unserved_reason for device in plan.devices if device.unserved_reason)


def test_light_uploads_go_on_the_legs_of_one_flight_near_their_sensors(collect):
    plan = collect(survey_of(scatter(60, 3000), 1000))
    assert (plan.summary.served, len(plan.flights), len(plan.slots), rings_of(plan)) == (60, 1, 60, [])
    assert plan.summary.flying_s < 1.5 * plan.summary.bound_s
    assert sum(slot.power_mw < plan.radio.max_power_mw for slot in plan.slots) > 30


def test_a_lone_sensor_is_passed_at_the_edge_of_its_reach(collect):
    """It is heard within about 400 m, so the way there and back is 2 × 2,600 m, and a turn."""
    plan = collect(survey_of([(0, 3000)], 1000))
    assert 5200 < plan.summary.flying_s * plan.uavs[0].airspeed_mps < 5500


def test_heavy_uploads_keep_the_radio_busy(collect):
    plan = collect(survey_of(scatter(40, 1000), 300_000))
    assert plan.summary.served == 40 and rings_of(plan)
    assert 1200 < plan.summary.bound_s < plan.summary.flying_s < 1.12 * 40 * 300_000 / RATE


def test_one_upload_is_split_over_flights_and_never_sent_to_two_aircraft_at_once(collect):
    """It takes 5,000 s, and a battery has about 2,400 s for flying."""
    plan = collect(survey_of([(800, 0)], 50e6), uavs=2)
    assert plan.summary.served == 1 and len(plan.flights) == 3
    for first, second in zip(plan.flights, plan.flights[1:], strict=False):
        assert second.launch_s > first.launch_s + first.duration_s


def test_too_few_flights_empty_the_most_sensors_and_say_how_many_would_do(collect):
    """Six uploads of 200 s fit in one battery. With any of the three of 1,800 s, at most two would."""
    survey = survey_of(scatter(9, 500), np.repeat([18e6, 2e6], [3, 6]))
    plan = collect(survey, flights=1)
    assert [device.unserved_reason for device in plan.devices] == [Reason.FLIGHTS] * 3 + [None] * 6
    needed = plan.summary.flights_needed
    assert any(f"{needed} flights would finish the job" in warning for warning in plan.warnings)
    assert collect(survey, flights=needed).summary.served == 9


def test_a_second_aircraft_finishes_sooner(collect):
    survey = survey_of(scatter(25, 7000), 1000)
    one, two = (collect(survey, uavs=uavs) for uavs in (1, 2))
    assert [len({uav.channel for uav in plan.uavs}) for plan in (one, two)] == [1, 2]
    assert two.summary.served == 25 and two.summary.finish_s < 0.8 * one.summary.finish_s


def test_aircraft_that_differ_each_get_slots_of_their_own_length(collect):
    config = {"radio": {"rate": RATE}, "uav": [{"rate": 2500}, {"cruise_mps": 20}]}
    plan = collect(survey_of(scatter(12, 7000), 10_000), config, uavs=2, wind=3)
    assert plan.summary.served == 12
    slow_m, fast_m = (max(s.length_m for s in plan.slots if s.uav == uav.id) for uav in plan.uavs)
    assert (slow_m, fast_m) == pytest.approx((4.05 * 19.1 * 1.01, 1.05 * 23.1 * 1.01), rel=0.01)


def test_flights_wait_an_hour_where_the_duty_cycle_asks(collect):
    """LoRa may send for 36 s in an hour, and 30 kB takes about 50 s."""
    plan = collect(survey_of([(500, 0), (0, 900)], 30_000), {}, radio="lora-eu868")
    assert plan.summary.served == 2
    assert [flight.launch_s > 3600 for flight in plan.flights] == [False, True]


def test_sensors_boot_while_others_send(collect):
    """Thirty boots of 20 s, one after another, would take 600 s."""
    plan = collect(survey_of(scatter(30, 1000), 1000), {"radio": {"wake_s": 20}})
    assert plan.summary.served == 30 and plan.summary.flying_s < 300


def test_a_dwell_time_cuts_an_upload_into_slots_and_nothing_to_send_is_still_a_call(collect):
    plan = collect(
        survey_of([(900, 0), (0, 900)], np.array([20_000, 0])), {"radio": {"rate": RATE, "max_dwell_s": 0.4}}
    )
    assert Counter((slot.device, slot.amount) for slot in plan.slots) == {("s0", 4000): 5, ("s1", 0): 1}


def test_each_sensor_that_cannot_be_emptied_has_its_true_reason(collect):
    survey = survey_of([(600, 0), (0, 19_000), (-600, 0), (0, -2500), (0, -4500)], 1000)
    survey["loss_db"] = [0, 0, 60, 0, 0]
    zone = shapely.buffer(survey.to_crs(32632).geometry[3], 900)
    plan = collect(survey, no_fly=geopandas.GeoDataFrame(geometry=[zone], crs=32632))
    expected = [None, Reason.TOO_FAR, Reason.WEAK, Reason.ZONES, None]
    assert [device.unserved_reason for device in plan.devices] == expected


def test_a_short_range_holds_and_sensors_just_beyond_it_are_heard(collect):
    plan = collect(survey_of([(0, 1700), (1650, 0)], 1000), {"limits": {"max_range_m": 1500}})
    assert plan.summary.served == 2


def test_an_impossible_job_is_refused_with_the_limit_that_binds(collect):
    survey = survey_of(scatter(20, 500))
    with pytest.raises(
        loiterplan.UnsafePlanError, match=r"uploads take 561 hours, and a battery allows 41 min"
    ):
        collect(survey, demand="1GB")
    with pytest.raises(loiterplan.UnsafePlanError, match="duty cycle allows 36 s"):
        collect(survey_of([(0, 500)]), {}, demand="10MB", radio="lora-eu868")


def test_the_seed_fixes_the_plan_and_no_time_still_gives_a_whole_one(collect):
    survey = survey_of(scatter(40, 3000), 60_000)
    assert collect(survey, seed=3).id == collect(survey, seed=3).id
    hurried = collect(survey, time_limit=0)
    assert hurried.summary.stopped_early and hurried.summary.served == 40


@pytest.mark.parametrize(
    "options",
    [
        {"laps": 3},
        {"rota_laps": 4},
        {"freshness": 1},
        {"preset": "paper"},
        {"method": "paper"},
        {"max_uavs": 3},
    ],
)
def test_options_of_the_monitor_mission_are_refused(collect, options):
    flag = "--" + next(iter(options)).replace("_", "-")
    with pytest.raises(loiterplan.InputError, match=f"{flag}.* means nothing under --mission collect"):
        collect(survey_of([(0, 500)]), **options)


def test_a_cap_on_flights_is_refused_under_monitor(collect):
    with pytest.raises(loiterplan.InputError, match="--flights needs --mission collect"):
        collect(survey_of([(0, 500)]), mission="monitor", flights=2)


@pytest.mark.parametrize("member", ["flying_s", "finish_s", "bound_s"])
def test_a_wrong_total_fails_its_check(collect, member):
    plan = collect(survey_of([(0, 1500)], 1000))
    setattr(plan.summary, member, plan.summary.finish_s + 10)
    assert [check.name for check in run_checks(plan) if check.status == "fail"] == ["tour times"]


def test_the_referee_passes_the_farm_with_its_terrain_zones_and_wind(collect, shared, tmp_path):
    options = {"home": None, "demand": "60kB", "autopilot": "px4", "wind": 4}
    plan = collect(SAMPLES / "farm.csv", SAMPLES / "farm.toml", **options)
    assert not reasons_of(plan) and rings_of(plan)
    ground = "--dem", SAMPLES / "farm-dem.tif", "--no-fly", SAMPLES / "farm-no-fly.geojson"
    command = sys.executable, shared / "tools" / "referee.py", tmp_path / "plan.json", *ground
    verdict = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    assert verdict["air_s"] == pytest.approx(plan.summary.flying_s, abs=1)
