"""Mission, fence and parameter files for ArduPlane and PX4."""

from loiterplan_core.errors import InputError
from loiterplan_io.missions.capabilities import obstacles
from loiterplan_io.missions.flight import AUTOPILOT_NAMES, STUDY, PlannedFlight
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.records import Autopilot

__all__ = ["for_autopilot", "mission_files"]


def mission_files(plan: PlanDocument) -> dict[str, str]:
    """The text of each file by its name, for the plan's autopilot. A study has none."""
    # Fences need shapely, which a program that only follows a mission should not have to load.
    from loiterplan_io.missions.formats import files_of
    from loiterplan_io.missions.mission import build_missions

    if plan.autopilot is None:
        return {}
    missions = build_missions(plan, plan.flights)
    return {name: text for mission in missions for name, text in files_of(mission).items()}


def for_autopilot(plan: PlanDocument, autopilot: Autopilot) -> PlanDocument:
    """The same rings and routes for another autopilot, if it can fly them unchanged."""
    if autopilot not in AUTOPILOT_NAMES:
        raise InputError(f"--autopilot {autopilot!r} is not known. Choose ardupilot or px4.")
    if plan.autopilot is None:
        raise InputError(STUDY)
    assumptions = [
        line.replace(f"Autopilot {plan.autopilot}.", f"Autopilot {autopilot}.") for line in plan.assumptions
    ]
    retargeted = plan.model_copy(update={"autopilot": autopilot, "assumptions": assumptions})
    for flight in retargeted.flights:
        for obstacle in obstacles(PlannedFlight.of(retargeted, flight)):
            raise InputError(f"{obstacle}. Make a new plan with --autopilot {autopilot}.")
    return retargeted
