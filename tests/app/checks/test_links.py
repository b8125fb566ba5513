"""The link checks on a tour, with its figures worked by hand. See support/tour_plan.py for the layout."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from loiterplan.checks import _CHECKS, _run
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.slots import Slots
from loiterplan.settings import presets
from loiterplan.settings.layers import load_settings
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.link import airtime, strays
from loiterplan_io.plan.file import read_plan
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.tour_plan import margin_db, tour_plan

NAMES = (
    *("slot width", "slot overlap", "slots flown", "link power", "sight lines", "wake time"),
    *("duty cycle", "dwell time", "channels", "sensors", "energy"),
)
A, B, B_AGAIN, D, C, B_LATER = range(6)  # the tour's slots
STORED = Path(__file__).parents[2] / "stored" / "plan-v1-field.json"


def judged(plan, status="fail"):
    evidence = Evidence(plan)
    with np.errstate(all="ignore"):
        results = [_run(name, _CHECKS[name], evidence) for name in NAMES]
    return {result.name: result.detail for result in results if result and result.status == status}


def tour(slots=(), **radio):
    plan = tour_plan()
    plan.radio = plan.radio.model_copy(update=radio)
    for index, change in dict(slots).items():
        plan.slots[index] = plan.slots[index].model_copy(update=change)
    for slot in plan.slots:
        slot.margin_db = margin_db(plan, slot)
    return plan


def with_second_aircraft(plan, launch_s, channel=12):
    plan.uavs.append(plan.uavs[0].model_copy(update={"id": "uav-2", "channel": channel}))
    plan.flights[1].uav = plan.slots[B_LATER].uav = "uav-2"
    plan.flights[1].launch_s = launch_s
    return plan


def with_wall(plan, x_m, y_m, height_m):
    """Level ground, but for one node."""
    elevation_m = np.full((301, 301), 1000.0)
    elevation_m[round((y_m + 1000) / 10), round((x_m + 1000) / 10)] += height_m
    plan.terrain = TerrainGrid.pack(Terrain(-1000, -1000, 10, elevation_m), "level.tif")
    return plan


def test_the_tour_passes():
    assert judged(with_wall(tour(duty_cycle=0.01, max_dwell_s=2, wake_s=0.3), 0, 0, 0)) == {}


LORA = {"frame_bytes": 222, "overhead_bytes": 13, "call_bytes": 4, "spreading_factor": 7, "rate": 1000}
# The check, the plan for a figure, a figure just inside the limit, and one just outside it.
BOUNDARIES = {
    # (2 + 0.1) s × 1.01 × 20 m/s.
    "length on a leg": ("slot width", lambda v: tour({D: {"length_m": v}}), 42.42, 42.41),
    # 9 frames of 368.9 ms, one of 2 bytes (46.3 ms), a call (51.5 ms) and the guard: 3.518 s × 1.01 × 20 m/s.
    "frames": (
        "slot width",
        lambda v: tour({n: {"amount": 0} for n in range(6)} | {D: {"length_m": v}}, **LORA),
        71.07,
        71.05,
    ),
    "dwell limits a frame": ("dwell time", lambda v: tour(max_dwell_s=v, **LORA), 0.369, 0.368),
    # Flight 2 turns 90° at the end of the 600 m leg to step 2, which takes R tan 45° = 60 m.
    "room for a turn": ("slots flown", lambda v: tour({B_LATER: {"from_m": v}}), 490, 490.5),
    "room after a turn": ("slots flown", lambda v: tour({B_LATER: {"step": 3, "from_m": v}}), 60, 59.5),
    # The ring is entered at 270° and left at 0°.
    "the last lap runs on to the exit": (
        "slots flown",
        lambda v: tour({B_AGAIN: {"from_deg": 260, "width_deg": v}}),
        99.9,
        100.2,
    ),
    "a slot across the entry runs into the next lap": (
        "slot overlap",
        lambda v: tour({B: {"from_deg": 260}, B_AGAIN: {"from_deg": v}}),
        280,
        279.9,
    ),
    "slots on one leg": (
        "slot overlap",
        lambda v: tour({B_LATER: {"flight": "flight-1", "step": 6, "from_m": v}}),
        325,
        324.9,
    ),
    # d's 50 m take 2.5 s downwind, and its upload and guard 2.1 s.
    "booting in the first slot": ("wake time", lambda v: tour(wake_s=v), 0.4, 0.41),
    # b sends for 2 s in each of three slots, and both flights fall within one hour.
    "duty adds up over flights": ("duty cycle", lambda v: tour(duty_cycle=v / 3600), 6, 5.99),
    # Six calls of 51.5 ms.
    "the gateway's calls count": (
        "duty cycle",
        lambda v: tour({n: {"amount": 0} for n in range(6)}, duty_cycle=v / 3600, **LORA),
        0.31,
        0.30,
    ),
    "amounts add up": ("sensors", lambda v: tour({B_LATER: {"amount": v}}), 2000, 1999),
    "amounts exceed nothing": ("sensors", lambda v: tour({B_LATER: {"amount": v}}), 2000, 2001),
    "laps are flown": ("slots flown", lambda v: tour({B_AGAIN: {"lap": v}}), 1, 2),
    "a climbing ring has no slots": ("slots flown", lambda v: tour({C: {"step": v}}), 10, 7),
    "one sensor, two aircraft": ("slot overlap", lambda v: with_second_aircraft(tour(), v), 300, 60),
    "a channel is shared only in the air": (
        "channels",
        lambda v: with_second_aircraft(tour(), v, channel=11),
        1531,
        1529,
    ),
    # d stands 50 m north of its leg. Its line clears a wall 30 m south of it by 48 m, but by 37 m to an
    # aircraft that is 15 m farther south.
    "sight lines allow for straying": ("sight lines", lambda v: with_wall(tour(), 900, 1370, v), 37, 39),
}


@pytest.mark.parametrize(("check", "plan", "inside", "outside"), BOUNDARIES.values(), ids=BOUNDARIES)
def test_the_limit_lies_where_the_rule_puts_it(check, plan, inside, outside):
    assert check not in judged(plan(inside))
    assert check in judged(plan(outside))


def test_a_sensor_may_boot_between_two_slots():
    sends_later = {n: {"amount": 0} for n in range(6) if n != B_AGAIN}
    # From the start of b's first slot to the end of its second are 380° of 150 m, or 49.74 s downwind.
    assert "wake time" not in judged(tour(sends_later, wake_s=47.6))
    assert "'b' on flight-1, step 3, lap 1" in judged(tour(sends_later, wake_s=47.7))["wake time"]


def test_flights_more_than_an_hour_apart_each_have_the_whole_duty_cycle():
    plan = tour(duty_cycle=4 / 3600)
    plan.flights[1].launch_s = 4000
    assert "duty cycle" not in judged(plan)


def test_power_allows_for_both_losses_and_for_straying():
    # d's slot ends 25 m along from it and 50 m aside, so with 15 m of tracking error it is 70.9 m across.
    loss_db = float(load_settings({"radio": {"frequency_hz": 2.4e9}}).link().path_loss_db(70.9, 80))
    for beyond_db, fails in ((-0.02, False), (0.02, True)):
        plan = tour({n: {"power_mw": 4} for n in range(6) if n != D}, extra_loss_db=3)
        plan.devices[3].loss_db = 96 - 6 - 0.1 - 3 - loss_db + beyond_db
        plan.slots[D].margin_db = margin_db(plan, plan.slots[D])
        assert ("link power" in judged(plan)) == fails


def test_the_planner_and_the_checker_allow_the_same_straying():
    slots = Slots(tour({B_LATER: {"step": 3, "from_m": 100}}))
    assert slots.stray_m[B_LATER] == pytest.approx(strays.leg_stray_m(100, math.pi / 2, 60, 15), abs=0.02)
    assert [radius_m[A] for radius_m in slots.flown_radii_m] == list(strays.flown_radii_m(150, 15))


@pytest.mark.parametrize("name", presets.FRAMES)
def test_the_planner_and_the_checker_agree_on_airtime(name):
    settings, amounts = load_settings(radio=name), [0, 1, 11, 84.5, 243, 100_000]
    frames = settings.radio.model_dump(include=set(LORA))
    plan = tour({n: {"amount": amount} for n, amount in enumerate(amounts)}, **frames)
    rate = plan.uavs[0].rate = settings.radio.rate
    assert Slots(plan).upload_s == pytest.approx(airtime.upload_s(settings.link(), rate, amounts))
    assert Slots(plan).call_s == pytest.approx(airtime.calls_s(settings.link(), rate))


def test_a_version_1_plan_passes_by_its_own_figures_and_warns_of_the_true_airtime():
    assert json.loads(STORED.read_text("utf-8"))["radio"]["name"] == "xbee3"
    plan = read_plan(STORED)
    assert judged(plan) == {}
    assert "plan again" in judged(plan, "warn")["slot width"]
