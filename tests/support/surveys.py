"""Three sensors, and short ways to save them and read them back."""

import zipfile

import geopandas
import numpy as np
import pytest
from pyproj import Geod, Transformer

from loiterplan_core.errors import InputError
from loiterplan_io.survey import SurveyOptions, read_survey

IDS = ["007", "Müller", "S3"]
LON = [-117.0825, -117.081, -117.0799]
LAT = [46.78125, 46.782, 46.7795]
DEMAND = [1500, 20.5, 0]
ROWS = [["id", "lat", "lon", "demand"], *map(list, zip(IDS, LAT, LON, DEMAND, strict=True))]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def sensors(crs=4326):
    points = geopandas.points_from_xy(LON, LAT)
    return geopandas.GeoDataFrame({"id": IDS, "demand": DEMAND}, geometry=points, crs=4326).to_crs(crs)


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def read(source, **options):
    return read_survey(source, SurveyOptions(**options))


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


def said(survey):
    return "\n".join(survey.assumptions + survey.warnings)


def table(header, *columns, separator=";"):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def projected(code, lon=LON, lat=LAT):
    return Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)


def assert_at(survey, lon, lat, tolerance_m=0.5):
    assert len(survey) == len(lon)
    assert max(Geod(ellps="WGS84").inv(survey.lon.tolist(), survey.lat.tolist(), lon, lat)[2]) < tolerance_m


def assert_placed(survey, tolerance_deg=1e-7):
    np.testing.assert_allclose([survey.lon, survey.lat], [LON, LAT], rtol=0, atol=tolerance_deg)


def assert_clean(survey, tolerance_deg=1e-7):
    assert_placed(survey, tolerance_deg)
    assert survey.ids == IDS
    assert survey.demand.tolist() == DEMAND
