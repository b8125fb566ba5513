"""A sound plan passes, each tampering fails its check, and the limits lie where the rules put them."""

import ast
from pathlib import Path

import pytest

import loiterplan.checks
from support.sound_plan import add_approach, as_study, failed, results, sound_plan
from support.tampering import (
    EVERYTHING,
    NAN,
    NEWER_CHECKS,
    TAMPERINGS,
    area,
    fly,
    hairpin,
    hill,
    no_fly,
    put,
    ring_at,
    spoiled,
)


def test_a_sound_plan_of_version_1_fails_nothing_and_is_told_to_plan_again_for_newer_rules():
    doubts = {name: each for name, each in results(spoiled(*EVERYTHING)).items() if each.status != "pass"}
    assert "ring joins" in doubts  # it meets its rings head on
    assert set(doubts) <= NEWER_CHECKS
    assert all(each.status == "warn" and "plan again" in each.detail for each in doubts.values())


@pytest.mark.parametrize(("lon", "lat"), [(-106.5, 35.9), (15.6, 78.2), (179.995, -16.8)])
def test_a_sound_plan_passes_anywhere(lon, lat):
    plan = sound_plan(lon, lat)
    assert failed(plan) == {}
    for step in EVERYTHING:
        step(plan)
    assert failed(plan) == {}


@pytest.mark.parametrize(("check", "words", "steps"), TAMPERINGS, ids=[f"{c}: {w}" for c, w, _ in TAMPERINGS])
def test_a_tampered_plan_fails(check, words, steps):
    assert words in failed(spoiled(*steps))[check]


def test_every_check_has_a_tampering():
    assert {check for check, _, _ in TAMPERINGS} == set(results(spoiled(*EVERYTHING))) - NEWER_CHECKS


def test_checks_that_do_not_apply_are_left_out():
    flat, study = results(sound_plan()), results(as_study(sound_plan()))
    assert set(results(spoiled(*EVERYTHING))) - set(flat) == {
        "sight lines",
        "ring zones",
        "leg zones",
        "wake time",
        "altitude lag",
    }
    assert set(flat) - set(study) == {
        *("airspeed", "route", "leg gradient", "leg floor", "leg ceiling", "takeoff", "landing"),
        *("slots flown", "endurance", "timetable", "separation on the way"),
        *("room to turn", "ring joins", "returns"),
    }
    assert {result.status for result in study.values()} == {"pass"}


@pytest.mark.parametrize("check", ["ring height", "leg floor", "leg ceiling", "takeoff", "landing"])
def test_flat_ground_is_announced(check):
    assert "flat ground assumed" in results(sound_plan())[check].detail
    assert "flat ground" not in results(spoiled(hill()))[check].detail


def test_a_waived_endurance_warns_only_when_it_is_exceeded():
    waive = put("aircraft.endurance_waived", True)
    assert results(spoiled(waive))["endurance"].status == "pass"
    assert results(spoiled(waive, put("uavs.1.sortie.laps", 2000)))["endurance"].status == "warn"
    assert results(spoiled(waive, put("limits.wind_mps", 15)))["endurance"].status == "fail"


def test_a_failure_names_the_worst_case_and_counts_the_rest():
    detail = failed(spoiled(put("radio.guard_s", 1), put("slots.1.width_deg", 5)))["slot width"]
    assert detail == "sensor 'b' on uav-1 has 5.0000° and needs 22.9183° downwind; 2 more"


def level_with_the_first(x_m, radius_m):
    return [ring_at(x_m, 1500), put("uavs.1.radius_m", radius_m), put("uavs.1.altitude_m", 80)]


