"""Which columns hold the position, and the forms that it takes in one cell."""

import json

import pytest
import shapely

from support.surveys import LAT, LON, assert_at, projected, read, refusal, said, table

POINTS = shapely.points(LON, LAT)
GRID = projected(32611)


def both(form, xs=LON, ys=LAT):
    return [form.format(x=x, y=y) for x, y in zip(xs, ys, strict=True)]


@pytest.mark.parametrize(
    ("header", "columns", "crs"),
    [
        ("x;y", GRID, "32611"),
        ("x;y", (LON, LAT), None),
        ("sensor_lon;sensor_lat", (LON, LAT), None),
        ("wkt", [both("POINT ({x} {y})")], None),
        ("gps", [both("{y}, {x}")], None),
    ],
)
@pytest.mark.parametrize("shared", ["lon;lat", "gateway_lon;gateway_lat"])
def test_a_position_that_all_rows_share_gives_way_to_their_own(file, shared, header, columns, crs):
    survey = read(file(table(f"{shared};{header}", [-117.1] * 3, [46.7] * 3, *columns)), crs=crs)
    assert_at(survey, LON, LAT)
    assert "repeat from row to row" in said(survey)


def test_the_positions_of_several_sites_give_way_too(file):
    sites = [-117.1, -117.1, -117.2], [46.7, 46.7, 46.8]
    message = refusal(file(table("site_lon;site_lat;easting;northing", *sites, *GRID)))
    assert "--crs" in message and "'site_lon' and 'site_lat' repeat" in message


def test_sensors_that_share_a_position_are_pointed_out(file):
    assert "All 3 sensors have one position" in said(read(file(table("lon;lat", [7.123] * 3, [46.123] * 3))))
    plots = table("plot_lon;plot_lat", [7.123, 7.124] * 3, [46.123] * 6)
    assert "6 sensors share 2 positions" in said(read(file(plots)))


@pytest.mark.parametrize("gap", ["", 0, "NULL"])
def test_the_pair_with_no_gaps_is_used(file, gap):
    text = table("Longitude;Latitude;x;y", [gap, LON[1] + 4e-5, gap], [gap, LAT[1], gap], LON, LAT)
    assert_at(read(file(text)), LON, LAT)


def test_rows_that_only_a_grid_places_are_named(file):
    path = file(table("lon;lat;x;y", ["", *LON[1:]], ["", *LAT[1:]], *GRID))
    assert "1 have a position in 'x', 'y'" in said(read(path))
    assert_at(read(path, crs="32611"), LON, LAT)


CELLS = {
    "geopoint": ("where was it", both("{y:.6f} {x:.6f} 781.2 4.6")),
    "with a height": ("Location", both("{y}, {x}, 780")),
    "decimal commas": ("Koordinaten", [cell.replace(".", ",") for cell in both("{y} / {x}")]),
    "east first": ("Position", both("{x}W {y}N", [-x for x in LON])),
    "geo uri": ("position", both("geo:{y},{x}")),
    "wkb": ("shape", shapely.to_wkb(POINTS, hex=True)),
    "big-endian wkb": ("shape", shapely.to_wkb(POINTS, hex=True, byte_order=0)),
    "bytea": ("shape", ["\\x" + cell.lower() for cell in shapely.to_wkb(POINTS, hex=True)]),
    "wkb with z": ("g", shapely.to_wkb(shapely.force_3d(POINTS), hex=True, flavor="iso")),
    "ewkb": (
        "geom",
        shapely.to_wkb(shapely.set_srid(shapely.points(*GRID), 32611), hex=True, include_srid=True),
    ),
    "geojson": (".geo", shapely.to_geojson(POINTS)),
    "python's geojson": ("geo", [str(json.loads(cell)) for cell in shapely.to_geojson(POINTS)]),
    "utm": ("Position", both("11 T {x:.1f} {y:.1f}", *GRID)),
    "utm with units": ("UTM", both("11N {x:.1f}mE {y:.1f}mN", *GRID)),
    "utm under any header": ("place", both("11T 0{x:.0f} {y:.0f}", *GRID)),
    "mgrs": ("MGRS", both("11T MM {x:05.0f} {y:05.0f}", *([v % 1e5 // 1 for v in axis] for axis in GRID))),
}


@pytest.mark.parametrize("form", CELLS)
@pytest.mark.parametrize("separator", ",\t")
def test_a_position_in_one_cell_is_read(file, form, separator):
    header, cells = CELLS[form]
    quoted = ['"' + cell.replace('"', '""') + '"' for cell in cells]
    survey = read(file(table(f"Title\nname{separator}{header}", "abc", quoted, separator=separator)))
    assert_at(survey, LON, LAT, 1)
    assert survey.ids == ["a", "b", "c"]


def test_utm_in_a_cell_takes_its_datum_from_the_crs_and_its_zone_from_itself(file):
    path = file(table("name;Position", "abc", both("11T {x:.1f} {y:.1f}", *projected(26711))))
    assert_at(read(path, crs="26711"), LON, LAT)
    assert "says UTM zone 11" in refusal(path, crs="32612")
    assert "is not UTM" in refusal(path, crs="2285")
    assert_at(read(file(table("Easting;Northing", both("11T {x:.1f}", *GRID), GRID[1]))), LON, LAT)


def test_the_same_column_for_both_flags_is_a_whole_position(file):
    path = file(table("name;spot", "abc", both("{y}, {x}")))
    assert_at(read(path, x_column="spot", y_column="spot"), LON, LAT)


@pytest.mark.parametrize(
    ("reference", "crs", "east", "north"),
    [
        ("NN 16671 71272", 27700, 216671.5, 771272.5),
        ("tq30088038", 27700, 530085, 180385),
        ("SU 123 456", 27700, 412350, 145650),
        ("O 15904 34671", 29903, 315904.5, 234671.5),
        ("56H LH 34873 52266", 32756, 334873.5, 6252266.5),
    ],
)
def test_a_grid_reference_is_the_middle_of_its_square(file, reference, crs, east, north):
    survey = read(file(f"name,Grid ref\na,{reference}\n"))
    assert projected(crs, survey.lon[0], survey.lat[0]) == pytest.approx((east, north), abs=0.05)
    assert ("too few digits" in said(survey)) == (reference == "SU 123 456")


def test_a_serial_number_is_no_grid_reference(file):
    assert "found no columns" in refusal(file("name,serial\na,SN123456\n"))


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("NGR", "SU 12345 45678", "SU 12345 4567"),
        ("geom", shapely.to_wkb(POINTS[0], hex=True), "0101000000A30392B06FE7"),
        ("gps", "46.1234 -117.1234 0 0", "46.1234"),
    ],
)
def test_a_faulty_cell_is_named(file, header, good, bad):
    assert "row 3" in refusal(file(f"name;{header}\na;{good}\nb;{bad}\n"))


@pytest.mark.parametrize(
    "cell",
    ["GEOMETRYCOLLECTION(" * 50_000 + "POINT(7 46)" + ")" * 50_000, "010700000001000000" * 50_000],
    ids=["wkt", "wkb"],
)
def test_a_geometry_nested_without_end_is_refused(file, cell):
    assert "row 2" in (message := refusal(file(f"name;geom\na;{cell}\n"))) or "too deeply" in message
