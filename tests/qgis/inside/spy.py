"""Stands in for the command: keeps what it was given, and writes a plan that serves all but one sensor."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

_, _, survey, *flags, _, output = sys.argv
here = Path(os.environ["SPY_FOLDER"])
given = {"survey": survey, **dict(flag.split("=", 1) for flag in flags)}
for name in {"survey", "--dem", "--no-fly", "--area"} & set(given):
    shutil.copy(given[name], here / f"given-{name.strip('-')}{Path(given[name]).suffix}")
if Path(sidecar := given.get("--dem", "") + ".aux.xml").exists():
    shutil.copy(sidecar, here / "given-dem.tif.aux.xml")
(here / "given.json").write_text(json.dumps(given))

if "SPY_ERROR" in os.environ:
    sys.exit("error: " + os.environ["SPY_ERROR"].format(survey=survey))
print("progress 40 Placing rings", file=sys.stderr, flush=True)
time.sleep(float(os.environ.get("SPY_SLEEP_S", 0)))
print("Served 2 of 3\nWarning: home was picked; give --home LAT,LON")


def feature(kind, shape, coordinates, **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


blue = {"uav": "uav-1", "flight": "uav-1", "colour": "#0072b2"}
orange = {"uav": "uav-2", "flight": "uav-2", "colour": "#e69f00"}
features = [
    feature("home", "Point", [5, 50]),
    feature("ring", "LineString", [[5, 50], [5.01, 50], [5, 50.01], [5, 50]], altitude_m=60, **blue),
    feature(
        "ring", "MultiLineString", [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]], altitude_m=80.5, **orange
    ),
    feature("leg", "LineString", [[5, 50, 0], [5.01, 50, 60]], leg="outbound", **blue),
    feature("sensor", "Point", [5, 50, 9], id="007", served=True, unserved_reason=None, fid="a", **blue),
    feature("sensor", "Point", [6, 50], id="8", served=True, unserved_reason=None, fid="a", **orange),
    feature("sensor", "Point", [7, 50], id="2024-01-02", served=False, unserved_reason="too far", fid="b"),
]
if given.get("--mission") == "collect":  # two flights of one aircraft, no rings, and a sensor half emptied
    blue["flight"], orange["flight"], orange["uav"] = "flight-1", "flight-2", "uav-1"
    line = [[5, 50], [5.01, 50]]
    features = [
        *(feature("leg", "LineString", line, leg="tour", **owner) for owner in (blue, orange)),
        feature("climb", "LineString", line, id="up", from_altitude_m=60, altitude_m=90, **orange),
        feature("slot", "LineString", line, device="a", **orange),
        feature("return", "LineString", line, **blue),
        feature("sensor", "Point", [5, 50], id="a", served=True, **orange),
        feature("sensor", "Point", [6, 50], id="b", served=False, **blue),
    ]
Path(output).mkdir(exist_ok=True)
Path(output, "plan.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
