"""The formats that only zones come in."""

import json

import pytest
import shapely

from loiterplan_io.zones.floors import parse_floor
from support.surveys import save
from support.zone_files import (
    BOX,
    CENTRE,
    EARTH,
    assert_disc,
    assert_same,
    away,
    covers,
    feature,
    frame,
    geojson,
    read,
    refusal,
)

OUTLINE = shapely.geometry.mapping(BOX)
LAT_LON = [[lat, lon] for lon, lat in BOX.exterior.coords[:-1]]


def saved(tmp_path, document):
    return save(tmp_path / "a.json", json.dumps(document))


def floors(file):
    return [zone.floor and (round(zone.floor.height_m), zone.floor.datum) for zone in file.features]


def ed269_zone(unit="M"):
    limits = {"uomDimensions": unit, "lowerVerticalReference": "AMSL", "upperLimit": 9000}
    circle = {"type": "Circle", "center": CENTRE, "radius": 700}
    volumes = [
        limits | {"lowerLimit": 0, "horizontalProjection": OUTLINE},
        limits | {"lowerLimit": 1000, "horizontalProjection": circle},
    ]
    return {"identifier": "Z7", "name": "Heliport", "type": "COMMON", "geometry": volumes}


@pytest.mark.parametrize(
    "wrap", [lambda z: z, lambda z: [z], lambda z: {"features": [z]}, lambda z: {"UASZoneList": [z]}]
)
def test_ed269_gives_every_volume_with_its_own_floor(tmp_path, wrap):
    file = read(saved(tmp_path, wrap(ed269_zone())))
    assert_same(file.features[0].shape, BOX)
    assert_disc(file, CENTRE, 700)
    assert floors(file) == [None, (1000, "sea level")]
    assert {zone.name for zone in file.features} == {"Heliport"}


def test_an_ed269_circle_in_feet_is_read_the_safer_way(tmp_path):
    path = saved(tmp_path, ed269_zone("FT"))
    assert floors(read(path))[1] == (305, "sea level")
    assert [read(path, flag).features[1].radius_m for flag in ("--no-fly", "--area")] == [700, 700 * 0.3048]


@pytest.mark.parametrize("broken", [{"name": "Gone"}, {"name": "Gone", "geometry": []}])
def test_an_ed269_zone_with_no_volume_stops_the_plan(tmp_path, broken):
    assert "feature 2 ('Gone') has no position" in refusal(
        saved(tmp_path, {"features": [ed269_zone(), broken]})
    )


def test_ed318_gives_circles_layers_and_names(tmp_path):
    circle = {"type": "Point", "coordinates": CENTRE, "extent": {"subType": "Circle", "radius": 450}}
    layers = [
        circle | {"layer": {"lower": 0, "lowerReference": "AGL", "uom": "m"}},
        OUTLINE | {"layer": {"lower": 2000, "lowerReference": "AGL", "uom": "ft"}},
    ]
    names = [{"text": "Fängelse", "lang": "sv-SE"}, {"text": "Prison", "lang": "en-GB"}]
    path = geojson(
        tmp_path / "a.json", feature({"type": "GeometryCollection", "geometries": layers}, name=names)
    )
    file = read(path)
    assert_disc(file, CENTRE, 450)
    assert floors(file) == [None, (610, "ground")]
    assert {zone.name for zone in file.features} == {"Prison"}
    assert read(frame(BOX, name=[json.dumps(names)])).features[0].name == "Prison"
    assert "radius 'None'" in refusal(geojson(path, feature(circle | {"extent": {"subType": "Circle"}})))


