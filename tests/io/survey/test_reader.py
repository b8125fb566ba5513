import json
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
from pyproj import Geod, Transformer

from loiterplan_core.errors import InputError
from loiterplan_io.text import printable
from support.surveys import (
    CSV,
    DEMAND,
    LAT,
    LON,
    assert_clean,
    assert_placed,
    read,
    refusal,
    said,
    save,
    sensors,
)

SHARED = Path(__file__).parents[4] / "shared" / "surveys"


def points(lon, lat, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(lon, lat), crs=crs)


def fields(*centres, radius_m=400):
    """A ring of sensors round each (lon, lat, count)."""
    rings = [
        Geod(ellps="WGS84").fwd(
            np.full(n, lon), np.full(n, lat), np.arange(n) * 360 / n, np.full(n, radius_m)
        )[:2]
        for lon, lat, n in centres
    ]
    return points(*np.concatenate(rings, axis=1))


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real surveys are not beside the repository")
def test_real_surveys_read_to_their_known_count_and_bounds():
    entries = [e for e in json.loads((SHARED / "manifest.json").read_text("utf-8")) if e["kind"] == "points"]
    assert entries
    for entry in entries:
        crs = entry["crs"] if entry["needs_crs_flag"] else None
        survey = read(SHARED / entry["file"], crs=crs, layer=entry.get("layer"))
        bounds = [survey.lon.min(), survey.lat.min(), survey.lon.max(), survey.lat.max()]
        assert len(set(survey.ids)) == entry["usable_points"], entry["name"]
        assert bounds == pytest.approx(entry["bbox_wgs84"], abs=2e-6), entry["name"]
        assert (len(survey.sites) > 1) == (entry["extent_km"] > 100), entry["name"]
        assert not survey.stray.any()
        json.dumps(survey.attributes, allow_nan=False)


def test_a_data_frame_is_read_and_left_unchanged():
    frame = sensors(32611).rename_geometry("where").set_index("id")
    frame["seen"] = pandas.to_datetime(["2024-03-09", None, "2024-03-10"])
    frame["count"] = pandas.array([1, None, 3], dtype="Int64")
    before = frame.copy()
    assert_clean(survey := read(frame))
    assert survey.attributes[0] == {"id": "007", "demand": 1500, "seen": "2024-03-09T00:00:00", "count": 1}
    assert survey.attributes[1] == {"id": "Müller", "demand": 20.5, "seen": None, "count": None}
    assert frame.equals(before)
    assert_placed(read(pandas.DataFrame({"lat": LAT, "lon": LON})))
    assert_placed(read(sensors().geometry))


def test_repeated_and_missing_ids_become_unique_without_taking_a_real_one():
    survey = read(points([7.1] * 6, [46.1] * 6, id=["a", "a", "a-2", None, " ", "unnamed-3"]))
    assert survey.ids == ["a", "a-3", "a-2", "unnamed-3-2", "unnamed-4", "unnamed-3"]
    assert "1 repeated id" in said(survey) and "2 missing ids" in said(survey)


@pytest.mark.parametrize(
    ("options", "expected", "notice"),
    [
        ({}, [1500, 1000, 0], "1 blank demand set to 1000"),
        ({"demand": 4}, [4, 4, 4], "replaces the column"),
        ({"demand": 4, "demand_column": "DEMAND"}, [1500, 4, 0], "1 blank demand set to 4"),
    ],
)
def test_flags_and_columns_decide_the_demand(options, expected, notice):
    survey = read(sensors().assign(demand=[1500, None, 0]), **options)
    assert survey.demand.tolist() == expected
    assert notice in said(survey)


def test_the_default_demand_is_stated_and_a_near_miss_is_pointed_out():
    survey = read(points(LON, LAT, demand_peak=DEMAND), default_demand=7)
    assert (survey.demand.tolist(), survey.ids) == ([7, 7, 7], ["1", "2", "3"])
    assert "default, 7" in said(survey) and "'demand_peak' is not used" in said(survey)


def test_freshness_is_read_only_when_asked_for():
    frame = sensors().assign(freshness=[0.5, None, 0])
    assert read(frame).freshness is None
    np.testing.assert_equal(read(frame, freshness_column="freshness").freshness, [0.5, np.nan, 0])
    assert "negative" in refusal(frame.assign(freshness=-1), freshness_column="freshness")
    assert "--freshness-column 'phi'" in refusal(frame, freshness_column="phi")


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"demand": -1}, "--demand"),
        ({"demand": float("nan")}, "--demand"),
        ({"x_column": "x"}, "--y-column"),
        ({"site": 0}, "--site"),
        ({"site": 2}, "has 1 site"),
        ({"bbox": (46, -118, 47, -117)}, "longitude first"),
        ({"bbox": (0, 0, 1, 1)}, "The survey spans -117.08250,46.77950"),
        ({"crs": "EPSG:999999"}, "not a known CRS"),
        ({"crs": "UTM 11"}, "not a known CRS"),
        ({"crs": "EPSG:4978"}, "not a map"),
        ({"crs": "EPSG:32611"}, "are degrees"),
        ({"layer": "a"}, "no named layers"),
    ],
)
def test_a_wrong_option_is_named(options, part):
    assert part in refusal(sensors(), **options)


def test_what_is_not_a_local_file_is_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "a.csv")
    assert "folder" in refusal(tmp_path)
    assert "only local files" in refusal(f"/vsizip/{tmp_path}/a.zip")
    assert "GeoDataFrame" in refusal([(7, 46)])


