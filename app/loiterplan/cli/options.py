"""Flags that several commands share. `load_settings` checks their values, so its messages serve all."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from loiterplan.settings import presets

Command = TypeVar("Command", bound=Callable[..., Any])
SurveyArgument = Annotated[
    Path,
    typer.Argument(
        metavar="SURVEY", help="GeoJSON, shapefile, zip, GeoPackage, KML, KMZ, GPX, DXF, CSV, TSV or xlsx."
    ),
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN.json", help="A saved plan, or its folder.")]


class Flag(NamedTuple):
    name: str
    metavar: str
    help: str
    repeats: bool = False  # else the last one given wins


def _one_of(section: str) -> str:
    names = [name for name in presets.BY_SECTION[section] if "-sf" not in name and name != "paper"]
    return f"{', '.join(names)}. Default: {presets.DEFAULTS[section]}."


PANELS = {
    "Settings": [
        Flag("config", "FILE", "A TOML file of settings; `init` writes one. Flags beat it."),
        Flag("preset", "paper", "The paper's setting. A study: it writes no autopilot files."),
        Flag("radio", "NAME", _one_of("radio") + " Add -sf8 and so on to a LoRa name."),
    ],
    "Planning": [
        Flag(
            "mission",
            "monitor|collect",
            "monitor (default): hear sensors again and again. collect: empty each once.",
        ),
        Flag(
            "uavs", "N|auto", "Aircraft. Default: auto, the fewest that serve every sensor; 1 under collect."
        ),
        Flag("flights", "N", "Under collect, the most flights in all. Default: as many as it takes."),
        Flag("max_uavs", "N", "The most aircraft to try. Default: 10."),
        Flag("method", "refined|paper", "Default: refined."),
        Flag("objective", "coverage|energy", "coverage (default): most sensors, then most energy saved."),
        Flag("environment", "NAME", _one_of("environment")),
        Flag("rings", "FILE", "Keep the rings of a plan.json, a plan.geojson, or points with radius_m."),
        Flag("seed", "N", "The same seed gives the same plan. Default: 0."),
        Flag("time_limit", "SECONDS", "Stop refining with the best plan so far, as Ctrl-C does."),
    ],
    "Rota": [
        Flag("freshness", "PHI", "Let sensors take turns; how strongly waiting counts. Try 1."),
        Flag("rota_laps", "N", "Laps before the rota repeats."),
        Flag("freshness_column", "NAME", "The column with each sensor's own PHI."),
    ],
    "Flight": [
        Flag(
            "home", "LAT,LON[,M]", "Where the aircraft launch and land, and its elevation if there is no DEM."
        ),
        Flag("landing_heading", "DEG", "True course for takeoff and landing. Without it the pilot lands."),
        Flag("aircraft", "NAME", _one_of("aircraft")),
        Flag("endurance", "SECONDS", "How long a battery lasts. Default: the aircraft preset's."),
        Flag("autopilot", "ardupilot|px4", "Default: ardupilot."),
        Flag("laps", "N", "Up to 2000. Default: as many as the endurance allows."),
        Flag("wind", "MPS", "The strongest wind to plan for, in m/s."),
        Flag("wind_from", "DEG", "The forecast direction, true. It tightens a fleet's timetable."),
    ],
    "Zones and terrain": [
        Flag("no_fly", "FILE", "Zones to keep out of. May be repeated.", repeats=True),
        Flag("no_fly_buffer", "M", "Metres to keep from no-fly points and lines that state no radius."),
        Flag("area", "FILE", "Polygons to stay inside. May be repeated.", repeats=True),
        Flag("zones_crs", "CRS", "For zone files that state none."),
        Flag("dem", "FILE", "Terrain: a raster, an archive or a folder. May be repeated.", repeats=True),
        Flag("dem_crs", "CRS", "For DEM files that state none."),
        Flag("dem_unit", "m|ft|us-ft", "Of the heights, for DEM files that state none."),
        Flag("dem_no_data", "unknown|sea", "sea: no-data beside low ground is at 0 m. Default: unknown."),
    ],
    "Reading the survey": [
        Flag("crs", "CRS", "For a file that states none, such as EPSG:32611."),
        Flag("layer", "NAME", "The layer, sheet or file in a zip."),
        Flag("x_column", "NAME", "Longitude or easting."),
        Flag("y_column", "NAME", "Latitude or northing."),
        Flag("id_column", "NAME", "The sensors' names."),
        Flag("demand_column", "NAME", "Bytes that each sensor uploads on a visit."),
        Flag("demand", "BYTES", "One demand for every sensor, such as 500 or 200kB."),
        Flag("loss_column", "NAME", "Each sensor's own extra loss in dB. Default: loss_db."),
        Flag("encoding", "NAME", "Of the file's text, such as cp1252."),
        Flag("site", "N", "One of the sites that `inspect` lists."),
        Flag("bbox", "W,S,E,N", "Only the sensors in this box, in degrees."),
    ],
}


def with_flags(*panels: str, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command that ends in `**flags` the flags of these panels, as text or None."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            inspect.Parameter(
                flag.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=typer.Option(
                    None,
                    "--" + flag.name.replace("_", "-"),
                    metavar=flag.metavar,
                    help=flag.help,
                    rich_help_panel=panel,
                    show_default=False,
                ),
                annotation=list[str] | None if flag.repeats else str | None,
            )
            for panel in panels
            for flag in PANELS[panel]
            if flag.name not in without
        ]
        command.__dict__["__signature__"] = signature.replace(parameters=own + shared)
        command.__annotations__ |= {parameter.name: parameter.annotation for parameter in shared}
        return command

    return decorate
