"""The times that a collect plan states about itself."""

import math
from collections.abc import Iterator

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.flight import Track

_SLACK_S = 1.0
_SLACK_SHARE = 1e-4


def totals(evidence: Evidence) -> Iterator[Finding]:
    plan, summary = evidence.plan, evidence.plan.summary
    if plan.mission != "collect":
        return
    if summary.flying_s is None or summary.finish_s is None or summary.bound_s is None:
        yield Finding.fault("the summary of a collect plan must state flying_s, finish_s and bound_s")
        return
    flying_s = sum(_length_m(track) / track.uav.airspeed_mps for track in evidence.tracks)
    finish_s = max((flight.launch_s + flight.duration_s for flight in plan.flights), default=0.0)
    for name, stated_s, actual_s in (
        ("flying_s", summary.flying_s, flying_s),
        ("finish_s", summary.finish_s, finish_s),
    ):
        if not math.isclose(stated_s, actual_s, rel_tol=_SLACK_SHARE, abs_tol=_SLACK_S):
            yield Finding.fault(
                f"the summary states {name} {stated_s:,.0f}, and the flights give {actual_s:,.0f}"
            )
    yield Finding(
        flying_s + _SLACK_S - summary.bound_s,
        f"the tracks take {flying_s:,.0f} s in still air (at least bound_s {summary.bound_s:,.0f})",
    )


def _length_m(track: Track) -> float:
    """From home through every step, and straight on from the last to home."""
    return sum(part.length_m for part in track.parts) + math.dist(track.legs[-1].end[:2], track.home[:2])
