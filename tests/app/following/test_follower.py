"""Events for flights that are flown exactly, and then disturbed."""

import math
from collections import Counter

import pytest

from loiterplan_io.missions.numbering import numbered_stages
from support.following import calls, crowded_plan, follow
from support.logged_flights import RETURN_MODES, boot_s, fly, metres_outside, place_at
from support.tour_plan import tour_plan

LAP_M = math.tau * 150


def assert_supported(plan, moments, events):
    """Each call is within a slot of its sensor at that slot's power, and ends before the next begins."""
    assert [event["event"] for event in events if event["event"] != "wake"] == ["call", "end"] * len(
        calls(events)
    )
    assert [boot_s(event) for event in events] == sorted(map(boot_s, events))
    times_s = [(boot_s(call), boot_s(call) + call["window_s"]) for call in calls(events)]
    for call, (lon, lat, _) in zip(calls(events), place_at(moments, times_s).swapaxes(0, 1), strict=True):
        slots = [s for s in plan.slots if abs(10 * math.log10(s.power_mw) - call["power_dbm"]) < 0.001]
        # A slot that is made up may run on past a ring's exit, while the aircraft is still near enough.
        for place, within_m in zip(zip(lon, lat, strict=True), (3, 15), strict=True):
            assert (
                min(metres_outside(plan, s, *place) for s in slots if s.device == call["device"]) < within_m
            )


def on_ring(moments, laps):
    """The index of the moment that is this many laps round the first ring."""
    return next(i for i, moment in enumerate(moments) if moment.step == 3 and moment.along_m >= laps * LAP_M)


def asked(events):
    totals = Counter()
    for event in calls(events):
        totals[event["device"]] += event["bytes"]
    return totals


@pytest.mark.parametrize(
    ("autopilot", "rate_hz", "at"),
    [("ardupilot", 4, (-106.5, 35.9)), ("ardupilot", 1, (179.995, -16.8)), ("px4", 5, (20, 78))],
)
def test_every_slot_of_a_tour_is_called_once_in_its_place_and_lap(autopilot, rate_hz, at):
    plan = tour_plan(autopilot, at=at)
    moments = fly(plan, "flight-1", rate_hz)
    events = follow(plan, "flight-1", moments)
    assert [(call["device"], call["bytes"]) for call in calls(events)] == [(name, 2000) for name in "abbdc"]
    assert {(call["channel"], call["power_dbm"]) for call in calls(events)} == {(11, 0)}
    assert min(call["window_s"] for call in calls(events)) > 2.1
    first_b, second_b = map(boot_s, calls(events)[1:3])
    assert first_b < moments[on_ring(moments, 1)].time_s < second_b
    if at[0] < 179:
        assert_supported(plan, moments, events)


def test_slots_at_the_ends_of_steps_survive_an_early_and_a_late_announcement():
    plan = tour_plan()
    plan.slots[0].from_deg = 270  # at the ring's entry
    plan.slots[3].step, plan.slots[3].from_m = 5, 150  # up to a waypoint that is accepted 40 m early
    moments = fly(plan, "flight-1", rate_hz=2)
    late = [now._replace(item=before.item) for before, now in zip(moments, moments[2:], strict=False)]
    for flown in (moments, late):
        events = follow(plan, "flight-1", flown)
        assert asked(events) == {"a": 2000, "b": 4000, "c": 2000, "d": 2000}
        assert_supported(plan, moments, events)


def test_a_rota_repeats_for_the_planned_laps():
    plan = crowded_plan(mission="monitor")
    events = follow(plan, "flight-1", fly(plan, "flight-1", rate_hz=2))
    assert [call["device"] for call in calls(events)] == [
        f"{lap % 2}-{n}" for lap in range(5) for n in range(8)
    ]


def test_a_rota_goes_on_after_a_restart():
    plan = crowded_plan(mission="monitor")
    moments = fly(plan, "flight-1", rate_hz=2)
    events = follow(plan, "flight-1", moments[on_ring(moments, 3.5) :])
    assert [call["device"] for call in calls(events)][3:12] == ["0-7", *(f"1-{n}" for n in range(8))]
    assert_supported(plan, moments, events)


@pytest.mark.parametrize("laps", [0.1, 1.97, 2.47, 4.72])
def test_a_restart_in_mid_ring_loses_no_slot_that_was_still_to_come(laps):
    plan = crowded_plan()
    moments = fly(plan, "flight-1", rate_hz=2)
    cut = on_ring(moments, laps)
    before, after = follow(plan, "flight-1", moments[:cut]), follow(plan, "flight-1", moments[cut + 1 :])
    assert_supported(plan, moments, after)
    totals = asked(before) + asked(after)
    assert {device.id for device in plan.devices if totals[device.id] < 2000} == set()


