"""One logged track, replayed through the follower: the calls that it allowed, and which were in reach."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loiterplan.debriefing.causes import Cause
from loiterplan.debriefing.clocks import Windows
from loiterplan.debriefing.site import Site
from loiterplan.following.feed import replay
from loiterplan.following.follower import COAST_S, Follower
from loiterplan.following.schedule import LaidSlot, Schedule
from loiterplan.following.watches import Turn
from loiterplan_core.arrays import Bools, Floats
from loiterplan_io.logs.track import NO_ITEM, Track

BRIDGED_S = 5.0  # a gap in a log up to this long is filled with a straight line
SAMPLE_S = 0.5
SAME_BOOT_S = 5.0
NO_STEP = -1


class Call(NamedTuple):
    turn: Turn
    start_s: float
    end_s: float
    amount: float


class Flown:
    def __init__(self, site: Site, schedule: Schedule, track: Track, log_names: list[str]) -> None:
        self.site, self.schedule, self.log_names = site, schedule, log_names
        self.track = track = _bridged(track)
        _, lon, lat, altitude_m = track.rows.T[:4]
        self.places_m = np.column_stack([*site.plan.frame.to_metres(lon, lat), altitude_m])
        numbering = schedule.numberer(track.autopilot).numbering(track.mission) or {}
        steps = [numbering.get(item, NO_STEP) for item in track.items.tolist()]
        self.steps = np.where(track.in_mission, steps, NO_STEP)  # of each fix

        follower = Follower(schedule)
        self.calls: list[Call] = []
        self.turns: set[Turn] = set()  # those that were given the radio
        self._replay(follower)
        self.off_track, self.lost_count = follower.off_track, follower.lost_count
        self.windows = Windows(
            np.array([site.row[call.turn.laid.slot.device] for call in self.calls], dtype=np.int64),
            np.array([call.start_s for call in self.calls]),
            np.array([call.end_s for call in self.calls]),
        )
        self.power_dbm = np.array([call.turn.laid.power_dbm for call in self.calls])
        self._judge_reach()
        self._unlogged_steps = self._steps_in_gaps()

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.track.time_s[0]), float(self.track.time_s[-1])

    def places_at_m(self, time_s: Floats) -> Floats:
        return np.column_stack([np.interp(time_s, self.track.time_s, column) for column in self.places_m.T])

    def is_logged(self, time_s: Floats) -> Bools:
        """Whether the log has a fix on both sides of each time, and close by."""
        after = np.searchsorted(self.track.time_s, time_s)
        return np.asarray(np.diff(self.track.time_s, prepend=-np.inf, append=np.inf)[after] <= BRIDGED_S)

    def why_missed(self, laid: LaidSlot) -> Cause:
        """Of a slot that did not have all of its time."""
        if laid in self.off_track:
            return Cause.OFF_TRACK
        return Cause.NOT_LOGGED if laid.slot.step in self._unlogged_steps else Cause.NOT_FLOWN

    def _replay(self, follower: Follower) -> None:
        called = None
        for event in replay(follower, self.track):
            self.turns.add(event.turn)
            if event.kind == "end" and called:
                self.calls.append(Call(event.turn, called.time_s, event.time_s, called.amount))
            called = event if event.kind == "call" else None

    def _judge_reach(self) -> None:
        """A sensor is in reach while it is in sight, and the model leaves at least half of the margin."""
        sensor, start_s, end_s = self.windows
        counts = np.ceil((end_s - start_s) / SAMPLE_S).astype(np.int64) + 1
        self.sample_call = call = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(call)) - (np.cumsum(counts) - counts)[call] + 0.5) / counts[call]
        places_m = self.places_at_m(start_s[call] + shares * (end_s - start_s)[call])
        self.sample_dbm = self.site.predicted_dbm(sensor[call], self.power_dbm[call], places_m)

        radio = self.site.radio
        is_weak = self.sample_dbm < radio.sensitivity_dbm + min(radio.margin_db / 2, radio.margin_db - 1)
        is_hidden = self.site.is_hidden(sensor[call], places_m)

        def mean(samples: Floats | Bools) -> Floats:
            return np.bincount(call, samples, len(counts)) / counts

        self.predicted_dbm, self.is_hidden = mean(self.sample_dbm), mean(is_hidden) > 0
        reach_s = (end_s - start_s) * mean(~(is_weak | is_hidden))
        self.had_time = self._amounts(end_s - start_s)
        self.in_reach = self._amounts(reach_s)

    def _amounts(self, times_s: Floats) -> list[float]:
        pairs = zip(self.calls, times_s.tolist(), strict=True)
        return [self.schedule.amount_in(call.amount, time_s) for call, time_s in pairs]

    def _steps_in_gaps(self) -> set[int]:
        """Those that were, or may have been, flown while the log says nothing."""
        time_s, steps = self.track.time_s[self.steps != NO_STEP], self.steps[self.steps != NO_STEP].tolist()
        ranges = [range(steps[0] + 1)]
        has_gap = np.diff(self.track.time_s, append=self.track.time_s[-1]) > COAST_S
        for index in np.flatnonzero(has_gap[self.steps != NO_STEP] & (time_s < time_s[-1])).tolist():
            ranges.append(range(steps[index], steps[index + 1] + 1))
        if self.is_cut_off:
            ranges.append(range(steps[-1], len(self.schedule.lines)))
        return {step for steps in ranges for step in steps}

    @property
    def is_cut_off(self) -> bool:
        """The log ends while the aircraft is still flying the plan's steps."""
        return not self.track.disarmed and 0 <= self.steps[-1] < len(self.schedule.lines)


