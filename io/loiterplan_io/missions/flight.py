"""The parts of a plan that one flight's mission is made from."""

from dataclasses import dataclass
from typing import Self

from loiterplan_core.errors import InputError
from loiterplan_core.flight.performance import turn_radius_m
from loiterplan_io.plan.document import Airfield, PlanDocument
from loiterplan_io.plan.flights import Flight, Px4Return, ReturnPath, Ring, Step, Uav
from loiterplan_io.plan.records import Autopilot
from loiterplan_io.plan.returns import px4_return, return_paths

AUTOPILOT_NAMES = {"ardupilot": "ArduPlane", "px4": "PX4"}
STUDY = (
    "this plan is a study, with no takeoff, transit or landing, so it has no missions. "
    "Make a new plan without --preset paper."
)


@dataclass(frozen=True)
class PlannedFlight:
    """A flight together with its plan, its aircraft and its autopilot."""

    plan: PlanDocument
    autopilot: Autopilot
    airfield: Airfield
    uav: Uav
    id: str
    steps: list[Step]
    rings: dict[int, Ring]  # by their index in `steps`
    equivalent_airspeed_mps: float
    climb_mps: float
    return_paths: list[ReturnPath]  # none for PX4
    px4_return: Px4Return

    @classmethod
    def of(cls, plan: PlanDocument, flight: Flight) -> Self:
        if plan.autopilot is None or plan.airfield is None or plan.aircraft is None:
            raise InputError(STUDY)
        return cls(
            plan,
            plan.autopilot,
            plan.airfield,
            plan.uav_of(flight),
            flight.id,
            flight.steps,
            flight.rings,
            flight.equivalent_airspeed_mps,
            plan.aircraft.climb_mps,
            return_paths(plan, flight) if plan.autopilot == "ardupilot" else [],
            px4_return(plan, flight),
        )

    @property
    def turn_radius_m(self) -> float:
        limits = self.plan.limits
        return turn_radius_m(self.uav.airspeed_mps, limits.wind_mps, limits.max_bank_deg)

    @property
    def home_circle_m(self) -> float:
        """The radius of the approach circle, or else of the hold."""
        approach = self.airfield.approach
        return approach.radius_m if approach else self.airfield.hold_radius_m
