import json

import numpy as np
import pandas
import pytest
import shapely
from pyproj import Transformer

from loiterplan_core.errors import InputError
from support.surveys import save, zipped
from support.zone_files import (
    BOX,
    CENTRE,
    assert_disc,
    assert_same,
    covers,
    feature,
    frame,
    geojson,
    ground,
    read,
    refusal,
    said,
)

RING = " ".join(f"{x},{y}" for x, y in BOX.exterior.coords)
OUTLINE = f"<LinearRing><coordinates>{RING}</coordinates></LinearRing>"
POLYGON = f"<Polygon><outerBoundaryIs>{OUTLINE}</outerBoundaryIs></Polygon>"


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg", ".kml", ".csv", ".xlsx"])
def test_polygons_with_holes_are_read_from_any_format(tmp_path, suffix):
    holed, path = BOX.difference(BOX.centroid.buffer(0.002)), tmp_path / f"зона{suffix}"
    table = pandas.DataFrame({"Name": ["Mast"], "lat": [46.1], "lon": [7.1], "outline": [holed.wkt]})
    if suffix == ".csv":
        table.to_csv(path, encoding="utf-16", sep=";")
    elif suffix == ".xlsx":
        table.to_excel(path)
    else:
        frame(holed, Name=["Mast"]).to_crs(32632).to_file(
            path, **({"driver": "KML"} if suffix == ".kml" else {})
        )
    file = read(path)
    assert_same(ground(file), holed)
    assert [zone.name for zone in file.features] == ["Mast"]


@pytest.mark.parametrize("header", ["", "WKT\n"])
def test_bare_wkt_loses_no_line(tmp_path, header):
    other = shapely.box(7.2, 46.1, 7.21, 46.11)
    assert_same(ground(read(save(tmp_path / "a.wkt", f"{header}{BOX.wkt}\n{other.wkt}\n"))), BOX | other)


def test_every_layer_is_read(tmp_path):
    other, path = shapely.box(8, 46, 8.01, 46.01), tmp_path / "a.gpkg"
    for name, shape in (("one", BOX), ("two", other), ("masts", shapely.Point(CENTRE))):
        frame(shape).to_file(path, layer=name)
    file = read(path)
    assert_same(ground(file), BOX | other)
    assert [zone.name for zone in file.features if zone.is_bare] == ["masts feature 1"]


def test_each_kml_folder_is_read_once_and_a_label_is_not_a_lost_zone(tmp_path):
    label = "<Point><coordinates>7.11,46.105</coordinates></Point>"
    marks = (f"<MultiGeometry>{label}{POLYGON}</MultiGeometry>", label + POLYGON)
    kml = "".join(
        f"<Folder><name>{i}</name><Placemark>{mark}</Placemark></Folder>" for i, mark in enumerate(marks)
    )
    file = read(zipped(tmp_path / "a.kmz", {"doc.kml": f"<kml>{kml}</kml>"}))
    assert (len(file.features), said(file)) == (2, "")


def test_a_walked_boundary_is_a_polygon(tmp_path):
    corners = [*BOX.exterior.coords[:-1], (7.11999, 46.1)]
    track = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in corners)
    file = read(save(tmp_path / "a.gpx", f"<gpx><trk><trkseg>{track}</trkseg></trk></gpx>"))
    assert_same(ground(file), BOX)
    assert "closed line" in said(file)


def test_a_zone_that_has_lost_its_place_stops_the_plan():
    assert "'lost') has no position" in refusal(frame(BOX, None, name=["a", "lost"]))
    assert "NOT used: 'lost'" in said(read(frame(BOX, None, name=["a", "lost"]), "--area"))
    assert "has no area" in refusal(frame(BOX, shapely.Polygon([(7, 46), (7.1, 46), (7.2, 46)])))


def test_repair_keeps_all_the_enclosed_ground():
    def moved(points):
        return np.array(points) / 100 + (7, 46)

    bow_tie = shapely.Polygon(moved([(0, 0), (2, 2), (2, 0), (0, 2)]))
    file = read(frame(bow_tie))
    assert ground(file).area == pytest.approx(2e-4) and "repaired" in said(file)
    star = shapely.Polygon(moved([(np.sin(a), np.cos(a)) for a in np.radians(np.arange(5) * 144)]))
    assert ground(read(frame(star))).contains(shapely.Point(7, 46))
    outside = shapely.box(7.2, 46.1, 7.21, 46.11)
    assert_same(ground(read(frame(shapely.Polygon(BOX.exterior, [outside.exterior])))), BOX | outside)
    overlap = shapely.box(7.11, 46.1, 7.13, 46.11)
    assert_same(ground(read(frame(shapely.MultiPolygon([BOX, overlap])))), BOX | overlap)


