"""The fewest aircraft that serve every sensor. The fleet grows until it does, and is then cut."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loiterplan_core.arrays import TAU, Bools
from loiterplan_core.control import Control
from loiterplan_core.monitor import cover
from loiterplan_core.monitor.cover import RingPool
from loiterplan_core.monitor.refine import hopeless_gap
from loiterplan_core.monitor.solve import Method, Result, improved, solve, solve_by_paper, with_whole_fleet
from loiterplan_core.rings.model import UNSERVED, Lap, Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.scout import Scout

PATIENCE = 2  # further aircraft that serve no one more, before the refined method stops adding them
# A smaller fleet is tried if it has come within this share of the sensors, or this many; and tried again if
# a whole search comes within the second pair.
WORTH_TRYING, WORTH_INSISTING = (0.15, 3), (0.04, 2)
RINGS_TO_INSIST, MAX_INSISTING = 12, 6  # further searches: the first over the fleet's size, up to the second
SMALL_FLEET = 3  # its search is quick, and is soon stuck where it is, so it gains most from fresh starts
RIVALS = 2  # further searches that a small fleet gets even after one has served everyone, for the energy


def solve_smallest_fleet(
    problem: Problem, method: Method, seed: int, control: Control, scout: Scout | None = None
) -> Result:
    """The fewest of the problem's aircraft that serve every sensor, or else as many as any fleet does."""
    search = _FleetSearch(problem, method, seed, control, scout or Scout(control))
    best = search.grown()
    if problem.is_study:
        return best
    best = search.recombined(search.topped_up(best))
    while method == "refined" and search.is_whole(best.solution) and (smaller := search.cut(best)):
        best = smaller
    return best


