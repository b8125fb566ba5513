import math
from dataclasses import replace

import numpy as np
import pytest

from loiterplan_core import control
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.monitor.bound import bound_mj
from loiterplan_core.monitor.filling import with_idle_aircraft_used, with_idle_arcs_filled
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.monitor.reasons import Reason, unserved_reasons
from loiterplan_core.monitor.seam import overruns, with_entry_cleared
from loiterplan_core.monitor.solve import add_rota, solve
from loiterplan_core.paper.method import associate, kmeans_rings, schedule_lap
from loiterplan_core.rings.model import Airframe, Lap, Solution
from loiterplan_core.rings.scout import Scout
from support.cases import PAPER_UAV, assert_flyable, power_mw, problem_of, scattered

RING = Ring(0, 0, 100, 100)


def nothing(problem, rings):
    lap = Lap.empty(len(problem.sensors))
    return Solution(rings, [lap], [lap.uav])


@pytest.mark.parametrize("seed", range(5))
def test_after_filling_no_unserved_sensor_fits_an_idle_arc(seed):
    xy_m, demand = scattered(seed, 60, side_m=400)
    problem = problem_of(xy_m - 200, 3 * demand)
    solution = with_idle_arcs_filled(problem, nothing(problem, [RING]))
    assert_flyable(problem, solution)
    assert 10 < solution.served < 60

    (lap,), width_rad = solution.laps, 3 * demand / 500 * math.tau
    for sensor in solution.unserved:
        for middle_rad in np.radians(np.arange(0, 360, 0.5)):
            apart_rad = np.abs((lap.middle_rad - middle_rad + math.pi) % math.tau - math.pi)
            if np.all((apart_rad >= (width_rad + width_rad[sensor]) / 2)[lap.uav == 0]):
                arc_rad = middle_rad + width_rad[sensor] * np.linspace(-0.5, 0.5, 9)
                arc_m = 100 * np.column_stack([np.sin(arc_rad), np.cos(arc_rad)])
                assert power_mw(Radio(), np.hypot(*(arc_m - xy_m[sensor] + 200).T), 100).max() > 0.95 * 50


def test_idle_aircraft_get_rings_for_distant_sensors():
    problem = problem_of([(0, 0), (5000, 0), (5010, 0), (0, 5000)], 5, [PAPER_UAV] * 4)
    solution = with_idle_aircraft_used(problem, nothing(problem, [None] * 4), Scout())
    assert_flyable(problem, solution)
    assert (solution.served, len(solution.flying)) == (4, 3)


def test_reasons_tell_a_small_ring_from_an_upload_that_no_ring_could_take():
    # At 20 m/s a lap takes 31 s on this ring and 94 s on the largest. The radio reaches 118 m to each side.
    fleet, limits = [Airframe(rate=1, airspeed_mps=20)], Limits(max_range_m=3000)
    problem = problem_of(
        [(0, 0), (0, 0), (0, 0), (1000, 0), (4000, 0)], [33, 90, 100, 1, 1], fleet, limits=limits
    )
    assert unserved_reasons(problem, nothing(problem, [RING])) == [
        Reason.SMALL_RINGS,
        Reason.BRIEF,
        Reason.TOO_LONG,
        Reason.OUT_OF_RANGE,
        Reason.TOO_FAR,
    ]


@pytest.mark.parametrize("clockwise", [True, False])
def test_slots_slide_clear_of_the_entry_only_where_they_run_into_the_next_lap(clockwise):
    # Two sensors at the centre send for a tenth of a lap each, in turn. The first straddles north.
    problem, sense = problem_of([(0, 0), (0, 0)], 50), 1 if clockwise else -1

    def rota(second_deg):
        needed_mw = power_mw(Radio(), np.full(2, 100), 100)
        middle_rad = sense * np.radians([10, second_deg])
        laps = [Lap(np.array(uav), middle_rad, needed_mw) for uav in ([0, -1], [-1, 0])]
        return Solution([RING], laps, [lap.uav for lap in laps])

    assert not overruns(problem, rota(47), 0, 0.0, clockwise)
    assert overruns(problem, rota(45), 0, 0.0, clockwise)
    cleared = with_entry_cleared(problem, rota(45), 0, 0.0)
    assert_flyable(problem, cleared)
    assert cleared.served == 2
    assert abs(math.remainder(cleared.laps[0].middle_rad[0], math.tau)) > math.radians(18)


def test_once_overdue_no_stage_does_more_than_a_plan_needs(monkeypatch):
    monkeypatch.setattr(control, "GRACE_S", 0.0)
    problem, late = problem_of(*scattered(0, 400, side_m=1500), [PAPER_UAV] * 2), control.Control(0)
    result = solve(problem, "refined", 0, late)
    rings = kmeans_rings(problem, 0)
    assert result.solution.rings == rings
    assert np.array_equal(
        result.solution.laps[0].uav, schedule_lap(problem, rings, associate(problem, rings)).uav
    )
    rota = add_rota(result, "refined", np.ones(400), 50, 0, late).solution
    assert len(rota.laps) == 50
    assert np.all(rota.served_by_lap == rota.served_by_lap[0])
    assert bound_mj(problem, rota, late) == overhead_bound_mj(problem)
    assert Scout(late).alone(problem, 0) is None


def test_a_kept_ring_never_moves():
    problem = replace(problem_of(*scattered(0, 150), [PAPER_UAV] * 2), kept=(RING,))
    result = solve(problem, "refined", 0, control.Control())
    assert result.solution.rings[0] == result.paper.rings[0] == RING
    assert_flyable(problem, result.solution)
