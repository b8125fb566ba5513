"""The aircraft's progress along one step that has slots, and the slots that are still to come on it."""

import bisect
import math
from collections import defaultdict
from dataclasses import dataclass, field

from loiterplan.following.lines import Place, RingLine
from loiterplan.following.schedule import OFF_TRACK_M, LaidSlot, Schedule
from loiterplan_core.flight.performance import lap_s
from loiterplan_io.logs.track import Fix

LEAST_SPEED_MPS = 1.0
STEADY_S = 3.0  # between two fixes that are farther apart, the speed is not known
SLOWEST_SHARE, FASTEST_SHARE = 0.85, 1.1  # of the planned pace round a ring, over a silence
GUST_MPS = 2.0
GAIN_PER_S = 0.02  # metres a second of ground speed, for each metre flown
HANDOVER_M = 100.0  # a step runs on this far after the autopilot announces the next, as it does before a turn
LEAVING_M = 5.0  # in place of OFF_TRACK_M, once the aircraft may be turning away for good


@dataclass(eq=False)
class Turn:
    """One pass of one slot. It takes several calls if something cuts into it."""

    laid: LaidSlot
    sent: float = 0.0  # as much as its calls have had time for
    is_done: bool = False
    was_hurried: bool = False  # it was flown from end to end, too fast for its amount

    @property
    def left(self) -> float:
        return self.laid.slot.amount - self.sent


@dataclass(order=True)
class Piece:
    """Where a turn is taken, in metres along the step, laps included."""

    start_m: float
    end_m: float
    turn: Turn = field(compare=False)


class Watch:
    """A leg. Its slots come once, in order."""

    def __init__(self, schedule: Schedule, step: int, turns: list[Turn]) -> None:
        self._schedule, self.step = schedule, step
        self.line = schedule.lines[step]
        self.pending = [
            Piece(t.laid.start_m, t.laid.start_m + t.laid.length_m, t) for t in turns if not t.is_done
        ]
        self.last_start_m = math.inf  # set once the autopilot has moved on to a later step
        self.time_s = -math.inf
        self.place = Place(0, math.inf, 0)
        self.speed_mps = 0.0  # along the line; 0 while it is not known

    def update(self, fix: Fix) -> None:
        since_s = fix.time_s - self.time_s
        place = self._counted(self.line.locate(fix), since_s)
        self.speed_mps = (place.along_m - self.place.along_m) / since_s if since_s <= STEADY_S else 0.0
        self.place, self.time_s = place, fix.time_s

    def _counted(self, place: Place, since_s: float) -> Place:
        return place

    def hand_over(self) -> None:
        """The autopilot has moved on to a later step."""
        self.last_start_m = min(self.last_start_m, self.place.along_m + HANDOVER_M)

    def along_m(self, time_s: float) -> float:
        return self.place.along_m + self.speed_mps * (time_s - self.time_s)

    def time_at_s(self, along_m: float) -> float:
        return self.time_s + (along_m - self.place.along_m) / self.speed_mps

    def least_time_s(self, distance_m: float) -> float:
        """To fly this far on. The aircraft may gather speed, as far as the plan's wind allows."""
        fastest_mps = min(self.speed_mps + self._gain_mps(distance_m), self._schedule.fastest_mps)
        return distance_m / max(fastest_mps, self.speed_mps)

    def _gain_mps(self, distance_m: float) -> float:
        return distance_m * GAIN_PER_S

    @property
    def is_moving(self) -> bool:
        return self.speed_mps >= LEAST_SPEED_MPS

    def supports(self, piece: Piece) -> bool:
        """Whether the aircraft is flying the line that the slot was planned for."""
        is_leaving = self.last_start_m < math.inf
        aside_m = piece.turn.laid.stray_m + (LEAVING_M if is_leaving else OFF_TRACK_M)
        is_near = self.place.aside_m <= aside_m and abs(self.place.above_m) <= OFF_TRACK_M
        return is_near and self.is_moving

    def next_piece(self, time_s: float) -> Piece | None:
        """The first that the aircraft has not passed."""
        along_m = self.along_m(time_s)
        while self.pending and self.pending[0].end_m <= along_m:
            self.finish(self.pending[0])
        return self.pending[0] if self.pending and self.pending[0].start_m <= self.last_start_m else None

    def finish(self, piece: Piece) -> None:
        self.pending = [other for other in self.pending if other is not piece]


