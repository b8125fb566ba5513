"""The parts of a plan that one aircraft's mission is made from."""

from dataclasses import dataclass
from typing import Self

from loiterplan_core.errors import InputError
from loiterplan_core.flight.performance import turn_radius_m
from loiterplan_io.plan.document import Airfield, PlanDocument
from loiterplan_io.plan.flights import MonitorUav, Sortie
from loiterplan_io.plan.records import Autopilot

AUTOPILOT_NAMES = {"ardupilot": "ArduPlane", "px4": "PX4"}
STUDY = (
    "this plan is a study, with no takeoff, transit or landing, so it has no missions. "
    "Make a new plan without --preset paper."
)


@dataclass(frozen=True)
class Flight:
    plan: PlanDocument
    autopilot: Autopilot
    airfield: Airfield
    uav: MonitorUav
    sortie: Sortie

    @classmethod
    def of(cls, plan: PlanDocument, uav: MonitorUav) -> Self:
        if plan.autopilot is None or plan.airfield is None or uav.sortie is None:
            raise InputError(STUDY)
        return cls(plan, plan.autopilot, plan.airfield, uav, uav.sortie)

    @property
    def turn_radius_m(self) -> float:
        limits = self.plan.limits
        return turn_radius_m(self.uav.airspeed_mps, limits.wind_mps, limits.max_bank_deg)

    @property
    def home_circle_m(self) -> float:
        """The radius of the approach circle, or else of the hold."""
        approach = self.airfield.approach
        return approach.radius_m if approach else self.airfield.hold_radius_m
