"""Loiter missions for fixed-wing UAVs that gather data from ground sensors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from loiterplan_core.errors import InputError, LoiterplanError, UnsafePlanError

if TYPE_CHECKING:
    from loiterplan.api import load_plan, plan
    from loiterplan.debriefing.report import Debrief, debrief
    from loiterplan.result import Plan
    from loiterplan.stages import ilb, mes, path_loss_db, schedule_slots
    from loiterplan.surveys import read_survey

__version__ = "0.1.0"
__all__ = [
    "Debrief",
    "InputError",
    "LoiterplanError",
    "Plan",
    "UnsafePlanError",
    "debrief",
    "ilb",
    "load_plan",
    "mes",
    "path_loss_db",
    "plan",
    "read_survey",
    "schedule_slots",
]

_HOMES = {"plan": "api", "load_plan": "api", "read_survey": "surveys", "Plan": "result"}
_HOMES |= dict.fromkeys(("debrief", "Debrief"), "debriefing.report")


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` loads no scientific library."""
    if name not in __all__:
        raise AttributeError(f"module 'loiterplan' has no attribute {name!r}")
    return getattr(import_module(f"loiterplan.{_HOMES.get(name, 'stages')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
