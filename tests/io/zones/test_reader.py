import json

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from pyproj import Geod, Transformer

from loiterplan_core.errors import InputError
from loiterplan_io.zones.reader import read_zones
from support.surveys import save, zipped

BOX = shapely.box(7.1, 46.1, 7.12, 46.11)
RING = " ".join(f"{x},{y}" for x, y in BOX.exterior.coords)
OUTLINE = f"<LinearRing><coordinates>{RING}</coordinates></LinearRing>"
POLYGON = f"<Polygon><outerBoundaryIs>{OUTLINE}</outerBoundaryIs></Polygon>"


def frame(*shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def read(source, **options):
    zones, warnings = read_zones(source, "--no-fly", **options)
    shapes = [shapely.Polygon(zone.rings[0], zone.rings[1:]) for zone in zones]
    assert all(shape.is_valid for shape in shapes)
    return shapely.union_all(shapes), zones, "\n".join(warnings)


def assert_same(shape, expected):
    assert shape.symmetric_difference(expected).area < 1e-3 * expected.area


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
    shape, zones, _ = read(path)
    assert_same(shape, holed)
    assert [zone.name for zone in zones] == ["Mast"]


@pytest.mark.parametrize("header", ["", "WKT\n"])
def test_bare_wkt_loses_no_line(tmp_path, header):
    other = shapely.box(7.2, 46.1, 7.21, 46.11)
    assert_same(read(save(tmp_path / "a.wkt", f"{header}{BOX.wkt}\n{other.wkt}\n"))[0], BOX | other)


def test_every_layer_is_read_unless_one_is_named(tmp_path):
    other, path = shapely.box(8, 46, 8.01, 46.01), tmp_path / "a.gpkg"
    for name, shape in (("one", BOX), ("two", other), ("masts", BOX.centroid)):
        frame(shape).to_file(path, layer=name)
    shape, _, warnings = read(path)
    assert_same(shape, BOX | other)
    assert "'masts': 1 point NOT used" in warnings
    assert_same(read(path, layer="two")[0], other)


def test_each_kml_folder_is_read_once_and_a_label_is_not_a_lost_zone(tmp_path):
    label = "<Point><coordinates>7.11,46.105</coordinates></Point>"
    marks = (f"<MultiGeometry>{label}{POLYGON}</MultiGeometry>", label + POLYGON)
    kml = "".join(
        f"<Folder><name>{i}</name><Placemark>{mark}</Placemark></Folder>" for i, mark in enumerate(marks)
    )
    _, zones, warnings = read(zipped(tmp_path / "a.kmz", {"doc.kml": f"<kml>{kml}</kml>"}))
    assert (len(zones), warnings) == (2, "")


def test_a_walked_boundary_is_a_polygon(tmp_path):
    corners = [*BOX.exterior.coords[:-1], (7.11999, 46.1)]
    track = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in corners)
    shape, _, warnings = read(save(tmp_path / "a.gpx", f"<gpx><trk><trkseg>{track}</trkseg></trk></gpx>"))
    assert_same(shape, BOX)
    assert "closed line" in warnings


def test_what_cannot_be_a_zone_is_never_dropped_in_silence():
    line = shapely.LineString([(7, 46), (7.1, 46.1)])
    warnings = read(frame(BOX, line, BOX.centroid, None, name=["a", "wire", "mast", "lost"]))[2]
    assert all(
        f"NOT used, as only polygons are zones: '{name}'" in warnings for name in ("wire", "mast", "lost")
    )
    with pytest.raises(InputError, match=r"--no-fly .*no polygons"):
        read(frame(line))
    with pytest.raises(InputError, match="not read as a circle"):
        read(frame(BOX, BOX.centroid, radius_m=[None, 300]))
    with pytest.raises(InputError, match="no area"):
        read(frame(BOX, shapely.Polygon([(7, 46), (7.1, 46), (7.2, 46)])))


def test_repair_keeps_all_the_enclosed_ground():
    def moved(points):
        return np.array(points) / 100 + (7, 46)

    bow_tie = shapely.Polygon(moved([(0, 0), (2, 2), (2, 0), (0, 2)]))
    shape, _, warnings = read(frame(bow_tie))
    assert shape.area == pytest.approx(2e-4) and "repaired" in warnings
    star = shapely.Polygon(moved([(np.sin(a), np.cos(a)) for a in np.radians(np.arange(5) * 144)]))
    assert read(frame(star))[0].contains(shapely.Point(7, 46))
    outside = shapely.box(7.2, 46.1, 7.21, 46.11)
    assert_same(read(frame(shapely.Polygon(BOX.exterior, [outside.exterior])))[0], BOX | outside)
    overlap = shapely.box(7.11, 46.1, 7.13, 46.11)
    assert_same(read(frame(shapely.MultiPolygon([BOX, overlap])))[0], BOX | overlap)


def test_a_ring_left_open_is_closed(tmp_path):
    text = json.dumps({"type": "Polygon", "coordinates": [BOX.exterior.coords[:-1]]})
    assert_same(read(save(tmp_path / "a.json", text))[0], BOX)


@pytest.mark.parametrize(("crs", "bounds"), [(3067, (3e5, 7.4e6, 4e5, 7.5e6)), (4326, (20, 66, 24, 68))])
def test_long_edges_stay_where_the_source_draws_them(crs, bounds):
    box = shapely.box(*bounds)
    lon, lat = np.array(read(frame(box, crs=crs))[1][0].rings[0]).T
    assert Geod(ellps="WGS84").line_lengths(lon, lat).max() < 520
    back = shapely.points(*Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))
    assert shapely.distance(back, box.exterior).max() < 1e-7 * box.length


@pytest.mark.parametrize(("west", "east"), [(179.9, -179.9), (179.9, 180.1), (-180.1, -179.9)])
def test_a_zone_across_the_antimeridian_goes_the_short_way(west, east):
    expected = shapely.box(179.9, -17, 180, -16.9) | shapely.box(-180, -17, -179.9, -16.9)
    assert_same(read(frame(shapely.box(west, -17, east, -16.9)))[0], expected)


def test_the_crs_flag_only_fills_a_gap():
    bare = frame(BOX).to_crs(32632).set_crs(None, allow_override=True)
    with pytest.raises(InputError, match="--zones-crs"):
        read(bare)
    assert_same(read(bare, crs="32632")[0], BOX)
    assert_same(read(frame(BOX).to_crs(2056), crs="32632")[0], BOX)


@pytest.mark.parametrize("row", ['b,"POLYGON ((7 46, 8 46, 8"', "b,POLYGON ((7 46, 8 46, 8 47, 7 46))"])
@pytest.mark.parametrize("first", [True, False])
def test_a_broken_polygon_is_an_error(tmp_path, row, first):
    rows = [row, f'a,"{BOX.wkt}"'][:: 1 if first else -1]
    with pytest.raises(InputError, match=f"row {2 if first else 3}"):
        read(save(tmp_path / "a.csv", "\n".join(["name,wkt", *rows, ""])))