# The check, then the steps for a figure, then a figure just inside the limit and one just outside it.
BOUNDARIES = {
    # (2 + 0.1) s × 20 m/s = 42 m of a 150 m ring.
    "width downwind": ("slot width", lambda v: [put("slots.0.width_deg", v)], 16.04282, 16.0428),
    # Slot a runs from 350° to 10°.
    "slots abut across north": ("slot overlap", lambda v: [put("slots.1.from_deg", v)], 9.999999, 9.99999),
    "bearings wrap": ("slot overlap", lambda v: [put("slots.1.from_deg", v)], -390, -389.99),
    # 2 s of a still-air lap of 2π × 150 / 16 = 58.905 s.
    "duty cycle": ("duty cycle", lambda v: [put("radio.duty_cycle", v)], 0.03396, 0.03395),
    "dwell": ("dwell time", lambda v: [put("radio.max_dwell_s", v)], 2, 1.999),
    # 1 mW is 3.0103 dB under 2 mW.
    "power steps": ("link power", lambda v: [put("radio.power_step_db", v)], 3.0103 / 2, 1.5),
    "least power is always a step": (
        "link power",
        lambda v: [put("radio.power_step_db", 2), put("radio.min_power_mw", v)],
        1,
        0.99,
    ),
    "turn radius": (
        "ring radius",
        lambda v: [put("autopilot", "px4"), put("uavs.0.radius_m", v)],
        58.26,
        58.25,
    ),
    "whole metres": ("ring radius", lambda v: [put("uavs.0.radius_m", v)], 255, 259),
    "then tens": ("ring radius", lambda v: [put("uavs.0.radius_m", v)], 260, 261),
    "only ArduPlane rounds": (
        "ring radius",
        lambda v: [put("uavs.0.radius_m", 287.3), put("autopilot", v)],
        "px4",
        "ardupilot",
    ),
    "one node under the ring": ("ring height", lambda v: [hill((140, 1500, v))], 20, 20.1),
    # The band ends at x = 165, half way up to the node at 170.
    "the edge of the ring's band": ("ring height", lambda v: [hill((170, 1500, v))], 40, 41),
    "unknown ground inside the ring": ("ring height", lambda v: [hill((v, 1500, NAN))], 120, 130),
    "ring beside a zone": ("ring zones", lambda v: [no_fly(v, 1400, 300, 1600)], 175, 174.95),
    "ring round a zone": ("ring zones", lambda v: [no_fly(0, 1499.9, v, 1500.1)], 125, 125.05),
    "areas join": ("ring zones", lambda v: [area(-500, 0, 10, 2000), area(v, 0, 1500, 2000)], 5, 15),
    "rings side by side": ("ring separation", lambda v: level_with_the_first(v, 150), 350, 349.95),
    "one ring in another": ("ring separation", lambda v: level_with_the_first(v, 250), 50, 50.05),
    "rings on levels": (
        "ring separation",
        lambda v: [ring_at(0, 1500), put("uavs.1.altitude_m", v)],
        95,
        94.99,
    ),
    "a sensor on level ground": (
        "ground heights",
        lambda v: [hill(), put("devices.0.height_m", v)],
        -3,
        -3.1,
    ),
    # The nodes round sensor a span 0 to 10 m, so it may stand 3 + 5 m outside them.
    "a sensor on a blunted peak": (
        "ground heights",
        lambda v: [hill((0, 1750, 10)), put("devices.0.height_m", v)],
        18,
        18.1,
    ),
    # 60 m in 400 m at 20 m/s.
    "gradient": ("leg gradient", lambda v: [put("aircraft.climb_mps", v)], 3, 2.99),
    "one node beside a leg": ("leg floor", lambda v: [hill((-70, 1000, v))], 20, 20.1),
    # The swept band ends at x = -75, which is half way up to the node at -80.
    "the edge of the swept band": ("leg floor", lambda v: [hill((-80, 1000, v))], 39.9, 41),
    "unknown ground beside a leg": ("leg ceiling", lambda v: [hill((v, 1000, NAN))], -30, -20),
    "the floor skips unknown ground": ("leg floor", lambda v: [hill((-50, 1000, v))], NAN, 21),
    # The takeoff point is at 40 m, and (0, 250) is within its reach.
    "climb-out": ("leg floor", lambda v: [hill((0, 250, v))], 20, 20.1),
    # The floor rises 40 m over 2 × 60 × 20 / 3.5 = 685.7 m, so it is 43.33 m after 400 m.
    "the climb-out's floor rises": (
        "leg floor",
        lambda v: [fly("outbound", (0, 700, v), (0, 950, 80), (0, 1350, 80))],
        43.34,
        43.3,
    ),
    # That is at y = 985.7, which a leg from (300, 40 m) to (1350, v) passes at 40 + (v - 40) × 0.6531.
    "the climb-out ends within a leg": ("leg floor", lambda v: [fly("outbound", (0, 1350, v))], 70.63, 70.6),
    # 2 R + e + margin = 145 m from the takeoff point.
    "a sharp corner": ("leg zones", lambda v: [hairpin, no_fly(-300, 200, v, 400)], -145.05, -144.95),
    # 2 R + e = 135 m from the takeoff point, which is at 40 m.
    "ground at a sharp corner": ("leg floor", lambda v: [hairpin, hill((v, 300, 21))], -140, -130),
    # The same 145 m from (0, 1350), where uav-1 joins its ring.
    "joining the ring": ("leg zones", lambda v: [no_fly(-300, 1300, v, 1350)], -145.05, -144.95),
    "a right angle is not sharp": ("leg zones", lambda v: [no_fly(950, 400, 1050, v)], 614.95, 615.05),
    # R + e + margin = 85 m from the leg along y = 700.
    "leg beside a zone": ("leg zones", lambda v: [no_fly(400, 500, 600, v)], 614.95, 615.05),
    # Half way up, the line is at 20 m, so the ground may reach 12 m.
    "takeoff": ("takeoff", lambda v: [hill((0, 150, v))], 12, 12.5),
    # 700 m × tan 5° = 61.24 m.
    "glide": ("landing", lambda v: [add_approach, put("airfield.approach.altitude_m", v)], 61.2, 61.3),
    # uav-2 flies 2350 m out and 785.8 + 1700 m back at 10.4 m/s, 31.25 laps of 1.02 × (1 + 8/150) × 61.838 s,
    # and lands in 180 s: 2721.2 s, which is 75% of 3628.3 s.
    "endurance": ("endurance", lambda v: [put("aircraft.endurance_s", v)], 3628.5, 3628),
}


