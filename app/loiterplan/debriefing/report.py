"""A debrief, as Python users hold it."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loiterplan.debriefing import files, next_settings
from loiterplan.debriefing.findings import File, Findings, examine
from loiterplan.debriefing.terrain_files import TerrainFiles, terrain_files
from loiterplan_io.folder import replace_files
from loiterplan_io.plan.file import read_plan

if TYPE_CHECKING:
    import folium
    import geopandas
    import pandas

    from loiterplan.result import Plan

RECORD = ".loiterplan-debrief-files"
REMAINING_FILE, CALIBRATION_FILE = "remaining.geojson", "calibration.toml"


def debrief(
    plan: Plan | File,
    log: File | Iterable[File],
    *,
    flight: str | Iterable[str] | None = None,
    received: File | Iterable[File] | None = None,
    dem: File | Iterable[File] | None = None,
) -> Debrief:
    """Set what was flown and heard against a plan, or against the plan.json at a path.

    `log` is the autopilot's .BIN, .tlog or .ulg, and `received` is the gateway's log. `flight` names the
    flight, which a log can usually tell by itself. `dem` is the plan's terrain, for the next plan, if it
    is not found near the plan or the working folder. Each of the four may be a list.

    Raises `InputError` for bad input, which includes a log of another flight.
    """
    near = [Path()]
    if isinstance(plan, str | os.PathLike):
        document = read_plan(Path(plan))
        near.insert(0, Path(plan) if Path(plan).is_dir() else Path(plan).parent)
    else:
        document = plan._document
    findings = examine(document, _listed(log), _listed(flight), _listed(received))
    return Debrief(findings, terrain_files(document, list(map(Path, _listed(dem))), near))


def _listed(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, str | os.PathLike) else list(value)


class Debrief:
    """Made by `loiterplan.debrief`."""

    def __init__(self, findings: Findings, terrain: TerrainFiles) -> None:
        self._findings, self._terrain = findings, terrain

    def __repr__(self) -> str:
        findings = self._findings
        names = ", ".join(flight.id for flight in findings.flights)
        left = f"{len(findings.remaining)} of {len(findings.outcomes)} sensors have data left"
        return f"<Debrief of {names}: {left}>"

    @property
    def flights(self) -> pandas.DataFrame:
        """A row for each flight that has a log, as in debrief.json."""
        import pandas

        return pandas.DataFrame([asdict(flight) for flight in self._findings.flights])

    @property
    def devices(self) -> geopandas.GeoDataFrame:
        """A row for each sensor of the plan, as in debrief.json."""
        import geopandas

        outcomes = self._findings.outcomes
        points = geopandas.points_from_xy([o.device.lon for o in outcomes], [o.device.lat for o in outcomes])
        return geopandas.GeoDataFrame(list(map(files.device_members, outcomes)), geometry=points, crs=4326)

    @property
    def link(self) -> dict[str, Any] | None:
        """The fit of the link, as in debrief.json. None if the data are too few."""
        return files.link_members(self._findings)

    @property
    def warnings(self) -> list[str]:
        """What needs your attention."""
        return [*self._findings.warnings, *filter(None, [self._terrain.warning])]

    def next_command(self, folder: File) -> str | None:
        """What plans the next flight from the files written to this folder. None if no data is left."""
        if not self._findings.remaining:
            return None

        def path(name: str) -> str:
            text = str(Path(folder) / name)
            return f".{os.sep}{text}" if text.startswith("-") else text

        words = ["loiterplan", "plan", path(REMAINING_FILE), "--config", path(CALIBRATION_FILE)]
        if self._findings.plan.mission != "collect":
            words += ["--mission", "collect"]
        if self._terrain.lost_name:
            words += ["--dem", path(self._terrain.lost_name)]
        words += ["-o", path("next")]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def explore(self) -> folium.Map:
        """The map of debrief.html."""
        return self._map(None)

    def write(self, folder: File) -> list[Path]:
        """Write every output, and return the paths."""
        findings, plan = self._findings, self._findings.plan
        contents = {
            "debrief.json": files.debrief_json(findings, self.warnings),
            "debrief.html": self._map(self.next_command(folder)).get_root().render(),
            REMAINING_FILE: files.remaining_geojson(findings),
            CALIBRATION_FILE: next_settings.calibration_toml(
                plan, findings.calibration, self._terrain.settings
            ),
        }
        zones = {next_settings.NO_FLY_FILE: plan.no_fly, next_settings.AREA_FILE: plan.operating_area}
        contents |= {name: files.zones_geojson(kept) for name, kept in zones.items() if kept}
        return replace_files(Path(folder), contents, record=RECORD)

    def _map(self, command: str | None) -> folium.Map:
        from loiterplan.debriefing.page import debrief_map

        return debrief_map(self._findings, self.warnings, command)
