"""A finished plan, as Python users hold it."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loiterplan.checks import run_checks
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import CheckResult, PlanDocument

if TYPE_CHECKING:
    import folium
    import geopandas
    import pandas


class Plan:
    """Made by `loiterplan.plan` or `loiterplan.load_plan`. Editing its tables does not change it."""

    def __init__(self, document: PlanDocument) -> None:
        self._document = document

    def __repr__(self) -> str:
        plan = self._document
        return f"<Plan {plan.id}: {facts.result_line(plan)}>"

    def _repr_html_(self) -> str:
        """A notebook shows the briefing."""
        return self.explore()._repr_html_()

    @property
    def id(self) -> str:
        """A short name that changes with what is flown or heard. The briefing and `upload` show it too."""
        return self._document.id

    @property
    def summary(self) -> dict[str, Any]:
        """The `summary` of plan.json."""
        return self._document.summary.model_dump()

    @property
    def assumptions(self) -> list[str]:
        """What was chosen for you."""
        return list(self._document.assumptions)

    @property
    def warnings(self) -> list[str]:
        """What needs your attention before flying."""
        return all_warnings(self._document, self._checks)

    @property
    def flights(self) -> geopandas.GeoDataFrame:
        """A row for each flight. The geometry is its line from home to its last waypoint."""
        from loiterplan_io.gis.tables import flights_table

        return flights_table(self._document)

    @property
    def orbits(self) -> geopandas.GeoDataFrame:
        """A row for each ring on which an aircraft listens: under monitor, one for each aircraft.

        The geometry is the ring; `lon` and `lat` are its centre.
        """
        from loiterplan_io.gis.tables import orbits_table

        return orbits_table(self._document)

    @property
    def devices(self) -> geopandas.GeoDataFrame:
        """A row for each sensor, in survey order, with its first slot and the survey's own columns."""
        from loiterplan_io.gis.tables import devices_table

        return devices_table(self._document)

    @property
    def schedule(self) -> pandas.DataFrame:
        """A row for each slot, as in schedule.csv."""
        import pandas

        from loiterplan_io.gis.schedule import schedule_columns

        return pandas.DataFrame(schedule_columns(self._document))

    def check(self) -> list[dict[str, str]]:
        """Every check, recomputed: its `name`, `status` (pass, warn or fail) and `detail`."""
        return [result.model_dump() for result in self._checks]

    def explore(self) -> folium.Map:
        """The briefing map."""
        from loiterplan_io.briefing import briefing_map

        return briefing_map(self._document, self._checks)

    def write(self, folder: str | os.PathLike[str], *, autopilot: str | None = None) -> list[Path]:
        """Write every output, for the plan's autopilot or another, and return the paths.

        Raises `UnsafePlanError`, and writes nothing, if a check fails.
        """
        from loiterplan_io.outputs import write_outputs

        plan = self if autopilot is None else self._for(autopilot)
        require_safe(plan._checks)
        return write_outputs(plan._document, plan._checks, Path(folder))

    def _for(self, autopilot: Any) -> Plan:
        from loiterplan_io.missions import for_autopilot

        return Plan(for_autopilot(self._document, autopilot.lower()))

    @cached_property
    def _checks(self) -> list[CheckResult]:
        return run_checks(self._document)


def all_warnings(plan: PlanDocument, checks: list[CheckResult]) -> list[str]:
    """Those that the plan stores, after each check that warns."""
    warned = [f"{check.name}: {check.detail.rstrip('.')}." for check in checks if check.status == "warn"]
    return list(dict.fromkeys([*warned, *plan.warnings]))


def require_safe(checks: list[CheckResult]) -> None:
    failed = [check for check in checks if check.status == "fail"]
    if failed:
        others = f" It also fails: {', '.join(check.name for check in failed[1:])}." if failed[1:] else ""
        raise UnsafePlanError(
            f"the plan fails its {failed[0].name} check: {failed[0].detail.rstrip('.')}.{others} Plan again."
        )
