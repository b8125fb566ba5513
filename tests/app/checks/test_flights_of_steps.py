"""The flight checks on any flight of steps: the hand-built tour of three rings, and ways to spoil it."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from loiterplan.checks import run_checks
from loiterplan.checks.evidence import Evidence
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.plan.clock import time_sensors
from loiterplan_io.plan.flights import Uav, Waypoint
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.sound_plan import move, place
from support.tampering import no_fly, put
from support.tour_plan import tour_plan


def spoiled(*changes, **options):
    plan = tour_plan(**options)
    time_sensors(plan)
    for change in changes:
        change(plan)
    return plan


def failed(plan):
    return {result.name: result.detail for result in run_checks(plan) if result.status == "fail"}


def step_at(index, x_m, y_m, flight=0):
    return lambda plan: move(plan, plan.flights[flight].steps[index], x_m, y_m)


def detour(index, *points, flight=1):
    def change(plan):
        added = [Waypoint(**place(plan, x_m, y_m), altitude_m=z_m) for x_m, y_m, z_m in points]
        plan.flights[flight].steps[index:index] = added

    return change


def ground(height_m):
    """Terrain on a 10 m grid, from a function of x and y that gives heights above home."""

    def change(plan):
        x_m, y_m = np.meshgrid(np.arange(-500, 2000, 10.0), np.arange(-1200, 1800, 10.0))
        plan.terrain = TerrainGrid.pack(Terrain(-500, -1200, 10, 1000 + height_m(x_m, y_m)), "made.tif")

    return change


def second_aircraft(launch_s):
    def change(plan):
        plan.uavs.append(Uav(id="uav-2", airspeed_mps=16, rate=1000, channel=12))
        plan.flights[1].uav = plan.slots[-1].uav = "uav-2"
        plan.flights[1].launch_s = launch_s

    return change


@pytest.mark.parametrize("options", [{}, {"landing": False}, {"autopilot": "px4"}, {"at": (179.995, 66.0)}])
def test_a_flight_of_three_rings_passes(options):
    assert failed(spoiled(**options)) == {}


TAMPERINGS = [
    ("route", "first step of flight-2 is not the takeoff point", [step_at(0, 0, 320, flight=1)]),
    ("route", "before the ring at step 10 of flight-1 is 20.0 m off", [step_at(9, 1280, 0)]),
    ("route", "the ring, which has slots, is at 110 m", [put("flights.0.steps.9.altitude_m", 100)]),
    # Two right angles take 60 m each.
    (
        "room to turn",
        "119 m long, and its turns of 90° and 90° take 120 m",
        [detour(4, (600, 900, 80), (719, 900, 80), (719, 400, 80))],
    ),
    ("ring joins", "joins the ring at step 10 22° off its tangent", [step_at(8, 1663.6, 900)]),
    ("ring joins", "joins the approach circle 45° off", [step_at(5, 280, -580, flight=1)]),
    ("ring joins", "may gain or lose a lap", [step_at(11, 1200, -500)]),
    ("ring joins", "first slots may be missed", [put("flights.0.steps.8.altitude_m", 80)]),
    # One lap of 628 m takes 31.4 s downwind.
    (
        "leg gradient",
        "ring at step 7 of flight-1 climbs at 3.18 m/s",
        [put("flights.0.steps.7.altitude_m", 180), put("flights.0.steps.8.altitude_m", 180)],
    ),
    (
        "ring height",
        "at step 7, starts to change altitude 55.0 to 80.0 m",
        [ground(lambda x, y: 25.0 * (np.hypot(x - 1200, y - 1150) < 5))],
    ),
    ("ring zones", "at step 10,", [no_fly(1550, -50, 1700, 50)]),
    ("leg zones", "leg to step 9 of flight-1", [no_fly(1350, 400, 1500, 500)]),
    # The leg to step 13 falls from 100 m to 70 m in 949 m, so a point 80 m back is 2.5 m higher.
    (
        "altitude lag",
        "leg to step 13 of flight-1, the aircraft is 121",
        [ground(lambda x, y: -34.0 * (np.hypot(x - 650, y + 330) < 20))],
    ),
    ("range", "flight-2 flies out to 2,088 m", [put("limits.max_range_m", 2000), detour(4, (2000, 600, 80))]),
    ("airspeed", "flight-1 is told 15.18 m/s", [put("flights.0.equivalent_airspeed_mps", 15.18)]),
    ("endurance", "flight-1 flies for up to", [put("flights.0.steps.3.laps", 30)]),
    (
        "endurance",
        "flight-1 flies for up to",
        [put("flights.0.steps.3.laps", 30), put("aircraft.endurance_waived", True)],
    ),
    ("timetable", "the plan states 600 s", [put("flights.0.duration_s", 600)]),
    ("timetable", "uav-1 may not be ready after flight-1", [put("aircraft.turnaround_s", 700)]),
    ("separation on the way", "of flight-1 and", [second_aircraft(40)]),
    ("sensor times", "'d' states first_heard_s 10", [put("devices.3.first_heard_s", 10)]),
    ("sensor times", "'b' states longest_gap_s 58.9", [put("devices.1.longest_gap_s", 58.9)]),
    ("sensor times", "'b' states visits 2", [put("devices.1.visits", 2)]),
    ("sensor times", "'far' states data 1", [put("devices.4.data", 1)]),
]


@pytest.mark.parametrize(
    ("check", "words", "changes"), TAMPERINGS, ids=[f"{c}: {w}" for c, w, _ in TAMPERINGS]
)
def test_a_tampered_tour_fails(check, words, changes):
    assert words in failed(spoiled(*changes))[check]


def test_a_leg_just_long_enough_for_its_turns_passes():
    assert "room to turn" not in failed(spoiled(detour(4, (600, 900, 80), (721, 900, 80), (721, 400, 80))))


def test_a_sensor_s_times_follow_from_the_track():
    """Sensor a's slot starts 170° round from the entry, which is 1200 m from home. A lap is 942.5 m."""
    a, b = spoiled().devices[:2]
    assert a.first_heard_s == a.last_heard_s == pytest.approx((1200 + 942.5 * 170 / 360) / 16, abs=0.1)
    assert (a.visits, a.data, a.longest_gap_s) == (1, 2000, None)
    assert b.last_heard_s == pytest.approx(1800 + (800 + 275) / 16, abs=0.1)
    assert (b.visits, b.data) == (3, 6000)
    assert b.longest_gap_s == pytest.approx(b.last_heard_s - b.first_heard_s - 942.5 / 16, abs=0.2)


