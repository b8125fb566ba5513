"""A gateway's records, joined by time to the flights in which they came."""

from collections import Counter, defaultdict

import numpy as np

from loiterplan.debriefing.clocks import SLACK_S, Clock, Stamps, set_clock
from loiterplan.debriefing.fit import HEADROOMS, Frames, Tries
from loiterplan.debriefing.flown import Flown
from loiterplan.debriefing.names import UNKNOWN, sensors_named
from loiterplan.debriefing.site import Site
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.logs.gateway_log import GatewayLog
from loiterplan_io.plan.facts import clock, counted
from loiterplan_io.text import quoted

AROUND_S = 60.0  # a record this near a flight's log belongs to the flight
SAME_JOB_S = 86_400.0  # and one this near may be of a flight that has no log
LEAST_HEIGHT_M = 10.0  # above the sensor, for the air-to-ground model to hold
NAMED = 4


class Hearing:
    """`received` has the bytes of each of the plan's sensors. `frames` and `tries` are for the fit."""

    def __init__(self, site: Site, runs: list[Flown], log: GatewayLog) -> None:
        self._site, self._runs, self.log = site, runs, log
        self.notes = list(log.notes)
        self._sensor = np.array(sensors_named(site.plan.devices, log.senders), dtype=np.int64)[log.sender]
        is_known = self._sensor != UNKNOWN
        self.unknown = int((~is_known).sum())
        self._note_unknown()
        self._require_these_flights(set(self._sensor[is_known].tolist()))

        self.clocks: dict[Flown, Clock] = {}
        self._records: dict[Flown, Ints] = {}
        self._is_free = is_known.copy()  # of no run so far
        self._share_out()
        is_counted = is_known & (~self._is_free | self._may_be_of_the_job())
        self.outside = int((is_known & ~is_counted).sum())
        self._note_clocks(untimed=int((is_counted & self._is_free).sum()))

        count = len(site.plan.devices)
        self.received = np.bincount(self._sensor[is_counted], log.bytes[is_counted], count)
        self.is_heard = np.bincount(self._sensor[is_counted], minlength=count) > 0
        self.frames = Frames(*(np.concatenate(part) for part in zip(*map(self._frames, runs), strict=True)))
        self.tries = self._tries()

    def times_s(self, run: Flown) -> Floats:
        """Of the records that came in a run, on its autopilot's clock."""
        return self.log.time_s[self._records[run]] - self.clocks[run].boot_s

    def _require_these_flights(self, heard: set[int]) -> None:
        """Another flight's gateway log would make every sensor of this one look dead."""
        logged, row = {run.schedule.flight.id for run in self._runs}, self._site.row
        others = [slot for slot in self._site.plan.slots if slot.flight not in logged]
        theirs = {row[slot.device] for slot in others}
        only_ours = {sensor for run in self._runs for sensor in run.windows.sensor.tolist()} - theirs
        if only_ours and not heard & only_ours and heard & theirs:
            flights = ", ".join(dict.fromkeys(slot.flight for slot in others if row[slot.device] in heard))
            raise InputError(
                f"--received holds the sensors of {flights}, and none that only {', '.join(sorted(logged))} "
                f"called. Give the gateway's log of that flight, or add the --log of {flights}."
            )

    def _share_out(self) -> None:
        """A run whose clocks agree takes its records first, so that no other can be shifted on to them."""
        self._callers = Counter(sensor for run in self._runs for sensor in set(run.windows.sensor.tolist()))
        for run in self._runs:
            if (found := self._clock(run)).verdict == "agrees":
                self._claim(run, found)
        for run in sorted(self._runs, key=lambda run: -len(run.calls)):
            if run not in self.clocks:
                self._claim(run, self._clock(run))

    def _clock(self, run: Flown) -> Clock:
        free = Stamps(self._sensor[self._is_free], self.log.time_s[self._is_free])
        return set_clock(free, run.windows, run.span_s, run.track.boot_utc_s)

    def _claim(self, run: Flown, found: Clock) -> None:
        """Aircraft may be up together. A sensor that several called goes to each by its calls."""
        own = [self._site.row[laid.slot.device] for laid in run.schedule.slots]
        records = np.flatnonzero(
            self._is_free & self._is_during(run, found.boot_s) & np.isin(self._sensor, own)
        )
        sensor = self._sensor[records]
        _, apart_s = _nearest_calls(run, sensor, self.log.time_s[records] - found.boot_s)
        is_shared = np.isin(sensor, [row for row, count in self._callers.items() if count > 1])
        self.clocks[run], self._records[run] = found, records[~is_shared | (apart_s <= SLACK_S)]
        self._is_free[self._records[run]] = False

    def _is_during(self, run: Flown, boot_s: float, around_s: float = AROUND_S) -> Bools:
        time_s = self.log.time_s - boot_s
        return (time_s >= run.span_s[0] - around_s) & (time_s <= run.span_s[1] + around_s)

    def _may_be_of_the_job(self) -> Bools:
        """A gateway's log may also hold other days' flights, whose data says nothing of what is left now."""
        plan, row = self._site.plan, self._site.row
        logged = {run.schedule.flight.id for run in self._runs}
        unlogged = [row[slot.device] for slot in plan.slots if slot.flight not in logged]
        timed = [run for run in self._runs if self.clocks[run].verdict != "unknown"]
        if not timed:
            return np.ones(len(self._sensor), dtype=bool)
        found = np.zeros(len(self._sensor), dtype=bool)
        for run in self._runs:
            own = [row[laid.slot.device] for laid in run.schedule.slots]
            boot_s = self.clocks[run].boot_s
            if run not in timed:
                found |= np.isin(self._sensor, own)
                continue
            found |= self._is_during(run, boot_s)
            if run.is_cut_off or run.steps[0] > 0:  # the gateway flew on where the log does not
                near_s = run.schedule.flight.duration_s
                found |= self._is_during(run, boot_s, near_s) & np.isin(self._sensor, own)
            found |= self._is_during(run, boot_s, SAME_JOB_S) & np.isin(self._sensor, unlogged)
        return found

    def _frames(self, run: Flown) -> tuple[Ints, Floats, Floats]:
        records, time_s = self._records[run], self.times_s(run)
        sensor, measured_dbm = self._sensor[records], self.log.rssi_dbm[records]
        call, _ = _nearest_calls(run, sensor, time_s)
        stated_dbm = self.log.power_dbm[records]
        power_dbm = np.where(np.isnan(stated_dbm), np.append(run.power_dbm, np.nan)[call], stated_dbm)
        places_m = run.places_at_m(time_s)
        is_high = places_m[:, 2] - self._site.sensors_m[sensor, 2] >= LEAST_HEIGHT_M
        usable = is_high & run.is_logged(time_s) & np.isfinite(measured_dbm + power_dbm)
        predicted_dbm = self._site.predicted_dbm(sensor[usable], power_dbm[usable], places_m[usable])
        return sensor[usable], predicted_dbm, measured_dbm[usable]

    def _tries(self) -> Tries:
        """Only where the records keep to the calls is it known what the gateway asked for."""
        predicted_dbm: dict[int, list[Floats]] = defaultdict(list)
        asked, frames, came = (np.zeros(len(self._site.plan.devices)) for _ in range(3))
        for run in self._runs:
            if self.clocks[run].verdict not in ("agrees", "found"):
                continue
            records, called = self._records[run], run.windows.sensor
            size = max(float(self.log.bytes[records].max(initial=0)), 1)
            np.add.at(asked, called, run.had_time)
            np.add.at(frames, called, np.ceil(np.array(run.had_time) / size))
            logged = records[run.is_logged(self.times_s(run))]
            np.add.at(came, self._sensor[logged], self.log.bytes[logged])
            for sensor in np.unique(called).tolist():
                predicted_dbm[sensor].append(run.sample_dbm[called[run.sample_call] == sensor])
        sensors = np.flatnonzero(asked)
        middles = (np.arange(HEADROOMS) + 0.5) / HEADROOMS
        quantiles = [np.quantile(np.concatenate(predicted_dbm[row]), middles) for row in sensors.tolist()]
        heard_share = np.minimum(came[sensors] / asked[sensors], 1)
        return Tries(sensors, np.reshape(quantiles, (-1, HEADROOMS)), frames[sensors], heard_share)

    def _note_unknown(self) -> None:
        strangers = np.unique(self.log.sender[self._sensor == UNKNOWN]).tolist()
        if strangers:
            names = ", ".join(quoted(self.log.senders[sender][0], 30) for sender in strangers[:NAMED])
            self.notes.append(
                f"Records of unknown devices, left out: {self.unknown:,}, from "
                f"{counted(len(strangers), 'device')} ({names}{', …' * (len(strangers) > NAMED)}). A device "
                "must have a sensor's id, or the EUI in its survey column dev_eui."
            )

    def _note_clocks(self, untimed: int) -> None:
        for run in self._runs:
            if note := self._clock_note(run):
                self.notes.append(f"{run.schedule.flight.id}: {note}")
        if untimed:
            self.notes.append(f"Records that count as received, but fit no logged slot: {untimed:,}.")
        if self.outside:
            self.notes.append(f"Records from before or after the logged flights, left out: {self.outside:,}.")

    def _clock_note(self, run: Flown) -> str:
        (verdict, boot_s), stated_s = self.clocks[run], run.track.boot_utc_s
        if verdict == "found" and stated_s is None:
            return "its log has no date, so the gateway's clock was matched to it by the pattern of calls."
        if verdict == "found" and stated_s is not None:
            apart_s = abs(boot_s - stated_s)
            size = f"{apart_s:.1f} s" if apart_s < 600 else clock(round(apart_s))
            doubt = " If the gateway's log is of another day's flight, give the right one." * (apart_s > 3600)
            return (
                f"the gateway's clock is {size} {'ahead of' if boot_s > stated_s else 'behind'} the "
                f"autopilot's, by the pattern of calls. Its records were shifted to match.{doubt}"
            )
        if verdict == "assumed":
            return (
                "the gateway's records do not keep to their slots, with any shift of its clock. Their times "
                "were taken as they stand; if the clocks disagree, the fit of the link is wrong."
            )
        if verdict == "unknown" and np.isin(self._sensor[self._is_free], run.windows.sensor).any():
            return (
                "the gateway's clock cannot be matched to the autopilot's, so its records count as received "
                "but say nothing of the link. Check that the gateway's log is of this flight."
            )
        return ""


def _nearest_calls(run: Flown, sensor: Ints, time_s: Floats) -> tuple[Ints, Floats]:
    """For each record, the nearest call of its sensor and the time from it. With none, -1 and infinity."""
    nearest, apart_s = np.full(len(sensor), -1), np.full(len(sensor), np.inf)
    called, start_s, end_s = run.windows
    for row in np.intersect1d(sensor, called):
        records, calls = np.flatnonzero(sensor == row), np.flatnonzero(called == row)
        between_s = (end_s[calls[:-1]] + start_s[calls[1:]]) / 2
        nearest[records] = call = calls[np.searchsorted(between_s, time_s[records])]
        apart_s[records] = np.maximum(start_s[call] - time_s[records], time_s[records] - end_s[call])
    return nearest, apart_s
