"""A finished plan, as Python users hold it."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loiterplan.checks import run_checks
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.plan.attributes import attribute_names, names_beside
from loiterplan_io.plan.document import CheckResult, Device, PlanDocument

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
        return (
            f"<Plan: {len(plan.uavs)} aircraft serve {plan.summary.served} of {len(plan.devices)} sensors, "
            f"saving {plan.summary.savings_mj:.4g} mJ a lap>"
        )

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
        return list(self._document.warnings)

    @property
    def orbits(self) -> geopandas.GeoDataFrame:
        """A row for each aircraft. The geometry is its ring; `lon` and `lat` are the centre."""
        import geopandas
        import shapely

        from loiterplan_io.plan.tracks import ring_track

        uavs = self._document.uavs
        rows = [
            uav.model_dump(exclude={"sortie"})
            | (uav.sortie.model_dump(exclude={"outbound", "inbound"}) if uav.sortie else {})
            for uav in uavs
        ]
        tracks = [ring_track(uav)[:, :2] for uav in uavs]
        for uav, track in zip(uavs, tracks, strict=True):
            track[:, 0] += 360 * ((uav.lon - track[:, 0]) / 360).round()  # whole across the antimeridian
        return geopandas.GeoDataFrame(
            rows, geometry=[shapely.LineString(track) for track in tracks], crs=4326
        )

    @property
    def devices(self) -> geopandas.GeoDataFrame:
        """A row for each sensor, in survey order, with its first slot and the survey's own columns."""
        import geopandas

        plan = self._document
        first = {slot.device: slot for slot in sorted(plan.slots, key=lambda slot: -slot.lap)}
        slot_keys = ("uav", "from_deg", "width_deg", "power_mw", "margin_db")
        names = names_beside(attribute_names(plan), [*Device.model_fields, *slot_keys, "served", "geometry"])
        rows = [
            device.model_dump(exclude={"attributes"})
            | {"served": device.id in first}
            | {key: getattr(first.get(device.id), key, None) for key in slot_keys}
            | {names[name]: value for name, value in device.attributes.items()}
            for device in plan.devices
        ]
        points = geopandas.points_from_xy([d.lon for d in plan.devices], [d.lat for d in plan.devices])
        return geopandas.GeoDataFrame(rows, geometry=points, crs=4326)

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

        return Plan(for_autopilot(self._document, autopilot))

    @cached_property
    def _checks(self) -> list[CheckResult]:
        return run_checks(self._document)


def require_safe(checks: list[CheckResult]) -> None:
    failed = [check for check in checks if check.status == "fail"]
    if failed:
        others = f" It also fails: {', '.join(check.name for check in failed[1:])}." if failed[1:] else ""
        raise UnsafePlanError(
            f"the plan fails its {failed[0].name} check: {failed[0].detail.rstrip('.')}.{others} Plan again."
        )
