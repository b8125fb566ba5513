"""Events as the lines that a gateway's program reads. docs/gateway.md is their contract."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from loiterplan.following.follower import Event, Follower
from loiterplan.following.matching import match_log
from loiterplan.following.schedule import Schedule
from loiterplan_core.errors import InputError
from loiterplan_io.logs.flight_log import read_flight_log
from loiterplan_io.logs.track import Track

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(utc_s: float) -> str:
    return (_EPOCH + timedelta(seconds=utc_s)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def event_line(schedule: Schedule, event: Event, boot_utc_s: float) -> str:
    """ASCII alone, so that no name can break the line or depend on the reader's locale."""
    laid = event.turn.laid
    return json.dumps(
        {
            "event": event.kind,
            "time": iso_time(boot_utc_s + event.time_s),
            "device": laid.slot.device,
            "power_dbm": round(laid.power_dbm, 3) + 0.0,
            "channel": schedule.uav.channel,
            "bytes": math.ceil(round(event.amount, 6)),
            "window_s": round(event.window_s, 3),
        }
    )


def replay(follower: Follower, track: Track) -> Iterator[Event]:
    """What a gateway would have been told on this track."""
    numbering = follower.schedule.numberer(track.autopilot).numbering(track.mission)
    for fix in track.fixes():
        yield from follower.take(fix, numbering)
    yield from follower.stop()


def replay_lines(
    schedule: Schedule, path: Path, system: int | None, tell: Callable[[str], None]
) -> Iterator[str]:
    """Raises InputError, before the first line, for a log of another flight."""
    log, plan = read_flight_log(path), schedule.plan
    if system is not None:
        log = replace(log, tracks=[track for track in log.tracks if track.system in (None, system)])
        if not log.tracks:
            raise InputError(f"--system {system}: no such aircraft flies in the log. Leave the flag out.")
    every = [schedule if flight is schedule.flight else Schedule(plan, flight) for flight in plan.flights]
    for _, track in match_log(log, [schedule], every):
        if track.boot_utc_s is None:
            tell("The log never has the date, so its times count from 1970 as the autopilot starts.")
        for event in replay(Follower(schedule), track):
            yield event_line(schedule, event, track.boot_utc_s or 0.0)
