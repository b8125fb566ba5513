"""Datums, zones and units that a table states. PROJ, called directly, gives the truth."""

import json

import pytest

from support.surveys import LAT, LON, assert_at, projected, read, refusal, said, sensors, table, zipped

OLD = projected(4267)  # 80 m from WGS 84 here
KENYA = [36.701, 36.702, 36.703], [0.004, -0.003, 0.002]
CHILE = [-70.661, -70.662, -70.663], [-23.451, -23.452, -23.454]


@pytest.mark.parametrize(
    ("header", "datum"),
    [
        ("datum", "NAD27"),
        ("Map Datum", "NAD27 CONUS"),
        ("geodeticDatum", "North American Datum of 1927"),
        ("HorizontalCoordinateReferenceSystemDatumName", "nad-27"),
        ("srid", "4267"),
        ("CRS", "urn:ogc:def:crs:EPSG::4267"),
        ("Coordinate system", "GCS_North_American_1927"),
    ],
)
def test_rows_are_converted_from_the_datum_that_they_state(file, header, datum):
    survey = read(file(table(f"lon;lat;{header}", *OLD, [datum] * 3)))
    assert_at(survey, LON, LAT)
    assert "NAD27 (EPSG:4267)" in survey.warnings[0] and "taken as WGS 84" not in said(survey)


@pytest.mark.parametrize(
    "text",
    [
        table("lon_nad27;lat_nad27", *OLD),
        table("lon;lat\nNAD27;NAD27", *OLD),
        table("# Datum: NAD 1927\nlon;lat", *OLD),
        table("Wells (positions in NAD27)\n\nlon;lat", *OLD),
        table("lon;lat;note", *OLD, "abc") + "All coordinates are NAD27\n",
        json.dumps({"datum": "NAD27", "sensors": [{"lon": x, "lat": y} for x, y in zip(*OLD, strict=True)]}),
    ],
    ids=range(6),
)
def test_a_datum_counts_in_a_header_or_a_note(file, text):
    assert_at(read(file(text)), LON, LAT)


@pytest.mark.parametrize(("name", "code"), [("Arc 1960", 4210), ("Adindan", 4201)])
def test_any_datum_that_proj_knows_by_name_is_converted(file, name, code):
    assert_at(read(file(table("lon;lat;datum", *projected(code, *KENYA), [name] * 3))), *KENYA)


def test_each_row_has_its_own_datum(file):
    old, new = projected(26711), projected(26911)
    x, y = ([old[axis][0], *new[axis][1:]] for axis in (0, 1))
    path = file(table("easting;northing;Datum", x, y, ["NAD27", "NAD83", "WGS84"]))
    for code in ("26911", "32611", "26711"):
        assert_at(read(path, crs=code), LON, LAT, 3)


def test_rows_may_state_their_whole_crs(file):
    x, y = zip(*(projected(c, *p) for c, *p in zip((32611, 2285, 3857), LON, LAT, strict=True)), strict=True)
    assert_at(read(file(table("x;y;epsg", x, y, (32611, 2285, 3857)))), LON, LAT)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Datum", ["09.03.2024", "2024", "3. Mai 2024"]),
        ("vertical_datum", ["NGVD29", "NAD27", "NAVD88"]),
        ("verbatimSRS", ["NAD27"] * 3),
        ("datum", ["NAD83", "WGS 84", "unknown"]),
        ("crs", ["EPSG:32611"] * 3),
        ("note", ["was NAD27", "Tokyo", ""]),
    ],
)
def test_what_is_no_other_datum_changes_nothing(file, header, cells):
    survey = read(file(table(f"Tokyo sensors\nlon;lat;{header}", LON, LAT, cells)))
    assert_at(survey, LON, LAT, 0.01)
    assert not survey.warnings


def test_the_datum_column_is_the_one_that_goes_with_the_coordinates(file):
    header = "lat_va;long_va;dec_lat_va;dec_long_va;coord_datum_cd;dec_coord_datum_cd"
    text = table(header, [464652] * 3, [1170457] * 3, LAT, LON, ["NAD27"] * 3, ["NAD83"] * 3)
    assert_at(read(file(text)), LON, LAT)