class _FleetSearch:
    def __init__(self, problem: Problem, method: Method, seed: int, control: Control, scout: Scout) -> None:
        self.problem, self.method, self.seed, self.control, self.scout = problem, method, seed, control, scout
        largest_m = problem.rules.max_radius_m
        kinds = {airframe: uav for uav, airframe in enumerate(problem.fleet)}.values()
        slots_s = [np.where(problem.fits(uav, largest_m), problem.times(uav).slot_s, np.inf) for uav in kinds]
        self.slot_s = np.min(slots_s, axis=0)  # each sensor's shortest
        self.tried: dict[int, Solution] = {}  # by the size of the fleet
        self._papers: dict[int, Solution] = {}
        self._pool: RingPool | None = None
        if method == "refined" and not problem.is_study and len(problem.sensors) <= cover.MAX_SENSORS:
            scout.seen = {}
            self._pool = RingPool(scout.seen)

    @property
    def servable(self) -> Bools:
        """As far as is known."""
        found: Bools = np.isfinite(self.slot_s)
        found[self.scout.hopeless] = False
        return found

    @property
    def need(self) -> int:
        return int(self.servable.sum())

    @property
    def fewest(self) -> int:
        """No smaller fleet has the time, and the calls, for every slot."""
        problem, slot_s = self.problem, self.slot_s[self.servable]
        paces = [problem.pace(uav, problem.rules.max_radius_m) for uav in range(len(problem.fleet))]
        laps_s = np.cumsum([TAU / pace.sweep_rad_s for pace in paces])
        by_time = np.searchsorted(laps_s, slot_s.sum() * (1 - 1e-9))
        by_calls = np.searchsorted(np.cumsum([pace.most_slots for pace in paces]), len(slot_s))
        return min(max(int(by_time) + 1, int(by_calls) + 1, len(problem.kept)), len(problem.fleet))

    def _paper(self, size: int) -> Solution:
        if size not in self._papers:
            self._papers[size] = solve_by_paper(
                self.problem.with_fleet(size), self.seed, self.control, self.scout
            )
        return self._papers[size]

    def _solve(self, size: int, need: int = 0, known: Solution | None = None) -> Result:
        problem = self.problem.with_fleet(size)
        return solve(
            problem, self.method, self.seed, self.control, need, known, self.scout, self._paper(size)
        )

    def is_whole(self, solution: Solution) -> bool:
        return not self.servable[solution.unserved].any()

    def grown(self) -> Result:
        """Each size builds on the best before it, and is left early if it is far from serving everyone."""
        largest, refines = len(self.problem.fleet), self.method == "refined"
        best: Solution | None = None
        for size in range(self.fewest, largest + 1):
            need = self.need * (size < largest)
            solution = self.tried[size] = self._step(size, need, best)
            if best is None or solution.served > best.served:
                best, ended_early = solution, need - solution.served > hopeless_gap(need)
            # Once the time is up only the paper's method runs. It is quick, so it goes on through the sizes.
            stalled = refines and not self.control.stopped_early and size - len(best.rings) >= PATIENCE
            if self.is_whole(best) or stalled or self.control.overdue():
                break
        assert best is not None
        size = len(best.rings)
        if refines and (
            ended_early or (self.problem.is_study and size < largest and not self.is_whole(best))
        ):
            best = self._solve(size, known=best).solution
        problem, paper = self.problem.with_fleet(size), self._paper(size)
        return Result(problem, max(best, paper, key=problem.rank), paper)

    def _step(self, size: int, need: int, known: Solution | None) -> Solution:
        """Among hills and zones the paper's method is slow, and seldom the better start, so it is skipped."""
        problem = self.problem.with_fleet(size)
        is_quick = problem.is_study or problem.rules.airspace.is_open or self.control.stopped_early
        if self.method == "paper" or known is None or is_quick:
            return self._solve(size, need, known).solution
        start = with_whole_fleet(problem, known, self.scout)
        if _is_near(start, self.need, WORTH_TRYING) and (covering := self._covering(problem, start.served)):
            start = max(start, covering, key=problem.rank)
        return improved(problem, start, self.seed, self.control, self.scout, need)

    def topped_up(self, best: Result) -> Result:
        """With a further aircraft for each sensor that is left, if it can have a ring of its own."""
        whole = with_whole_fleet(self.problem, best.solution, self.scout)
        if whole.served == best.solution.served:
            return best
        problem = self.problem.with_fleet(max(*whole.flying, len(best.problem.fleet) - 1) + 1)
        solution = replace(whole, rings=whole.rings[: len(problem.fleet)])
        if self.method == "paper":
            return Result(problem, solution, solution)
        return self._solve(len(problem.fleet), known=solution)

    def _covering(self, problem: Problem, served: int) -> Solution | None:
        """From the rings seen so far, if those come near to serving this many."""
        if self._pool is None or self.control.should_stop():
            return None
        found = self._pool.covering(problem, self.seed, self.control)
        return found if _is_near(found, served, WORTH_INSISTING) else None

    def _improved(self, problem: Problem, start: Solution, seed: int) -> Solution:
        return improved(problem, start, seed, self.control, self.scout)

    def recombined(self, best: Result) -> Result:
        """Where the largest fleet leaves sensors out, other rings that were seen may reach more."""
        start = None if self.is_whole(best.solution) else self._covering(best.problem, best.solution.served)
        if start is None:
            return best
        found = self._improved(best.problem, start, self.seed)
        return replace(best, solution=max(best.solution, found, key=best.problem.rank))

    def cut(self, best: Result) -> Result | None:
        """A fleet with one aircraft fewer that serves as many, if an earnest search finds one."""
        size, served = len(best.problem.fleet) - 1, best.solution.served
        if size < max(self.fewest, 1) or self.control.should_stop():
            return None
        problem = self.problem.with_fleet(size)
        starts = list(_without_one_ring(best.problem, best.solution))
        earlier = [self.tried[size]] if size in self.tried else []
        if covering := self._covering(problem, served):
            earlier.append(self._improved(problem, covering, self.seed))
        if not any(_is_near(solution, served, WORTH_TRYING) for solution in earlier + starts):
            return None

        found = max([self._paper(size), *earlier], key=problem.rank)
        if found.served < served:  # the very search that a user gets by asking for this many
            found = max(found, self._solve(size).solution, key=problem.rank)
        if found.served < served and (covering := self._covering(problem, served + 1)):
            found = max(found, self._improved(problem, covering, self.seed + 1), key=problem.rank)
        for number in range(0 if problem.rules.is_rugged else min(RINGS_TO_INSIST // size, MAX_INSISTING)):
            nearest = max([found, *earlier, *starts[:1]], key=problem.rank)
            is_done = found.served >= served and (size > SMALL_FLEET or number >= RIVALS)
            if is_done or not _is_near(nearest, served, WORTH_INSISTING) or self.control.should_stop():
                break
            seed = (self.seed + 1) * 1_000_003 + number
            # None is a fresh start.
            order = [None, None, *starts[:1]] if size <= SMALL_FLEET else [nearest, *starts[:1], None]
            start = order[number % len(order)] or solve_by_paper(problem, seed, self.control, self.scout)
            found = max(found, self._improved(problem, start, seed), key=problem.rank)
        return Result(problem, found, self._paper(size)) if found.served >= served else None


def _is_near(solution: Solution, served: int, within: tuple[float, int]) -> bool:
    share, sensors = within
    return served - solution.served <= max(share * served, sensors)


def _without_one_ring(problem: Problem, solution: Solution) -> Iterator[Solution]:
    """The last aircraft takes the place of one like it, and the least used are given up first."""
    (lap,), last = solution.laps, len(problem.fleet) - 1
    alike = [uav for uav in range(len(problem.kept), last + 1) if problem.fleet[uav] == problem.fleet[last]]
    for lost in sorted(alike, key=lambda uav: np.count_nonzero(lap.uav == uav)):
        rings = list(solution.rings)
        rings[lost] = rings[last]
        uav = np.where(lap.uav == lost, UNSERVED, np.where(lap.uav == last, lost, lap.uav))
        yield Solution(rings[:last], [Lap(uav, lap.middle_rad, lap.needed_mw * (uav != UNSERVED))], [uav])