def test_a_wrongly_assigned_crs_is_caught():
    degrees_as_utm, utm_as_degrees = (
        points(LON, LAT, 32611),
        sensors(32611).set_crs(4326, allow_override=True),
    )
    assert "--crs EPSG:4326" in refusal(degrees_as_utm)
    assert "cannot be degrees" in refusal(utm_as_degrees)
    assert_placed(read(degrees_as_utm, crs="WGS84"))
    assert_placed(survey := read(utm_as_degrees, crs="32611"))
    assert "overrides" in said(survey)


def test_a_grid_with_x_as_the_northing_is_caught(tmp_path):
    path = save(tmp_path / "a.csv", "X,Y\n7540005,377105\n7540105,377205\n")
    assert "--x-column 'Y' --y-column 'X'" in refusal(path, crs="3067")
    assert read(path, crs="3067", x_column="Y", y_column="X").lat[0] == pytest.approx(67.95, abs=0.01)


def test_a_datum_with_no_known_shift_is_announced():
    assert "No datum shift" in said(read(points([500e3], [5e6], "+proj=utm +zone=32 +ellps=bessel")))


def test_rows_on_both_sides_of_a_utm_zone_edge_follow_their_zone_column(tmp_path):
    rows = [
        ",".join(map(str, (f"{zone}T", *Transformer.from_crs(4326, 32600 + zone).transform(46.5, lon))))
        for zone, lon in ((11, -114.001), (12, -113.999))
    ]
    path = save(tmp_path / "a.csv", "\n".join(["zone,easting,northing", *rows]))
    assert read(path, crs="32611").lon == pytest.approx([-114.001, -113.999], abs=1e-8)
    assert "says UTM zone 11" in refusal(path, crs="32610")


def test_a_prj_beside_a_table_gives_its_crs(tmp_path):
    grid = sensors(32611)
    grid.geometry.get_coordinates().to_csv(tmp_path / "a.csv", index=False)
    save(tmp_path / "a.prj", grid.crs.to_wkt("WKT1_ESRI"))
    assert_placed(read(tmp_path / "a.csv"))


def test_separate_sites_are_named_and_can_be_picked():
    frame = fields((7, 46, 5), (7.6, 46, 8), (20, 10, 1))
    survey = read(frame)
    assert [(site.number, site.count) for site in survey.sites] == [(1, 8), (2, 5)]
    with pytest.raises(InputError, match=r"1 \(8 sensors at 46.0000 N, 7.6000 E\).*\n.*--site"):
        survey.require_one_site()
    for options in ({"site": 2}, {"bbox": (6.9, 45.9, 7.1, 46.1)}):
        part = read(frame, **options)
        part.require_one_site()
        assert (part.ids, part.attributes) == (["1", "2", "3", "4", "5"], [{}] * 5)
    assert read(frame, site=1).ids[0] == "6"


@pytest.mark.parametrize("stray", [(7.1, 46, 1), (-7, 46, 1), (46, 7, 2)])
def test_a_stray_fix_is_kept_and_flagged_but_is_not_a_site(stray):
    survey = read(fields((7, 46, 30), stray))
    assert survey.stray.tolist() == [False] * 30 + [True] * stray[2]
    assert [site.centre for site in survey.sites] == [pytest.approx((7, 46), abs=1e-4)]
    assert "'31'" in said(survey)


def test_a_second_cluster_nearby_is_neither_a_site_nor_stray():
    survey = read(fields((7, 46, 100), (7.15, 46, 5)))
    assert len(survey.sites) == 1 and not survey.stray.any()


def test_lone_sensors_far_apart_are_each_a_site():
    assert len(read(fields((7, 46, 1), (9, 46, 1), (11, 46, 1))).sites) == 3


@pytest.mark.parametrize("centre", [(180, -17), (15, 78), (0, 89.999)])
def test_a_field_is_one_site_anywhere_on_earth(centre):
    survey = read(fields((*centre, 12)))
    assert len(survey.sites) == 1 and not survey.stray.any()


def test_bounds_and_boxes_cross_the_antimeridian():
    survey = read(fields((180, -17, 12), (170, -17, 4)), bbox=(179, -18, -179, -16))
    west, _, east, _ = survey.sites[0].bounds
    assert (len(survey), west, east) == (
        12,
        pytest.approx(179.9962, abs=1e-4),
        pytest.approx(-179.9962, abs=1e-4),
    )


def test_a_tables_numbers_are_typed_but_codes_stay_text(tmp_path):
    path = save(tmp_path / "a.csv", "id,lat,lon,plot,code,note\n1,46.1,7.1,4,007,=1+1\n2,46.1,7.1,,12,\n")
    assert read(path).attributes == [
        {"id": "1", "lat": 46.1, "lon": 7.1, "plot": 4, "code": "007", "note": "=1+1"},
        {"id": "2", "lat": 46.1, "lon": 7.1, "plot": None, "code": "12", "note": None},
    ]


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".kml", ".xlsx", ".shp", ".gpkg"])
def test_a_damaged_file_gives_a_survey_or_a_clear_refusal(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".csv":
        save(path, CSV)
    elif suffix == ".xlsx":
        pandas.DataFrame({"lat": LAT, "lon": LON}).to_excel(path)
    else:
        sensors().to_file(path, **({"driver": "KML"} if suffix == ".kml" else {}))
    whole, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(30):
        at = random.integers(len(whole))
        rest = whole[at + 2 :] if random.random() < 0.7 else b""
        try:
            survey = read(save(path, whole[:at] + random.bytes(2) + rest))
        except InputError as error:
            assert path.name in str(error) and printable(str(error)) == str(error)
            refused += 1
        else:
            assert np.all(np.abs(survey.lat) <= 90) and np.all(survey.demand >= 0)
    assert refused
