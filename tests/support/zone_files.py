"""Short ways to write zone files, and to ask what ground they cover."""

import json

import geopandas
import numpy as np
import pytest
import shapely
from pyproj import Geod

from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.zones.cutting import Square
from loiterplan_io.zones.reader import read_zones
from support.surveys import save

EARTH = Geod(ellps="WGS84")
BOX = shapely.box(7.1, 46.1, 7.12, 46.11)
CENTRE = (7.3, 46.2)


def frame(*shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def feature(shape, **properties):
    geometry = shape if isinstance(shape, dict | None) else shapely.geometry.mapping(shape)
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(path, *features, **members):
    return save(path, json.dumps({"type": "FeatureCollection", **members, "features": features}))


def read(source, flag="--no-fly", **options):
    file = read_zones(source, flag, **options)
    assert all(each.shape.is_valid for each in file.features)
    return file


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


def ground(file):
    return shapely.union_all([each.shape for each in file.features])


def said(file):
    return "\n".join(file.assumptions + file.warnings)


def assert_same(shape, expected):
    assert shape.symmetric_difference(expected).area < 1e-3 * expected.area


def away(place, bearing_deg, distance_m):
    return EARTH.fwd(*place, bearing_deg, distance_m)[:2]


def covers(file, *place):
    """As the planner would see it, from a job at that place."""
    parts = Square(LocalFrame(*place), np.zeros(2), 3000).cut(file.features)
    return any(part.area and part.intersects(shapely.Point(0, 0)) for own in parts for part in own)


def assert_disc(file, centre, radius_m):
    for bearing_deg in (0, 77, 200):
        assert covers(file, *away(centre, bearing_deg, radius_m - 0.05))
        assert not covers(file, *away(centre, bearing_deg, radius_m + 1))