def flown_s(track, wind_mps):
    """When a point that holds its airspeed and crabs along the exact track ends each step."""

    def ground_mps(heading_rad, altitude_m):
        air_mps = track.flight.equivalent_airspeed_mps / (1 - 2.25577e-5 * (1000 + altitude_m)) ** 2.128
        along = complex(*wind_mps) / complex(math.sin(heading_rad), math.cos(heading_rad))
        return along.real + math.sqrt(air_mps**2 - along.imag**2)

    spans_s = []
    for part in track.parts:
        if hasattr(part, "ring"):
            ring, start_rad = part.ring, part.circle.bearing_rad(part.entry)
            way = 1 if ring.clockwise else -1

            def pace(along_m, _, ring=ring, start_rad=start_rad, way=way):
                return [
                    1 / ground_mps(start_rad + way * (along_m / ring.radius_m + math.pi / 2), ring.altitude_m)
                ]

            spans_s.append(solve_ivp(pace, (0, part.length_m), [0], max_step=30).y[0, -1])
        else:
            spans_s.append(part.length_m / ground_mps(part.heading_rad, part.end[2]))
    return np.cumsum(spans_s)


@pytest.mark.parametrize("from_deg", [0, 105, 225])
def test_each_wind_s_window_holds_the_flown_time_and_is_far_tighter_than_all_winds(from_deg):
    forecast = put("limits.wind_from_deg", from_deg), put("limits.wind_from_error_deg", 0)
    evidence = Evidence(spoiled(*forecast))
    earliest_s, latest_s = (each_s[1:, -1] for each_s in evidence.times[0])  # the strongest wind is the last
    wind_mps = -4 * math.sin(math.radians(from_deg)), -4 * math.cos(math.radians(from_deg))
    ends_s = flown_s(evidence.tracks[0], wind_mps)
    assert np.all((earliest_s < ends_s - 12) & (ends_s + 12 < latest_s))
    any_wind = Evidence(spoiled()).times[0]
    assert latest_s[2] - earliest_s[2] < 0.5 * (any_wind.latest_s[3].max() - any_wind.earliest_s[3].min())


def test_an_aircraft_may_follow_another_closely_since_both_fly_in_one_wind():
    """Each in its own worst wind, as version 1 was timed, the second would catch up over these 4.7 km."""
    plan = spoiled(second_aircraft(120), put("slots", []), put("airfield.landing_s", 40))
    plan.flights[0].steps = plan.flights[1].steps
    assert "separation on the way" not in failed(plan)
    plan.migrated_from = 1
    assert "separation on the way" in failed(plan)


@pytest.mark.parametrize(("autopilot", "warned"), [("ardupilot", ["warn"]), ("px4", [])])
def test_a_climb_out_of_a_valley_that_arduplane_would_make_at_once_is_warned_of(autopilot, warned):
    """The leg rises 150 m with the ground, and stays 100 m above it."""
    valley = ground(lambda x_m, y_m: np.interp(y_m, (0, 1500), (-150, 0)))
    plan = spoiled(valley, detour(1, (1500, 0, -50), (1500, 1500, 100)), autopilot=autopilot)
    found = [result for result in run_checks(plan) if result.name == "early climb"]
    assert [result.status for result in found] == warned
    assert all("may be 219 m above" in result.detail for result in found)