def test_esri_rings_are_outlines_or_holes_by_their_direction(tmp_path):
    hole, island, stray = BOX.buffer(-0.002), BOX.buffer(-0.004), shapely.box(7.2, 46.1, 7.21, 46.11)
    shapes = frame(hole, BOX, island, stray).to_crs(3857).geometry
    rings = [
        shapely.geometry.polygon.orient(s, sign).exterior.coords[:]
        for s, sign in zip(shapes, (1, -1, -1, 1), strict=True)
    ]
    features = [
        {"attributes": {"NAME": "Park"}, "geometry": {"rings": rings}},
        {"attributes": {"NAME": "Wire"}, "geometry": {"paths": [rings[1][:2]]}},
    ]
    file = read(
        saved(tmp_path, {"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": features})
    )
    assert_same(file.features[0].shape, (BOX - hole) | island | stray)
    assert [(zone.name, zone.is_bare) for zone in file.features] == [("Park", False), ("Wire", True)]
    assert "true curves" in refusal(saved(tmp_path, {"features": [{"geometry": {"curveRings": [[]]}}]}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1500 ft AMSL", (457, "sea level")),
        ("2500MSL", (762, "sea level")),
        ("300m GND", (300, "ground")),
        ("FL 65", (1981, "pressure")),
        ("400 M WGS84", (400, "ellipsoid")),
        ("3500ft", (1067, None)),
        ("100m AGL/900m AMSL", (100, None)),
        ("2000 ft AGL by NOTAM", (610, None)),
        ("1,500 m AGL", (1, None)),
        ("GND", None),
        ("0 ft AMSL", None),
    ],
)
def test_a_floor_has_a_datum_only_if_all_of_it_is_understood(text, expected):
    floor = parse_floor(text)
    assert (floor and (round(floor.height_m), floor.datum)) == expected


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        (
            {"LOWER_VAL": 3000, "LOWER_UOM": "FT", "LOWER_CODE": "MSL", "UPPER_CODE": "STD"},
            (914, "sea level"),
        ),
        ({"lowerLimit": {"value": 700, "unit": 0, "referenceDatum": 0}}, (700, "ground")),
        ({"lowerLimit": {"value": 95, "unit": 6, "referenceDatum": 2}}, (2896, "pressure")),
        ({"lower": 300, "uom": "m", "lowerReference": "AGL"}, (300, "ground")),
        ({"floor_m_agl": 250}, (250, "ground")),
        ({"floor": 900}, (274, None)),
        ({"floor": "GND", "lower": "900 m AGL"}, None),
        ({"CEILING": 400, "upper": "900 m AGL"}, None),
    ],
)
def test_a_floor_is_found_among_the_attributes(tmp_path, attributes, expected):
    assert floors(read(geojson(tmp_path / "a.json", feature(BOX, **attributes)))) == [expected]


def openair(tmp_path, *lines):
    return save(
        tmp_path / "a.txt",
        "\r\n".join(["* Zürich", "AC R", "SP 0,1,0,0,255", "AC R", "AN Range", *lines]).encode("cp1252"),
    )


@pytest.mark.parametrize(
    "centre", ["46:12:00 N 007:18:00 E", "46:12.000N 7:18.000E * mast", "46:12:00.0n,007:18:00.0e"]
)
def test_an_openair_circle_is_in_nautical_miles(tmp_path, centre):
    file = read(openair(tmp_path, "AL 1500ft AGL", "AH FL95", f"V X={centre}", "DC 1.5"))
    assert_disc(file, CENTRE, 1.5 * 1852)
    assert floors(file) == [(457, "ground")]


@pytest.mark.parametrize("arc", ["DA 2,0,90", "DB 46:14:00 N 007:18:00 E, 46:12:00 N 007:20:53 E"])
@pytest.mark.parametrize("direction", "+-")
def test_an_openair_arc_turns_the_way_it_is_told(tmp_path, arc, direction):
    file = read(
        openair(tmp_path, "V X=46:12:00 N 007:18:00 E", f"V D={direction}", "DP 46:12:00 N 007:18:00 E", arc)
    )
    inside = [covers(file, *away(CENTRE, bearing_deg, 3690)) for bearing_deg in (45, 135, 300)]
    assert inside == [direction == "+", direction == "-", direction == "-"]
    assert not any(covers(file, *away(CENTRE, bearing_deg, 3720)) for bearing_deg in (45, 135))


def test_a_long_openair_edge_is_a_great_circle_unless_it_follows_a_parallel(tmp_path):
    file = read(
        openair(
            tmp_path, "DP 60:00:00 S 010:00:00 W", "DP 60:00:00 S 008:00:00 W", "DP 61:00:00 S 008:00:00 W"
        )
    )
    (middle,) = EARTH.npts(-10, -60, -8, -61, 1)
    places = [away(middle, 45, 2), away(middle, 225, 2), (-9, -60.0001), (-9, -59.9999)]
    assert [covers(file, *place) for place in places] == [True, False, True, False]