def test_a_datum_that_is_not_applied_is_named(file, tmp_path):
    def warning(source, **options):
        return " ".join(read(source, **options).warnings)

    stated = file(table("lon;lat;datum", LON, LAT, ["NAD27"] * 3))
    assert "--crs overrides it" in warning(stated, crs="4326")
    assert_at(read(stated, crs="4326"), LON, LAT)
    assert "NAD27" in warning(sensors().assign(datum="NAD27"))
    assert "NAD27" in refusal(file(sensors().assign(datum="NAD27").to_json()))
    assert "differs with its datum" in warning(
        file(table("x;y;datum", *projected(2285), ["NAD27"] * 3)), crs="2285"
    )
    assert "'Farm grid'" in warning(file(table("lon;lat;datum", LON, LAT, ["Farm grid"] * 3)))
    assert "none is applied" in warning(file(table("From NAD27 to WGS84\nlon;lat", LON, LAT)))
    members = {"a.csv": table("lon;lat", LON, LAT), "README.txt": "The positions are in NAD27."}
    assert "'README.txt' mentions 'NAD27'" in warning(zipped(tmp_path / "a.zip", members))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("zone", ["37N", "37M", "37N"]),
        ("UTM Zone", ["37 North", "37 South", "37 North"]),
        ("utm_zone", ["37N", "37S", "37N"]),
        ("zone;band", ["37;N", "37;M", "37;N"]),
        ("hemisphere", "NSN"),
    ],
)
@pytest.mark.parametrize("crs", ["32637", "32737"])
def test_rows_across_the_equator_follow_their_band(file, header, cells, crs):
    x, y = projected(32637, *KENYA)
    assert_at(
        read(file(table(f"{header};easting;northing", cells, x, [v % 1e7 for v in y])), crs=crs), *KENYA
    )


def test_a_band_beats_the_hemisphere_of_the_crs(file):
    survey = read(file(table("zone;x;y", ["19K"] * 3, *projected(32719, *CHILE))), crs="32619")
    assert_at(survey, *CHILE)
    assert "other hemisphere" in survey.warnings[0]


def test_band_s_is_north_of_the_equator(file):
    place = [-117.1, -117.2], [35.1, 35.2]
    assert_at(read(file(table("zone;x;y", ["11S"] * 2, *projected(32611, *place))), crs="32611"), *place)
    assert "--crs" in refusal(
        file(table("zone;x;y;datum", ["11S"] * 2, *projected(32611, *place), ["WGS84"] * 2))
    )


def test_a_zone_needs_its_datum_to_stand_for_the_crs(file):
    assert "EPSG:32611" in refusal(file(table("zone;x;y", ["11T"] * 3, *projected(32611))))
    assert_at(read(file(table("zone;x;y;datum", ["11T"] * 3, *projected(26711), ["NAD27"] * 3))), LON, LAT)
    assert_at(read(file(table("Projection: UTM zone 11N, NAD27\nx;y", *projected(26711)))), LON, LAT)


def test_a_zone_in_a_header_is_held_against_the_crs(file):
    path = file(table("UTM11_E;UTM11_N", *projected(32611)))
    assert_at(read(path, crs="32611"), LON, LAT)
    assert "says UTM zone 11" in refusal(path, crs="32612")
    assert "band U" in said(read(file(table("zone;x;y", ["11U"] * 3, *projected(32611))), crs="32611"))


@pytest.mark.parametrize("written", [4647, 25832])
@pytest.mark.parametrize("given", ["4647", "25832", "5652"])
def test_an_easting_may_begin_with_its_zone(file, written, given):
    place = [9.611, 9.612], [52.811, 52.812]
    assert_at(read(file(table("Ostwert;Nordwert", *projected(written, *place))), crs=given), *place)


def test_a_unit_that_is_not_the_crss_is_applied_or_refused(file):
    x, y = projected(32611)
    assert_at(
        read(file(table("x_km;y_km", [v / 1000 for v in x], [v / 1000 for v in y])), crs="32611"), LON, LAT
    )
    assert "says feet" in refusal(file(table("Easting_ft;Northing_ft", x, y)), crs="32611")
    assert "says metres" in refusal(file(table("x;y\nm;m", *projected(32148))), crs="2285")
    assert "says metres" in refusal(file(table("Units: meters\nx;y", *projected(32148))), crs="2285")
    assert not read(file(table("x (US ft);y (US ft)", *projected(2285))), crs="2285").warnings


def test_an_x_that_may_be_the_northing_is_named(file):
    east, north = projected(2180, [20.11, 20.12], [51.21, 51.22])
    path = file(table("X;Y", north, east))
    assert "51.2100 N, 20.1100 E. If so, give --x-column 'Y'" in read(path, crs="2180").warnings[0]
    assert not read(path, crs="2180", x_column="Y", y_column="X").warnings
    assert not read(file(table("easting;northing", east, north)), crs="2180").warnings
    assert not read(file(table("X;Y", *projected(31467, [9.1, 9.2], [50.1, 50.2]))), crs="31467").warnings


def test_a_lettered_square_is_added(file):
    path = file("sq,E,N\nSU,99950,04627\nTQ,00050,04627\n")
    expected = read(file("E,N\n499950,104627\n500050,104627\n", "full.csv"), crs="27700")
    assert_at(read(path, crs="27700"), expected.lon.tolist(), expected.lat.tolist())
    assert "five digits" in refusal(file("sq,E,N\nSU,272,462\n"), crs="27700")
    assert "100 km square" in said(read(file("E,N\n27281,46272\n"), crs="27700"))


def test_longitude_and_latitude_beside_a_grid_test_its_crs(file):
    path = file(table("x;y;lon;lat", *projected(26711), LON, LAT))
    assert not read(path, crs="26711").warnings
    assert "'lon', 'lat' put the sensors about 2" in read(path, crs="32611").warnings[0]