def test_a_slot_of_a_whole_lap_is_taken_up_at_once_after_a_restart():
    plan = crowded_plan(laps=3)
    plan.slots = [slot for slot in plan.slots if slot.device.endswith("-0")]
    for slot in plan.slots:
        slot.from_deg, slot.width_deg, slot.amount = 270, 360, 45_000
    moments = fly(plan, "flight-1", rate_hz=2)
    restarted = moments[on_ring(moments, 1.5) :]
    events = follow(plan, "flight-1", restarted)
    assert boot_s(events[0]) < restarted[0].time_s + 1
    assert asked(events)["2-0"] == 45_000
    assert asked(events)["1-0"] > 22_000


@pytest.mark.parametrize(("first", "last"), [(0.9, 1.05), (0.4, 1.9), (-0.1, 1.3)])
def test_a_lost_link_costs_at_most_the_slots_that_passed_meanwhile(first, last):
    plan = crowded_plan()
    moments = fly(plan, "flight-1", rate_hz=2)
    lost, back = on_ring(moments, max(first, 0)) - 10 * (first < 0), on_ring(moments, last)
    events = follow(plan, "flight-1", moments[:lost] + moments[back:])
    assert_supported(plan, moments, events)
    from_s, to_s = moments[lost].time_s, moments[back].time_s
    assert not [call for call in calls(events) if from_s + 1.5 < boot_s(call) < to_s]
    whole = calls(follow(plan, "flight-1", moments))
    clear = {call["device"] for call in whole if not from_s - 4 < boot_s(call) < to_s + 1}
    short = {name: 2000 - asked(events)[name] for name in clear if asked(events)[name] < 2000}
    # A slot that lies across the place where the count was lost takes two calls, and so two guards.
    assert len(short) <= (first < 0) and sum(short.values()) < 250


def test_a_missed_slot_is_made_up_on_a_later_lap_where_its_place_is_free():
    plan = tour_plan()
    moments = fly(plan, "flight-1", rate_hz=2)
    events = follow(plan, "flight-1", moments[: on_ring(moments, 0.4)] + moments[on_ring(moments, 0.6) :])
    assert [call["device"] for call in calls(events)] == list("babdc")
    assert_supported(plan, moments, events)


def test_a_pause_ends_the_call_and_no_finished_slot_is_called_again():
    plan = crowded_plan()
    moments = fly(plan, "flight-1", rate_hz=2)
    pause = range(on_ring(moments, 1.03), on_ring(moments, 1.2))
    paused = [m._replace(mode=12) if i in pause else m for i, m in enumerate(moments)]
    events = follow(plan, "flight-1", paused)
    assert not [e for e in events if moments[pause[0]].time_s + 1 < boot_s(e) < moments[pause[-1]].time_s]
    assert_supported(plan, moments, events)
    assert [call["device"] for call in calls(events)].count("0-3") == 1
    assert sum(amount >= 2000 for amount in asked(events).values()) >= 38


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_it_is_silent_off_the_plan(autopilot):
    plan = tour_plan(autopilot)
    moments = fly(plan, "flight-1", rate_hz=2)
    stages = numbered_stages(plan, plan.flights[0])
    returning = next((n for n, stage in enumerate(stages) if stage.part == "return"), len(stages))
    for change in (
        lambda m: m._replace(mode=RETURN_MODES[autopilot]),
        lambda m: m._replace(armed=False),
        lambda m: m._replace(item=returning),
        lambda m: m._replace(altitude_m=m.altitude_m - 30),
        lambda m: m._replace(lat=m.lat + 0.004),
    ):
        assert follow(plan, "flight-1", list(map(change, moments))) == []
    backwards = [
        now._replace(lon=other.lon, lat=other.lat) for now, other in zip(moments, moments[::-1], strict=True)
    ]
    assert follow(plan, "flight-1", backwards) == []


def test_another_flight_on_the_same_track_is_told_by_the_length_of_its_mission():
    """Both flights go north from the takeoff, and the second has a slot there."""
    plan, told = tour_plan(), []
    total = len(numbered_stages(plan, plan.flights[0])) - 1
    assert follow(plan, "flight-2", fly(plan, "flight-1", rate_hz=2), told, total=total) == []
    assert "not flight-2's" in told[0]


def test_a_tailwind_beyond_the_plan_asks_for_no_more_than_fits():
    plan = tour_plan()
    events = follow(plan, "flight-1", fly(plan, "flight-1", wind_mps=12))
    call = next(call for call in calls(events) if call["device"] == "d")
    assert call["window_s"] == pytest.approx(50 / 28, abs=0.01)
    assert call["bytes"] == pytest.approx(1000 * (50 / 28 - 0.1), abs=10)


def test_a_sensor_is_woken_once_a_flight_and_called_when_it_has_booted():
    plan = tour_plan()
    plan.radio.wake_s, plan.slots[1].amount = 3, 0
    plan.slots[0].width_deg = 42
    events = follow(plan, "flight-1", fly(plan, "flight-1", rate_hz=2))[:7]
    said = [f"{event['event']} {event['device']}" for event in events]
    assert said == ["wake a", "call a", "end a", "wake b", "end b", "call b", "end b"]
    assert boot_s(events[1]) - boot_s(events[0]) == pytest.approx(3, abs=0.01)
    assert events[1]["bytes"] == events[5]["bytes"] == 2000