def joined(tracks: list[tuple[str, Track]]) -> Iterator[tuple[list[str], Track]]:
    """Logs of one run of one autopilot, such as its .BIN and a .tlog, become one track."""
    waiting = sorted(tracks, key=lambda named: -len(named[1].rows))
    while waiting:
        (name, track), *others = waiting
        names, waiting = [name], []
        for other_name, other in others:
            if not _same_boot(track, other):
                waiting.append((other_name, other))
                continue
            last = max(track, other, key=lambda part: part.time_s[-1])
            track = replace(track, rows=_filled_from(track, other), disarmed=last.disarmed or track.disarmed)
            names += [other_name] * (other_name not in names)
        yield names, track


def _same_boot(track: Track, other: Track) -> bool:
    if track.boot_utc_s is None or other.boot_utc_s is None:
        return bool((track.rows[0] == other.rows[0]).all())
    return abs(track.boot_utc_s - other.boot_utc_s) <= SAME_BOOT_S


def _filled_from(track: Track, other: Track) -> Floats:
    known_s = np.concatenate([[-np.inf], track.time_s, [np.inf]])
    after = np.searchsorted(known_s, other.time_s)
    is_new = np.minimum(other.time_s - known_s[after - 1], known_s[after] - other.time_s) > SAMPLE_S
    rows = np.vstack([track.rows, other.rows[is_new]])
    return rows[np.argsort(rows[:, 0])]


def _bridged(track: Track) -> Track:
    """A telemetry radio drops out for seconds where the gateway's own cable does not."""
    rows, time_s = track.rows.copy(), track.time_s
    known = np.flatnonzero(track.items != NO_ITEM)
    coming = known[np.minimum(np.searchsorted(known, np.arange(len(rows))), len(known) - 1)]
    is_soon = np.abs(time_s[coming] - time_s) <= BRIDGED_S
    rows[is_soon, 4] = rows[coming[is_soon], 4]
    added = []
    for index in np.flatnonzero((np.diff(time_s) > COAST_S) & (np.diff(time_s) <= BRIDGED_S)):
        before, change = rows[index], rows[index + 1] - rows[index]
        change[1] = (change[1] + 180) % 360 - 180
        change[4:] = 0
        shares = np.linspace(0, 1, int(change[0] / SAMPLE_S) + 1)[1:-1]
        added.append(before + shares[:, None] * change)
    rows = np.vstack([rows, *added])
    return replace(track, rows=rows[np.argsort(rows[:, 0])])
