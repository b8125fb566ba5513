"""The algorithm's inputs, and the flag of `loiterplan plan` that each one stands for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

# name: flag, label
OPTIONS = {
    "MISSION": ("--mission", "Mission"),
    "ID_FIELD": ("--id-column", "Id field"),
    "DEMAND_FIELD": ("--demand-column", "Demand field"),
    "DEMAND": ("--demand", "Demand (such as 200 kB)"),
    "UAVS": ("--uavs", "Number of aircraft"),
    "FLIGHTS": ("--flights", "Most flights (collect)"),
    "ENDURANCE": ("--endurance", "Endurance (minutes)"),
    "KEPT_RINGS": ("--rings", "Rings to keep (monitor)"),
    "AIRCRAFT": ("--aircraft", "Aircraft type"),
    "AUTOPILOT": ("--autopilot", "Autopilot"),
    "RADIO": ("--radio", "Radio"),
    "ENVIRONMENT": ("--environment", "Radio environment"),
    "HOME": ("--home", "Home"),
    "LANDING_HEADING": ("--landing-heading", "Landing heading (degrees true)"),
    "WIND": ("--wind", "Wind (m/s)"),
    "DEM": ("--dem", "Terrain"),
    "NO_FLY": ("--no-fly", "No-fly zones"),
    "AREA": ("--area", "Operating area"),
    "CONFIG": ("--config", "Config file"),
}
CHOICES = {
    "MISSION": ["monitor", "collect"],
    "AIRCRAFT": ["skywalker-x8", "parrot-disco", "px4-default"],
    "AUTOPILOT": ["ardupilot", "px4"],
    "RADIO": ["xbee3", "xbee24", "lora-eu868", "lora-us915"],
    "ENVIRONMENT": ["suburban", "urban", "dense-urban", "high-rise"],
}


class Output(NamedTuple):
    """A layer that an algorithm makes."""

    name: str
    label: str
    is_point: bool = False
    by_default: bool = True


# By the `kind` of their features in plan.geojson, from the top of the map to the bottom.
LAYERS = {
    "sensor": Output("SENSORS", "Sensors", is_point=True),
    "slot": Output("SLOTS", "Slots"),
    "ring": Output("RINGS", "Rings"),
    "leg": Output("LEGS", "Legs"),
    "return": Output("RETURNS", "Return paths", by_default=False),
}

_ADVANCED = ("HOME_ELEVATION", "AREA", "KEPT_RINGS", "ENVIRONMENT", "CONFIG")
_HELP = {
    "INPUT": "One point for each ground sensor, in any CRS. Unsaved edits count.",
    "ID_FIELD": "Names the sensors. Blank: a field called id, or else numbers.",
    "DEMAND_FIELD": "What each sensor uploads. Blank: a field called demand, or else the stated default.",
    "DEMAND": "One amount for every sensor, or for the blanks of the demand field. A bare number is bytes.",
    "MISSION": "monitor hears every sensor again and again, and is the default. collect empties each once.",
    "UAVS": "Not set: one for collect, and for monitor the smallest fleet that serves every sensor.",
    "FLIGHTS": "The most flights in all, as your batteries allow. Not set: as many as it takes.",
    "ENDURANCE": "How long a battery lasts. The planner keeps a reserve. Not set: the aircraft type's.",
    "KEPT_RINGS": "The rings of an earlier plan, moved or not, or points with a field radius_m.",
    "AIRCRAFT": "Sets the airspeed, climb rate and endurance.",
    "AUTOPILOT": "The missions are written for this autopilot. PX4 needs a landing heading.",
    "RADIO": "Sets the frequency, power, sensitivity and airtime rules.",
    "ENVIRONMENT": "How built-up the ground is, which sets the path loss.",
    "HOME": "Where the aircraft launch and land. Pick it on the canvas; if blank, the planner picks one.",
    "HOME_ELEVATION": "Above sea level. It sets the air density where there is no terrain layer.",
    "LANDING_HEADING": "The course of the final glide. Not set: the aircraft circles home for the pilot.",
    "WIND": "The strongest wind to allow for, from any direction.",
    "DEM": "Ground heights above sea level. Without it, flat ground is assumed.",
    "NO_FLY": "Polygons that rings and legs keep clear of.",
    "AREA": "Polygons that rings and legs stay inside.",
    "CONFIG": "Holds any other setting; 'loiterplan init' writes one. What you set here beats it.",
    "OUTPUT_FOLDER": "Receives the plan, the missions, the schedule and the briefing map.",
    "RINGS": "The circles on which the aircraft listen, labelled with their altitude above home.",
    "LEGS": "The rest of each flight, from its takeoff to its landing.",
    "SLOTS": "For collect: the stretch of a flight in which each sensor sends.",
    "RETURNS": "The paths that a return joins and follows home.",
    "SENSORS": "Each sensor with its flight, or the reason that it is not served.",
}


def definitions() -> Iterator[QgsProcessingParameterDefinition]:
    for parameter in _definitions():
        parameter.setHelp(_HELP[parameter.name()])
        if parameter.name() in _ADVANCED:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        yield parameter


def _definitions() -> Iterator[QgsProcessingParameterDefinition]:
    # No option has a default here: it would beat the config file without the user's having set it.
    label = {name: text for name, (_, text) in OPTIONS.items()}
    source = QgsProcessing.SourceType
    yield QgsProcessingParameterFeatureSource("INPUT", "Survey of sensors", [source.TypeVectorPoint])
    yield _choice("MISSION")
    for name in ("ID_FIELD", "DEMAND_FIELD"):  # of any type, since a CSV gives its numbers as text
        yield QgsProcessingParameterField(name, label[name], parentLayerParameterName="INPUT", optional=True)
    yield QgsProcessingParameterString("DEMAND", label["DEMAND"], optional=True)
    yield QgsProcessingParameterPoint("HOME", label["HOME"], optional=True)
    yield _real("HOME_ELEVATION", "Home elevation (m)", -500, 9000)
    yield QgsProcessingParameterRasterLayer("DEM", label["DEM"], optional=True)
    for name in ("NO_FLY", "AREA"):
        yield QgsProcessingParameterFeatureSource(
            name, label[name], [source.TypeVectorPolygon], optional=True
        )
    yield _real("WIND", label["WIND"], 0, 100)
    yield _real("LANDING_HEADING", label["LANDING_HEADING"], 0, 360)
    for name in ("UAVS", "FLIGHTS"):
        yield QgsProcessingParameterNumber(name, label[name], optional=True, minValue=1)
    yield _choice("AIRCRAFT")
    yield _real("ENDURANCE", label["ENDURANCE"], 1, 100_000)
    yield from map(_choice, ("AUTOPILOT", "RADIO", "ENVIRONMENT"))
    yield QgsProcessingParameterFeatureSource(
        "KEPT_RINGS", label["KEPT_RINGS"], [source.TypeVectorAnyGeometry], optional=True
    )
    yield QgsProcessingParameterFile(
        "CONFIG", label["CONFIG"], optional=True, fileFilter="TOML files (*.toml);;All files (*.*)"
    )
    yield QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", "Output folder")
    yield from map(sink, LAYERS.values())


def sink(output: Output) -> QgsProcessingParameterFeatureSink:
    source = QgsProcessing.SourceType
    shape = source.TypeVectorPoint if output.is_point else source.TypeVectorLine
    default = QgsProcessing.TEMPORARY_OUTPUT if output.by_default else None
    return QgsProcessingParameterFeatureSink(
        output.name, output.label, shape, default, True, output.by_default
    )


def _choice(name: str) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(
        name, OPTIONS[name][1], CHOICES[name], optional=True, usesStaticStrings=True
    )


def _real(name: str, label: str, least: float, most: float) -> QgsProcessingParameterNumber:
    real = QgsProcessingParameterNumber.Type.Double
    number = QgsProcessingParameterNumber(name, label, real, optional=True, minValue=least, maxValue=most)
    number.setMetadata({"widget_wrapper": {"decimals": 1}})
    return number
