"""Whether an autopilot can follow the turns: corners, and the ways on to and off each circle."""

import math
from collections.abc import Iterator

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.flight import TANGENT_WITHIN_RAD, Leg

_ROOM_SLACK_M = 0.1
_MOST_ROOM_RADII = 2.0  # a sharper corner is overshot, and the rules for wide turns keep room for that
_LEAST_ONWARD_DEG, _MOST_ONWARD_DEG = 3.0, 332.0
_SETTLING_S = 3.0
_SETTLED_WITHIN_M = 1.0


def room(evidence: Evidence) -> Iterator[Finding]:
    """A turn of θ begins R tan(θ/2) before its corner, and ends as far after it."""
    for track in evidence.tracks:
        for leg in track.legs:
            turns_rad = [track.corners_rad.get(step, 0.0) for step in (leg.step - 1, leg.step)]
            needed_m = track.turn_radius_m * sum(
                min(math.tan(each / 2), _MOST_ROOM_RADII) for each in turns_rad
            )
            yield Finding(
                leg.length_m - needed_m + _ROOM_SLACK_M,
                f"{track.name(leg)} is {leg.length_m:,.0f} m long, and its turns of "
                f"{math.degrees(turns_rad[0]):.0f}° and {math.degrees(turns_rad[1]):.0f}° take "
                f"{needed_m:.0f} m",
            )


def joins(evidence: Evidence) -> Iterator[Finding]:
    """Each circle is joined on its tangent, level if it has slots, and left on the planned lap."""
    with_slots = {(slot.flight, slot.step) for slot in evidence.plan.slots}
    for track in evidence.tracks:
        for circle, _, off_rad in track.joins():
            yield Finding(
                math.degrees(TANGENT_WITHIN_RAD - off_rad),
                f"{track.id} joins {circle} {math.degrees(off_rad):.0f}° off its tangent "
                f"(at most {math.degrees(TANGENT_WITHIN_RAD):.0f}°)",
            )
        settling_m = _SETTLING_S * (track.uav.airspeed_mps + evidence.plan.limits.wind_mps)
        for ring in track.rings:
            onward_deg = math.degrees(ring.onward_rad)
            if not _LEAST_ONWARD_DEG <= onward_deg <= _MOST_ONWARD_DEG:
                yield Finding.fault(
                    f"{track.name(ring)} is left {onward_deg:.0f}° after its entry, where an autopilot may "
                    "gain or lose a lap"
                )
            leg = track.parts[ring.step - 1]
            if (track.id, ring.step) in with_slots and isinstance(leg, Leg):
                change_m = abs(leg.end[2] - leg.start[2]) * settling_m / max(leg.length_m, settling_m)
                if change_m > _SETTLED_WITHIN_M:
                    yield Finding.fault(
                        f"the altitude changes by {change_m:.0f} m in the {_SETTLING_S:g} s before "
                        f"{track.name(ring)}, so its first slots may be missed"
                    )
