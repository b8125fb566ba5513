"""Setting a gateway's clock against an autopilot's, by the pattern of who was called when."""

from typing import Literal, NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints

SLACK_S = 1.0  # a record may be stamped this far outside its call, and some logs have whole seconds
AGREES, MATCHES = 0.95, 0.6  # shares of the records that must lie in their sensors' calls
LEAST_MATCHES = 3
MOST_PAIRS = 1_000_000


class Stamps(NamedTuple):
    sensor: Ints
    time_s: Floats


class Windows(NamedTuple):
    """The calls of one flight in order of time, on the autopilot's clock."""

    sensor: Ints
    start_s: Floats
    end_s: Floats


class Clock(NamedTuple):
    """`agrees` and `found` are borne out by the calls. `assumed` is only what the two logs state."""

    verdict: Literal["agrees", "found", "assumed", "unknown"]
    boot_s: float = np.nan  # when the autopilot started, on the gateway's clock


def set_clock(records: Stamps, calls: Windows, span_s: tuple[float, float], stated_s: float | None) -> Clock:
    """`span_s` is the whole flight on the autopilot's clock, and `stated_s` is when it says it started."""
    is_called = np.isin(records.sensor, calls.sensor)
    called = _thinned(Stamps(records.sensor[is_called], records.time_s[is_called]), calls)
    earliest_s, latest_s = _votes(called, calls)

    def matches(boot_s: Floats | float) -> Ints:
        return np.asarray(
            np.searchsorted(earliest_s, boot_s, "right") - np.searchsorted(latest_s, boot_s, "right")
        )

    def during(stamps: Stamps, boot_s: float) -> int:
        return int(((stamps.time_s >= boot_s + span_s[0]) & (stamps.time_s <= boot_s + span_s[1])).sum())

    votes = matches(earliest_s)
    best = int(votes.max(initial=0))
    in_flight = 0 if stated_s is None else during(called, stated_s)
    if stated_s is not None and in_flight:
        as_stated = int(matches(stated_s))
        is_telling = as_stated >= min(LEAST_MATCHES, best)
        if as_stated >= AGREES * best or (is_telling and as_stated >= AGREES * in_flight > best / 2):
            return Clock("agrees", stated_s)
    if best >= max(LEAST_MATCHES, MATCHES * in_flight):
        # Laps repeat, so several shifts may do equally well. The smallest is the likeliest.
        middles_s = _middles_s(earliest_s[votes == best], latest_s)
        boot_s = float(middles_s[-1 if stated_s is None else np.abs(middles_s - stated_s).argmin()])
        if best >= MATCHES * during(called, boot_s):
            return Clock("found", boot_s)
    if stated_s is not None and during(records, stated_s):
        return Clock("assumed", stated_s)
    return Clock("unknown")


def _middles_s(starts_s: Floats, latest_s: Floats) -> Floats:
    """Of the ranges that begin at `starts_s` and end with the next vote to run out. Close ones are joined."""
    ends_s = latest_s[np.searchsorted(latest_s, starts_s, "right")]
    is_apart = starts_s[1:] > ends_s[:-1] + SLACK_S
    return np.asarray((starts_s[np.append(True, is_apart)] + ends_s[np.append(is_apart, True)]) / 2)


def _thinned(records: Stamps, calls: Windows) -> Stamps:
    pairs = int(np.bincount(calls.sensor)[records.sensor].sum())
    every = pairs // MOST_PAIRS + 1
    return Stamps(records.sensor[::every], records.time_s[::every])


def _votes(records: Stamps, calls: Windows) -> tuple[Floats, Floats]:
    """Each record with each call of its sensor gives a range for the autopilot's start. Their sorted ends."""
    earliest_s, latest_s = [np.zeros(0)], [np.zeros(0)]
    for sensor in np.unique(records.sensor):
        time_s, own = records.time_s[records.sensor == sensor, None], calls.sensor == sensor
        start_s, end_s = calls.start_s[own] - SLACK_S, calls.end_s[own] + SLACK_S
        start_s[1:] = np.maximum(start_s[1:], end_s[:-1])  # a record has one vote
        earliest_s.append((time_s - end_s).ravel())
        latest_s.append((time_s - start_s).ravel())
    return np.sort(np.concatenate(earliest_s)), np.sort(np.concatenate(latest_s))