class RingWatch(Watch):
    """No message counts laps, so they are counted here, from the ring's entry."""

    line: RingLine

    def __init__(self, schedule: Schedule, step: int, turns: list[Turn], saw_entry: bool) -> None:
        super().__init__(schedule, step, [])
        self._turns = turns
        self.knows_lap = saw_entry
        self._is_counting = self._is_laid = False

    def _counted(self, place: Place, since_s: float) -> Place:
        lap_m, along_m = self.line.lap_m, place.along_m
        if not self._is_counting:
            if self.knows_lap and along_m > 0.75 * lap_m:
                along_m -= lap_m  # it is still coming up to the entry
        elif (flown_m := self._flown_m((along_m - self.place.along_m) % lap_m, since_s)) is not None:
            along_m = self.place.along_m + flown_m
        else:
            self.knows_lap = self._is_laid = False
            self.pending = []
        self._is_counting = True
        return place._replace(along_m=along_m)

    def next_piece(self, time_s: float) -> Piece | None:
        if not self._is_laid:  # only now, when calls can begin
            self._is_laid = True
            self._lay(self.along_m(time_s))
        self._lay_more(self.along_m(time_s))
        return super().next_piece(time_s)

    def hand_over(self) -> None:
        """No slot begins beyond the exit."""
        if self.last_start_m == math.inf:
            from_m = self.place.along_m - HANDOVER_M
            self.last_start_m = from_m + (self.line.length_m - from_m) % self.line.lap_m
        super().hand_over()

    def _gain_mps(self, distance_m: float) -> float:
        turned_rad = distance_m / self.line.ring.radius_m
        return super()._gain_mps(distance_m) + turned_rad * self._schedule.plan.limits.wind_mps

    def _flown_m(self, part_lap_m: float, since_s: float) -> float | None:
        """How far it has come since the last fix, if only one count of whole laps fits the time."""
        lap_m, radius_m = self.line.lap_m, self.line.ring.radius_m
        if since_s <= STEADY_S:
            return math.remainder(part_lap_m, lap_m)
        airspeed_mps, wind_mps = self._schedule.uav.airspeed_mps, self._schedule.plan.limits.wind_mps
        swing_m = 2 * radius_m * (wind_mps + GUST_MPS) / airspeed_mps  # ahead of its mean pace, or behind
        least_m = SLOWEST_SHARE * since_s * lap_m / lap_s(airspeed_mps, wind_mps, radius_m) - swing_m
        most_m = FASTEST_SHARE * since_s * airspeed_mps + swing_m
        fewest, most = math.ceil((least_m - part_lap_m) / lap_m), math.floor((most_m - part_lap_m) / lap_m)
        return part_lap_m + most * lap_m if fewest == most else None

    def _lay(self, along_m: float) -> None:
        """Fill `pending`, with the aircraft at this place in its first lap or in an unknown one."""
        raise NotImplementedError

    def _lay_more(self, along_m: float) -> None:
        """Add to `pending` as the laps go by."""


class RotaWatch(RingWatch):
    """A ring under monitor. With the lap unknown, the rota starts again and runs until the ring is left."""

    def _lay(self, along_m: float) -> None:
        self.pending, self._next_lap = [], 0
        self._by_lap: dict[int, list[LaidSlot]] = defaultdict(list)
        for turn in self._turns:
            self._by_lap[turn.laid.lap].append(turn.laid)

    def _lay_more(self, along_m: float) -> None:
        lap_m = self.line.lap_m
        while self._next_lap * lap_m < along_m + lap_m:
            if self.knows_lap and self._next_lap >= self.line.ring.laps:
                break
            for laid in self._by_lap[self._next_lap % self._schedule.plan.rota_laps]:
                start_m = self._next_lap * lap_m + laid.start_m
                self.pending.append(Piece(start_m, start_m + laid.length_m, Turn(laid)))
            self._next_lap += 1


class LapsWatch(RingWatch):
    """A ring under collect, where each lap has slots of its own. Any of them holds on any lap.

    With the lap unknown, the laps are taken from the last backwards, each beginning where the aircraft is
    now. However many passes of a place remain, they then serve just the slots that were still to come there.
    """

    def _lay(self, along_m: float) -> None:
        lap_m, waiting = self.line.lap_m, [turn for turn in self._turns if not turn.is_done]
        self.pending = []
        laps_back = {
            lap: back for back, lap in enumerate(sorted({t.laid.lap for t in waiting}, reverse=True))
        }
        for turn in waiting:
            laid = turn.laid
            if self.knows_lap:
                start_m = laid.lap * lap_m + laid.start_m
                self.pending.append(Piece(start_m, start_m + laid.length_m, turn))
                continue
            lap_start_m = along_m + laps_back[laid.lap] * lap_m
            start_m = lap_start_m + (laid.start_m - along_m) % lap_m
            over_m = max(start_m + laid.length_m - lap_start_m - lap_m, 0)
            self.pending.append(Piece(start_m, start_m + laid.length_m - over_m, turn))
            if over_m:
                self.pending.append(Piece(lap_start_m, lap_start_m + over_m, turn))
        self.pending.sort()

    def finish(self, piece: Piece) -> None:
        """What was missed is made up on a later pass of the same place, if that is free."""
        super().finish(piece)
        if piece.turn.is_done or any(other.turn is piece.turn for other in self.pending):
            return
        lap_m = self.line.lap_m
        for laps in range(1, self.line.ring.laps + 1):
            again = Piece(piece.start_m + laps * lap_m, piece.end_m + laps * lap_m, piece.turn)
            index = bisect.bisect(self.pending, again)
            neighbours = self.pending[max(index - 1, 0) : index + 1]
            if all(other.end_m <= again.start_m or again.end_m <= other.start_m for other in neighbours):
                self.pending.insert(index, again)
                return