def test_a_ring_left_open_is_closed(tmp_path):
    text = json.dumps({"type": "Polygon", "coordinates": [BOX.exterior.coords[:-1]]})
    assert_same(ground(read(save(tmp_path / "a.json", text))), BOX)


def test_long_edges_stay_where_the_source_draws_them():
    box = shapely.box(3e5, 7.4e6, 4e5, 7.5e6)
    lon, lat = shapely.get_coordinates(shapely.segmentize(ground(read(frame(box, crs=3067))), 1e-3)).T
    back = shapely.points(*Transformer.from_crs(4326, 3067, always_xy=True).transform(lon, lat))
    assert shapely.distance(back, box.exterior).max() < 0.05


def test_repair_keeps_the_ground_of_a_projected_polygon_too():
    star = shapely.Polygon(
        [(5e5 + 2e3 * np.sin(a), 5.1e6 + 2e3 * np.cos(a)) for a in np.radians(np.arange(5) * 144)]
    )
    assert covers(
        read(frame(star, crs=32632)), *Transformer.from_crs(32632, 4326, always_xy=True).transform(5e5, 5.1e6)
    )


@pytest.mark.parametrize(("west", "east"), [(179.9, -179.9), (179.9, 180.1), (-180.1, -179.9)])
def test_a_zone_across_the_antimeridian_goes_the_short_way(west, east):
    expected = shapely.box(179.9, -17, 180, -16.9) | shapely.box(-180, -17, -179.9, -16.9)
    assert_same(ground(read(frame(shapely.box(west, -17, east, -16.9)))), expected)


def test_the_crs_flag_only_fills_a_gap():
    bare = frame(BOX).to_crs(32632).set_crs(None, allow_override=True)
    with pytest.raises(InputError, match="--zones-crs"):
        read(bare)
    assert_same(ground(read(bare, crs="32632")), BOX)
    assert_same(ground(read(frame(BOX).to_crs(2056), crs="32632")), BOX)


@pytest.mark.parametrize("row", ['b,"POLYGON ((7 46, 8 46, 8"', "b,POLYGON ((7 46, 8 46, 8 47, 7 46))"])
@pytest.mark.parametrize("first", [True, False])
def test_a_broken_polygon_is_an_error(tmp_path, row, first):
    rows = [row, f'a,"{BOX.wkt}"'][:: 1 if first else -1]
    with pytest.raises(InputError, match=f"row {2 if first else 3}"):
        read(save(tmp_path / "a.csv", "\n".join(["name,wkt", *rows, ""])))


@pytest.mark.parametrize(
    "outline",
    [
        shapely.box(-180, -90, 180, 90),
        shapely.box(-179.9, -85, 179.9, 85),
        shapely.box(-170, 20, 170, 70),
        shapely.box(-360, -90, 360, 90),
        shapely.box(0, -90, 360, 90),
        shapely.box(-100, -60, 100, 80),
        shapely.box(-60, -60, 100, 80),
        shapely.Polygon([(-180, -90), (0, -90), (180, -90), (180, 90), (-180, 90)]),
    ],
)
def test_a_mask_forbids_all_but_its_hole_whatever_its_size(tmp_path, outline):
    file = read(geojson(tmp_path / "a.json", feature(shapely.Polygon(outline.exterior, [BOX.exterior]))))
    assert [covers(file, lon, 46.105) for lon in (7.09, 7.11, 7.13, 60)] == [True, False, True, True]


def test_a_mask_in_web_mercator_forbids_all_but_its_hole():
    hole = frame(BOX).to_crs(3857).geometry[0]
    file = read(frame(shapely.box(-20037508.34, -2e7, 20037508.34, 2e7) - hole, crs=3857))
    assert [covers(file, lon, 46.105) for lon in (7.09, 7.11, -120)] == [True, False, True]


@pytest.mark.parametrize(
    ("attributes", "radius_m"),
    [
        ({"radius": 300}, 300),
        ({"Radius (km)": 1.5}, 1500),
        ({"radiusNM": "1"}, 1852),
        ({"BUFF_DIST": "1,200"}, 1200),
        ({"buffer": "1,5 km"}, 1500),
        ({"Rayon": "500m"}, 500),
        ({"setback_ft": 1000}, 304.8),
        ({"diameter_m": 800}, 400),
        ({"radius": 2, "radius_unit": "km"}, 2000),
        ({"radius": 400, "uom": "FT"}, 400),
        ({"r_m": 8}, 8),
    ],
)
def test_a_point_with_a_radius_is_a_disc(tmp_path, attributes, radius_m):
    assert_disc(
        read(frame(shapely.Point(CENTRE), **{k: [v] for k, v in attributes.items()})), CENTRE, radius_m
    )
    pandas.DataFrame([{"lat": CENTRE[1], "lng": CENTRE[0], **attributes}]).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert read(tmp_path / "a.csv", buffer_m=55).features[0].radius_m == pytest.approx(radius_m)