@pytest.mark.parametrize(("check", "steps", "inside", "outside"), BOUNDARIES.values(), ids=BOUNDARIES)
def test_the_limit_lies_where_the_rule_puts_it(check, steps, inside, outside):
    assert check not in failed(spoiled(*steps(inside)))
    assert check in failed(spoiled(*steps(outside)))


def test_launches_on_one_track_keep_the_slowest_ahead_of_the_fastest():
    """Both fly level along x = 0 until uav-2 turns off at y = 700.

    uav-1 may be within 50 m of that corner until 750 / 10.4 = 72.12 s, and uav-2 may reach it 700 / 20.8 =
    33.65 s after its launch. With 15 s of slip each, uav-2 may go from 68.46 s.
    """
    level = fly("outbound", (0, 700, 80), (1000, 700, 80), (1000, 1350, 100), uav=1)
    assert "separation on the way" not in failed(spoiled(level, put("uavs.1.sortie.launch_s", 68.5)))
    assert "separation on the way" in failed(spoiled(level, put("uavs.1.sortie.launch_s", 68.3)))


def test_a_leg_may_cross_an_occupied_ring_on_another_level():
    def over(altitude_m):
        return fly("outbound", (300, 700, altitude_m), (100, 1500, altitude_m), (850, 1500, 100), uav=1)

    assert "separation on the way" not in failed(spoiled(over(95)))
    assert "the ring at step 3 of uav-1" in failed(spoiled(over(94.9)))["separation on the way"]


def test_the_longest_wait_runs_on_into_the_next_rota():
    plan = spoiled(put("rota_laps", 6))
    plan.slots += [plan.slots[0].model_copy(update={"lap": lap}) for lap in (1, 2)]
    for device, wait in zip(plan.devices, (4, 6, 6, None), strict=True):
        device.longest_wait_laps = wait
    assert "sensors" not in failed(plan)
    plan.devices[0].longest_wait_laps = 1
    assert "its slots give 4" in failed(plan)["sensors"]


def test_ground_next_to_the_sensor_does_not_block_it():
    assert "sight lines" not in failed(spoiled(hill((0, 1740, 50))))
    assert "sight lines" in failed(spoiled(hill((0, 1730, 50))))


def test_the_checker_imports_no_solver_code():
    allowed = {f"loiterplan_core.{name}" for name in ("errors", "arrays", "airspace.terrain")}
    allowed |= {
        f"loiterplan_io.{name}"
        for name in ("plan.document", "frame", "plan.tracks", "plan.flights", "plan.records")
    }
    allowed |= {"loiterplan_io.missions"}  # returns are judged from the items that the autopilot will hold
    allowed |= {"loiterplan_io.plan.zones_as_read", "loiterplan_io.zones.model"}  # records, and no reader
    imported = set()
    for path in Path(loiterplan.checks.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {name for name in imported if name.startswith("loiterplan")}
    assert ours
    assert [name for name in ours if not name.startswith(("loiterplan.checks", *allowed))] == []
