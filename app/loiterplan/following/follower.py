"""Wake, call and end events for one flight, from its fixes.

Slots can be shorter than the time between two fixes, so events are timed by dead reckoning from the last.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from loiterplan.following.lines import RingLine
from loiterplan.following.numbering import Numbering
from loiterplan.following.schedule import LaidSlot, Schedule
from loiterplan.following.watches import STEADY_S, LapsWatch, Piece, RingWatch, RotaWatch, Turn, Watch
from loiterplan_core.link import airtime
from loiterplan_io.logs.track import NO_ITEM, Fix

COAST_S = 1.5  # after this long with no fix, nobody is called
APPROACH_M = 60.0  # a step is watched from this near its start, since the autopilot may announce it late


class Event(NamedTuple):
    kind: Literal["wake", "call", "end"]
    time_s: float  # on the autopilot's clock
    turn: Turn
    amount: float  # what the sensor is asked for
    window_s: float  # the least time that is left in the slot


@dataclass
class _Visit:
    """The one sensor that has the radio."""

    watch: Watch
    piece: Piece
    call_s: float  # when it is to be called, or was; never, in a slot that only wakes it
    amount: float | None = None  # None until it is called
    was_woken: bool = False
    began_on_time: bool = False


class Follower:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.off_track: set[LaidSlot] = set()  # slots that came while the aircraft was too far from them
        self.lost_count = False  # on some ring, the lap was not known
        self._start_afresh(saw_takeoff=False)
        self._events: list[Event] = []
        self._visit: _Visit | None = None
        self._fix: Fix | None = None
        self._may_call = False
        self._now_s = -math.inf

    def _start_afresh(self, saw_takeoff: bool) -> None:
        self._saw_takeoff = saw_takeoff
        self._turns = {step: [Turn(laid) for laid in slots] for step, slots in self.schedule.by_step.items()}
        self._watches: dict[int, Watch] = {}
        self._awake_s: dict[str, float] = {}  # from when each sensor that was woken can be called
        self._step: int | None = None
        self._step_seen_s = -math.inf

    def take(self, fix: Fix, numbering: Numbering | None, is_late: bool = False) -> list[Event]:
        """The events up to this fix. One that `is_late` counts towards laps, and calls nobody."""
        if self._fix is not None and fix.time_s <= self._fix.time_s:  # the autopilot has restarted
            self._end_visit()
            self._start_afresh(saw_takeoff=False)
            self._fix, self._now_s = None, -math.inf
        self._advance(fix.time_s)
        for watch in self._watches.values():
            watch.update(fix)
        step = numbering.get(fix.item) if numbering else None
        if not fix.in_mission or (step is None and fix.item != NO_ITEM):
            self._watches, self._step = {}, None
        elif step is not None:
            self._watch_round(step, fix)
        self._fix, self._may_call = fix, fix.in_mission and step is not None and not is_late
        self._now_s = max(self._now_s, fix.time_s)
        if self._visit and not self._can_go_on(self._visit):
            self._end_visit()
        return self.coast(fix.time_s)

    def coast(self, until_s: float) -> list[Event]:
        """The events from the last fix up to this time."""
        self._advance(until_s)
        events, self._events = self._events, []
        return events

    def stop(self) -> list[Event]:
        """End any call now, and begin no other before the next fix."""
        self._may_call = False
        self._end_visit()
        return self.coast(self._now_s)

    def _advance(self, until_s: float) -> None:
        if self._fix is None or not self._may_call:
            return
        last_s = self._fix.time_s + COAST_S
        reach_s = max(min(until_s, last_s), self._now_s)
        while self._go_on(self._visit, reach_s) if self._visit else self._begin(reach_s):
            pass
        self._now_s = reach_s
        if until_s > last_s:
            self._may_call = False
            self._end_visit()

    def _watch_round(self, step: int, fix: Fix) -> None:
        """Watch this step, the next as it comes near, and earlier ones while their last slots go by."""
        if step == 0 and self._step != 0:
            self._start_afresh(saw_takeoff=True)
        for earlier, watch in list(self._watches.items()):
            if earlier < step:
                watch.hand_over()
                piece = watch.next_piece(self._now_s)
                if piece is None or not watch.supports(piece):
                    del self._watches[earlier]
            elif earlier > step + 1 or watch.last_start_m < math.inf:  # the mission was set back
                del self._watches[earlier]
        if step not in self._watches and step in self._turns:
            self._add_watch(step, fix, self._saw_entry(step, fix))
        if step + 1 in self._turns:
            if not self._is_near_start(step + 1, fix):
                self._watches.pop(step + 1, None)
            elif step + 1 not in self._watches:
                self._add_watch(step + 1, fix, saw_entry=True)
        self._step, self._step_seen_s = step, fix.time_s

    def _saw_entry(self, step: int, fix: Fix) -> bool:
        """Whether the aircraft was short of a ring so lately that this must be its first lap."""
        line = self.schedule.lines[step]
        if not isinstance(line, RingLine) or self._step is None or self._step >= step:
            return False
        return (fix.time_s - self._step_seen_s) * self.schedule.fastest_mps < line.lap_m / 2

    def _is_near_start(self, step: int, fix: Fix) -> bool:
        line = self.schedule.lines[step]
        along_m, aside_m, _ = line.locate(fix)
        if isinstance(line, RingLine):
            along_m = math.remainder(along_m, line.lap_m)
        return math.hypot(along_m, aside_m) <= APPROACH_M

    def _add_watch(self, step: int, fix: Fix, saw_entry: bool) -> None:
        schedule, turns = self.schedule, self._turns[step]
        if isinstance(schedule.lines[step], RingLine):
            watch: Watch = (RotaWatch if schedule.repeats else LapsWatch)(schedule, step, turns, saw_entry)
        else:
            watch = Watch(schedule, step, turns)
        if self._fix and fix.time_s - self._fix.time_s <= STEADY_S:
            watch.update(self._fix)  # for the speed
        watch.update(fix)
        self._watches[step] = watch

    def _can_go_on(self, visit: _Visit) -> bool:
        watch = visit.watch
        is_watched = self._watches.get(watch.step) is watch and any(p is visit.piece for p in watch.pending)
        return self._may_call and is_watched and watch.supports(visit.piece)

    def _begin(self, until_s: float) -> bool:
        """Give the radio to the next slot, if the aircraft reaches one by then."""
        for _, watch in sorted(self._watches.items()):
            self.lost_count |= isinstance(watch, RingWatch) and not watch.knows_lap
            piece = watch.next_piece(self._now_s) if watch.is_moving else None
            if piece is None or (start_s := max(watch.time_at_s(piece.start_m), self._now_s)) > until_s:
                continue
            if not watch.supports(piece):
                self.off_track.add(piece.turn.laid)
                continue
            self._now_s = start_s
            self._visit = _Visit(
                watch, piece, start_s, began_on_time=watch.along_m(start_s) <= piece.start_m + 1
            )
            if self.schedule.radio.wake_s:
                self._wake(self._visit)
            return True
        return False

    def _wake(self, visit: _Visit) -> None:
        """Wake the sensor unless it is awake, and put off its call until it can answer."""
        radio, turn = self.schedule.radio, visit.piece.turn
        device = turn.laid.slot.device
        if self.schedule.repeats or device not in self._awake_s:
            # After a restart, a sensor that the plan woke in an earlier slot is most likely awake.
            boot_s = radio.wake_s if turn.laid.wakes or self._saw_takeoff else 0
            sending_s = airtime.calls_s(radio, self.schedule.uav.rate, waking=False)
            self._awake_s[device] = self._now_s + sending_s + boot_s
            visit.was_woken = True
            self._events.append(Event("wake", self._now_s, turn, turn.left, self._window_s(visit)))
        only_wakes = turn.laid.wakes and not turn.laid.slot.amount
        visit.call_s = math.inf if only_wakes else max(self._awake_s[device], self._now_s)

    def _go_on(self, visit: _Visit, until_s: float) -> bool:
        """Make the visit's call, or end it, if that falls due by then."""
        end_s = max(visit.watch.time_at_s(visit.piece.end_m), self._now_s)
        if visit.amount is None and visit.call_s <= min(until_s, end_s):
            self._call(visit)
            return True
        if end_s > until_s:
            return False
        self._now_s = end_s
        self._end_visit()
        is_whole = visit.piece.end_m - visit.piece.start_m >= visit.piece.turn.laid.length_m - 1
        visit.piece.turn.was_hurried |= visit.began_on_time and is_whole and not visit.piece.turn.is_done
        visit.watch.finish(visit.piece)
        return True

    def _call(self, visit: _Visit) -> None:
        self._now_s = visit.call_s = max(visit.call_s, self._now_s)
        turn, window_s = visit.piece.turn, self._window_s(visit)
        amount = self.schedule.amount_in(turn.left, window_s)
        if turn.left and not amount:
            visit.call_s = math.inf  # too little of the slot is left
            return
        visit.amount = amount
        self._events.append(Event("call", self._now_s, turn, amount, window_s))

    def _end_visit(self) -> None:
        """If the slot is not over, what is left of it may yet be used."""
        if self._visit is None:
            return
        visit, turn, self._visit = self._visit, self._visit.piece.turn, None
        if visit.amount is not None:
            turn.sent += self.schedule.amount_in(visit.amount, self._now_s - visit.call_s)
        turn.is_done = turn.left <= 0
        if visit.amount is not None or visit.was_woken:
            self._events.append(Event("end", self._now_s, turn, visit.amount or 0, 0.0))

    def _window_s(self, visit: _Visit) -> float:
        left_m = visit.piece.end_m - visit.watch.along_m(self._now_s)
        return visit.watch.least_time_s(max(left_m, 0))