@pytest.mark.parametrize(
    ("cell", "part"), [(5, "could be metres"), ("3 leagues", "unknown unit"), (-4, "not a length")]
)
def test_a_radius_in_doubt_is_refused(cell, part):
    assert part in refusal(frame(shapely.Point(CENTRE), radius=[cell]))


@pytest.mark.parametrize("header", ["marker-radius", "radio", "height_m"])
def test_other_numbers_are_not_a_radius(header):
    assert read(frame(shapely.Point(CENTRE), **{header: [120]})).features[0].is_bare


def table(tmp_path, names, corners):
    rows = [f"{name},{lat},{lon}" for name, (lon, lat) in zip(names, corners, strict=True)]
    return save(tmp_path / "a.csv", "\n".join(["name,lat,lon", *rows]))


CORNERS = BOX.exterior.coords[:-1]


@pytest.mark.parametrize("names", [[""] * 4, "1234", "ABCD", ["Pit"] * 4, ["SE", "NE", "NW", "SW"], "vwxyz"])
def test_a_list_of_corners_is_a_polygon(tmp_path, names):
    file = read(table(tmp_path, names, BOX.exterior.coords[: len(names)]))
    assert_same(ground(file), BOX)
    assert "corners of 1 polygon" in said(file)


def test_corners_are_grouped_by_name(tmp_path):
    other = shapely.box(7.2, 46.1, 7.21, 46.11)
    file = read(table(tmp_path, ["Pit"] * 4 + ["Dam"] * 5, CORNERS + other.exterior.coords[:]))
    assert_same(ground(file), BOX | other)
    assert [zone.name for zone in file.features] == ["Pit", "Dam"]


def test_masts_are_not_joined_into_a_polygon(tmp_path):
    masts = table(tmp_path, [f"Mast {n}" for n in range(4)], CORNERS)
    assert [zone.is_bare for zone in read(masts).features] == [True] * 4
    assert_same(ground(read(masts, "--area")), BOX)
    file = read(table(tmp_path, "1234", CORNERS), buffer_m=50)
    assert [zone.radius_m for zone in file.features] == [50] * 4 and "between them is open" in said(file)


@pytest.mark.parametrize(
    "members",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 900, "numberReturned": 1},
        {"links": [{"rel": "next", "href": "more"}]},
    ],
)
def test_one_page_of_a_download_is_named_as_such(tmp_path, members):
    path = geojson(tmp_path / "a.json", feature(BOX), **members)
    assert "ZONES ARE MISSING" in said(read(path))
    assert "ZONES ARE MISSING" in said(read(zipped(tmp_path / "a.zip", {"a.json": path.read_bytes()})))
    assert not said(read(geojson(path, feature(BOX), numberMatched=1, exceededTransferLimit=False)))


def test_no_member_of_a_zip_goes_unmentioned(tmp_path):
    members = {
        "pits.geojson": json.dumps(feature(BOX)),
        "air/space.txt": "AC R\nAN Dam\nV X=46:12:00 N 007:18:00 E\nDC 1\n",
        "pits.gml": "<gml/>",
        "readme.txt": "Zones of the valley",
        "extra.bin": "?",
        "terms.pdf": "%PDF",
        "meta.xml": "<metadata/>",
    }
    file = read(zipped(tmp_path / "a.zip", members))
    assert covers(file, *CENTRE) and covers(file, 7.11, 46.105)
    assert [name in said(file) for name in ("pits.gml", "readme", "extra.bin", "terms", "meta")] == [
        1,
        1,
        1,
        0,
        0,
    ]
    for name, content in {
        "more.dxf": "0",
        "more.xml": "<wfs:FeatureCollection/>",
        "more.kml": "<kml",
    }.items():
        assert name in refusal(zipped(tmp_path / "a.zip", members | {name: content}))


def test_a_row_of_units_gives_the_radius_its_unit(tmp_path):
    path = save(tmp_path / "a.csv", "name,lat,lon,radius\n,deg,deg,km\nField,46.2,7.3,15\n")
    assert read(path).features[0].radius_m == 15_000
