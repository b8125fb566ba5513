"""The items of a flight of many steps, and what each sequence number stands for."""

import itertools
import math
import subprocess
import sys
from pathlib import Path

import pytest
from pymavlink import mavwp

from loiterplan_core.errors import InputError
from loiterplan_core.flight import steps as core
from loiterplan_core.flight.performance import lap_s
from loiterplan_core.flight.returns.marks import path_items
from loiterplan_core.flight.storage import MAX_ITEMS, flight_items
from loiterplan_io.missions import mission_files
from loiterplan_io.missions.items import Command
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.missions.return_advice import return_advice
from loiterplan_io.plan import tracks
from loiterplan_io.plan.file import read_plan
from loiterplan_io.plan.flights import Px4Return, ReturnPath
from support.sorties import flight_plan
from support.tour_plan import tour_plan

LOGS = Path(__file__).parents[4] / "shared" / "logs"
CIRCLING = (Command.LOITER_TURNS, Command.LOITER_TIME)


def stages_of(plan, **options):
    return numbered_stages(plan, plan.flights[0], **options)


def in_core(plan, steps):
    def converted(step):
        x_m, y_m = map(float, plan.frame.to_metres(step.lon, step.lat))
        if step.kind == "waypoint":
            return core.Waypoint(x_m, y_m, step.altitude_m)
        return core.Circling(core.Ring(x_m, y_m, step.radius_m, step.altitude_m), step.clockwise, step.laps)

    return tuple(map(converted, steps))


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_each_row_of_the_file_lies_at_the_step_that_its_number_stands_for(tmp_path, autopilot):
    plan, loader = tour_plan(autopilot), mavwp.MAVWPLoader()
    (tmp_path / "file").write_text(mission_files(plan)["flight-1.waypoints"])
    loader.load(str(tmp_path / "file"))
    stages, steps = stages_of(plan), plan.flights[0].steps
    rows = loader.wpoints[-len(stages) :]
    flown = [
        (stage, row) for stage, row in zip(stages, rows, strict=True) if stage.step is not None and row.x
    ]
    for stage, row in flown:
        step = steps[stage.step]
        assert (row.x, row.y, row.z) == (step.lat, step.lon, step.altitude_m)
    assert [step for step, _ in itertools.groupby(stage.step for stage, _ in flown)] == list(
        range(len(steps))
    )
    rings = {stage.step: stage.part for stage, row in flown if row.command in CIRCLING}
    assert rings == {3: "laps", 7: "climb", 10: "laps"}


def test_arduplane_flies_right_up_to_each_ring_and_leaves_a_climb_only_at_its_altitude():
    items = {step: [s.item for s in stages_of(tour_plan()) if s.step == step] for step in (2, 3, 4, 6, 7)}
    assert [items[step][0].params[1] for step in (2, 4, 6)] == [1, 0, 1]
    assert [item.command for item in items[3]] == [Command.LOITER_TURNS]
    assert [item.command for item in items[7]] == [Command.LOITER_TURNS, Command.LOITER_TO_ALT]


@pytest.mark.parametrize("laps", [1, 2, 6, 40])
def test_px4_timers_run_out_in_the_last_lap_and_none_is_longer_than_a_lap(laps):
    plan = tour_plan("px4")
    steps = plan.flights[0].steps
    steps[3].laps = laps
    timers = [s.item.params for s in stages_of(plan) if s.step == 3 and s.item.command == Command.LOITER_TIME]
    turns, one_lap_s = laps + tracks.onward_deg(steps, 3) / 360, lap_s(16, 4, 154)  # flown 4 m wide
    assert turns - 1 < sum(timer[0] for timer in timers) / one_lap_s < turns
    assert max(timer[0] for timer in timers) <= one_lap_s
    assert [timer[1] for timer in timers] == [0] * (len(timers) - 1) + [1]  # only the last awaits the exit


def test_px4_timers_grow_longer_where_the_items_would_not_fit():
    stages = stages_of(flight_plan("px4", laps=2000))
    assert len(stages) == MAX_ITEMS
    total_s = sum(stage.item.params[0] for stage in stages if stage.item.command == Command.LOITER_TIME)
    assert total_s == pytest.approx(2000 * lap_s(20, 4, 154), rel=0.02)


@pytest.mark.parametrize(("step", "following"), [(12, Command.WAYPOINT), (15, Command.LOITER_TO_ALT)])
def test_the_px4_marker_comes_right_before_its_step(step, following):
    plan = tour_plan("px4")
    plan.flights[0].px4_return = Px4Return(rtl_type=1, marker_step=step, altitude_m=90)
    stages = stages_of(plan)
    marker = [stage.item.command for stage in stages].index(Command.DO_LAND_START)
    assert (stages[marker + 1].item.command, stages[marker + 1].step or 15) == (following, step)
    assert "90 m above home" in return_advice(plan, plan.flights[0])[0]


def test_the_core_counts_items_as_they_are_written():
    plan = tour_plan()
    flight = plan.flights[0]
    flight.returns = [ReturnPath(steps=flight.steps[3:]), ReturnPath(steps=flight.steps[5:])]
    stages = stages_of(plan)
    for number, path in enumerate(flight.returns):
        assert sum(stage.path == number for stage in stages) == path_items(in_core(plan, path.steps))
    most = flight_items(in_core(plan, flight.steps))
    assert most - len(flight.rings) <= sum(stage.path is None for stage in stages) <= most


def test_the_markers_of_a_ring_stay_near_it_and_the_search_stops_before_its_centre():
    plan = tour_plan()
    flight = plan.flights[0]
    flight.returns = [ReturnPath(steps=flight.steps[10:])]
    items = [stage.item for stage in stages_of(plan) if stage.path == 0]
    markers = list(itertools.takewhile(lambda item: item.command == Command.DO_RETURN_PATH_START, items))
    corners_m = [tuple(map(float, plan.frame.to_metres(item.lon, item.lat))) for item in markers]
    assert [math.dist(corner_m, (1420, 0)) for corner_m in corners_m] == pytest.approx([120] * 7, abs=0.1)
    assert math.dist(corners_m[0], corners_m[-1]) < 0.1
    assert [item.command for item in items[7:9]] == [Command.DO_LAND_START, Command.LOITER_TO_ALT]


@pytest.mark.skipif(not LOGS.exists(), reason="../shared/logs is absent")
def test_version_1_numbers_are_those_of_the_mission_in_a_log_of_that_version():
    from pymavlink import DFReader

    log, stored = DFReader.DFReader_binary(str(LOGS / "arduplane" / "uav-1.BIN")), {}
    while message := log.recv_match(type="CMD"):
        stored[message.CNum] = message.CId
    stages = stages_of(read_plan(LOGS / "arduplane" / "plan.json"), as_version_1=True)
    assert [stage.item.command for stage in stages] == [stored[seq] for seq in range(len(stored))]


def test_a_later_plan_has_no_version_1_numbers():
    with pytest.raises(InputError, match="not of version 1"):
        stages_of(tour_plan(), as_version_1=True)


def test_numbering_loads_no_geometry_library():
    script = "import sys, loiterplan_io.missions.numbering; sys.exit('shapely' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