def test_an_openair_airway_has_its_width(tmp_path):
    file = read(openair(tmp_path, "V W=1", "DY 46:10:00 N 007:18:00 E", "DY 46:14:00 N 007:18:00 E"))
    assert [covers(file, *away(CENTRE, 90, distance_m)) for distance_m in (925, 928)] == [True, False]


@pytest.mark.parametrize(
    ("line", "part"),
    [
        ("DP 46:12:00 N", "line 8"),
        ("DP 46:72:00 N 7:0:0 E", "line 8"),
        ("DX 1", "line 8"),
        ("AC P\nAN Cut", "no position"),
    ],
)
def test_openair_that_is_broken_or_cut_short_is_refused(tmp_path, line, part):
    assert part in refusal(openair(tmp_path, "V X=46:12:00 N 007:18:00 E", "DC 1", line))


def assert_fences(file):
    assert [zone.flag for zone in file.features] == ["--no-fly", "--area", "--no-fly"]
    assert_same(file.features[0].shape, BOX)
    assert (file.features[2].shape.coords[0], file.features[2].radius_m) == (CENTRE, 80)


def test_a_plan_files_fences_say_which_side_to_fly_on(tmp_path):
    fence = {
        "polygons": [{"inclusion": inclusion, "polygon": LAT_LON} for inclusion in (False, True)],
        "circles": [{"inclusion": False, "circle": {"center": CENTRE[::-1], "radius": 80}}],
    }
    assert_fences(read(saved(tmp_path, {"fileType": "Plan", "geoFence": fence})))
    assert "no fence" in refusal(saved(tmp_path, {"fileType": "Plan", "geoFence": {"polygons": []}}))


def test_mission_planners_fence_items_are_read(tmp_path):
    items = [(16, 0, 0, 0), (5000, 0, 46.0, 7.0)]
    items += [(command, 4, *corner) for command in (5002, 5001) for corner in LAT_LON] + [
        (5004, 80, *CENTRE[::-1])
    ]
    lines = [
        f"{n}\t0\t3\t{c}\t{size}\t0\t0\t0\t{lat}\t{lon}\t0\t1" for n, (c, size, lat, lon) in enumerate(items)
    ]
    assert_fences(read(save(tmp_path / "a.waypoints", "\n".join(["QGC WPL 110", *lines]))))
    assert "4 corners" in refusal(
        save(tmp_path / "a.waypoints", "\n".join(["QGC WPL 110", *lines[:5], *lines[6:]]))
    )


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("name", "first", "flag"), [("a.poly", [], None), ("a.fen", [[46.105, 7.11]], "--area")]
)
def test_mission_planners_point_lists_are_read(tmp_path, name, first, flag, mark):
    lines = [f"{lat} {lon}".replace(".", mark) for lat, lon in first + LAT_LON + LAT_LON[:1]]
    (zone,) = read(save(tmp_path / name, "\n".join(["#saved by Mission Planner 1.3.80", *lines]))).features
    assert_same(zone.shape, BOX)
    assert zone.flag == flag


def test_every_list_in_a_wrapper_is_read_or_stops_the_plan(tmp_path):
    lists = {
        "parks": {"type": "FeatureCollection", "features": [feature(BOX)]},
        "masts": {"type": "FeatureCollection", "features": [feature(shapely.Point(CENTRE), buffer_m=90)]},
    }
    assert [zone.radius_m for zone in read(saved(tmp_path, lists)).features] == [0, 90]
    other = {"circles": [{"name": "Pad", "centre": CENTRE, "r": 90}]}
    assert "'Pad') has no position" in refusal(saved(tmp_path, lists | other))


def test_a_format_that_is_not_read_is_told_which_are(tmp_path):
    assert "Zones are read from" in refusal(save(tmp_path / "a.sua", "TITLE=Range\nPOINT=N521234 W0011234\n"))


def test_openair_that_ends_in_the_middle_of_an_outline_is_refused(tmp_path):
    corners = [
        f"DP 46:{north}:00 N 007:{east}:00 E" for north, east in ((1, 1), (1, 2), (2, 2), (2, 1), (1, 1))
    ]
    lines = corners + ["AC R", "AN Next", *corners] * 3
    assert len(read(openair(tmp_path, *lines)).features) == 4
    assert "seems cut short" in refusal(openair(tmp_path, *lines[:-2]))
