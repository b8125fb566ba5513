"""What each flight's mission will do when it is told to return, and the hazards on that way.

The mission's own items are read as the plan's autopilot reads them. A hazard is a warning, since some sites
have no safe return from every point, and the flight itself is sound.
"""

import math
from collections.abc import Iterator

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.returns.arduplane import arduplane_hazards
from loiterplan.checks.returns.flying import Pilot
from loiterplan.checks.returns.lookout import Hazard
from loiterplan.checks.returns.px4 import px4_hazards
from loiterplan.checks.returns.surroundings import Surroundings
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.plan.document import PlanDocument

SAME_PLACE_M = 500.0
MOST_PLACES = 4  # that a warning names


def returns(evidence: Evidence) -> Iterator[Finding]:
    plan = evidence.plan
    if plan.autopilot is None or not plan.flights:
        return
    places = hazards(plan)
    if not places:
        yield Finding.sound("from every point of every flight, a return keeps the heights and the zones")
        return
    texts = [_described(plan, hazard) for hazard in places[:MOST_PLACES]]
    if len(places) > MOST_PLACES:
        texts.append(f"there are {len(places) - MOST_PLACES} lesser places")
    yield Finding(-1.0, f"{'; '.join(texts)}. {_remedy(plan)}", waived=True)


def hazards(plan: PlanDocument) -> list[Hazard]:
    """The worst of each kind at each place, gravest first."""
    surroundings = Surroundings(plan)
    fly = px4_hazards if plan.autopilot == "px4" else arduplane_hazards
    found = [
        hazard
        for flight in plan.flights
        for hazard in fly(Pilot(PlannedFlight.of(plan, flight), surroundings), flight)
    ]
    places: list[Hazard] = []
    for hazard in sorted(found, key=lambda hazard: (hazard.kind, -hazard.by_m)):
        same = (other for other in places if (other.kind, other.flight) == (hazard.kind, hazard.flight))
        if all(math.dist(other.place_m, hazard.place_m) > SAME_PLACE_M for other in same):
            places.append(hazard)
    # The worst of each kind comes before the second of any.
    kinds = [hazard.kind for hazard in places]
    return [
        hazard
        for _, hazard in sorted(enumerate(places), key=lambda pair: pair[0] > kinds.index(pair[1].kind))
    ]


def _described(plan: PlanDocument, hazard: Hazard) -> str:
    def degrees(point_m: tuple[float, float]) -> str:
        lon, lat = plan.frame.to_degrees(*point_m)
        return f"{lat:.5f},{lon:.5f}"

    ordered = f"a return of {hazard.flight} ordered near {degrees(hazard.ordered_m)}"
    return f"{ordered} {hazard.text} at {degrees(hazard.place_m)}"


def _remedy(plan: PlanDocument) -> str:
    if plan.migrated_from == 1:
        return "This plan was made before returns were planned: plan again"
    if plan.autopilot == "px4":
        return (
            "PX4 cannot follow a return path, as ArduPlane can: take over before such a return gets that far"
        )
    return "Take over before such a return gets that far"
