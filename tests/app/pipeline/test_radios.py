"""Whole monitor plans under each radio's rules. `loiterplan.plan` raises if its plan fails a check."""

import numpy as np
import pytest

import loiterplan
from loiterplan.settings import presets
from support.cases import scattered, survey_of

HOME = (47.0, 8.0)


def plan_of(places, demand=None, loss_db=None, radio=(), **options):
    survey = survey_of(places, demand)
    survey = survey if loss_db is None else survey.assign(loss_db=loss_db)
    return loiterplan.plan(survey, home=HOME, config={"radio": dict(radio)}, **{"method": "paper"} | options)


def reasons(plan):
    return set(plan.devices.unserved_reason.dropna())


@pytest.mark.parametrize("name", presets.FRAMES)
def test_every_preset_serves_its_own_default_demand(name):
    plan = plan_of(scattered(0, 6, side_m=200)[0] + 500, radio={"preset": name})
    assert (plan.summary["served"], len(plan.orbits)) == (6, 1)


def test_the_duty_cycle_limits_the_laps_and_the_rings_grow_to_spread_them():
    # 600 bytes take two frames of 369 ms and one of 277 ms, so 36 s allow 35 visits.
    plan = plan_of([(500, 0), (530, 0)], 600, radio={"preset": "lora-eu868"}, method="refined")
    (laps,), (lap_s,) = plan.orbits.laps, plan.orbits.lap_s
    assert laps <= 35
    assert laps * lap_s > 1800


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_a_gateway_calls_no_more_sensors_than_its_own_duty_cycle_allows(method):
    # A call takes 1.32 s, so 36 s allow 27 calls: 9 sensors on each of 3 laps.
    options = {"radio": {"preset": "lora-eu868-sf12"}, "laps": 3, "method": method}
    plan = plan_of(scattered(0, 12, side_m=200)[0] + 500, 12, uavs=1, **options)
    assert plan.summary["served"] == 9
    assert all("for calls" in reason for reason in reasons(plan))


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_both_losses_raise_the_power_and_may_leave_a_sensor_out(method):
    radio = {"power_step_db": 0, "min_power_mw": 0}
    plain = plan_of([(500, 0)], radio=radio, method=method)
    lossy = plan_of([(500, 0)] * 2, None, [4, 30], radio | {"extra_loss_db": 3}, method=method)
    assert lossy.schedule.power_dbm[0] - plain.schedule.power_dbm[0] == pytest.approx(7, abs=0.1)
    assert all("full power cannot reach" in reason for reason in reasons(lossy))
    assert any("uncalibrated" in line for line in plain.assumptions)
    assert not any("uncalibrated" in line for line in lossy.assumptions)


def test_a_sensor_that_must_boot_gets_the_time_in_its_slot():
    plan = plan_of([(500, 0)], 1000, radio={"rate": 10_000, "wake_s": 5})
    slot_s = np.radians(plan.schedule.width_deg[0]) * plan.orbits.radius_m[0] / plan.orbits.airspeed_mps[0]
    assert slot_s == pytest.approx((5 + 0.1 + 0.05) * 1.01)


@pytest.mark.parametrize("seed", range(3))
def test_no_slot_of_a_crowded_rota_runs_into_the_next_lap(seed):
    rng = np.random.default_rng(seed)
    places = scattered(seed, 40, side_m=200)[0] + 500
    plan = plan_of(places, rng.integers(10_000, 30_000, 40), uavs=1, freshness=1, rota_laps=5)
    assert len(plan.schedule) > 20
    assert {check["status"] for check in plan.check() if "slot" in check["name"]} == {"pass"}
