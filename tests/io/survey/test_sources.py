"""Files that hold more than one table of sensors, and files that are not what they seem."""

import os
import sys

import pytest

from support.surveys import (
    CSV,
    IDS,
    LAT,
    LON,
    assert_at,
    assert_clean,
    projected,
    read,
    refusal,
    said,
    sensors,
    table,
    zipped,
)  # fmt: skip

HEADER, BODY = CSV.split("\n", 1)


@pytest.mark.parametrize(
    "units", ["8s,16n,16n,4n", ",WGS84,WGS84,B", "text,float64,float64,int", ",DD.dddd,DDD.dddd,\n,deg,deg,"]
)
def test_rows_of_units_or_formats_are_part_of_the_header(file, units):
    survey = read(file(f"{HEADER}\n{units}\n{BODY}"))
    assert_clean(survey)
    assert not survey.warnings


def test_a_demands_unit_may_stand_under_its_header(file):
    assert read(file(f"{HEADER}\n,deg,deg,kB\n{BODY}")).demand.tolist() == [1_500_000, 20_500, 0]


def test_a_first_row_with_a_fault_is_no_row_of_units(file):
    assert "row 2" in refusal(file(f"{HEADER}\nA,46 deg 71,117 deg 80,1\n{BODY}"))
    assert read(file(f"{HEADER}\nA,TBD,TBD,1\n{BODY}")).left_out[0].where == "row 2"


def test_a_second_table_in_another_order_is_refused(file):
    assert "second header" in refusal(
        file("lat,lon,elev\n46.781,7.082,80\n\nelev,lat,lon\n80,46.781,7.082\n")
    )


@pytest.mark.parametrize("tracks_first", [False, True])
def test_only_the_waypoints_of_a_basecamp_export_are_read(file, tracks_first):
    waypoints = table("wpt\nID,lat,lon,name", [1, 2, 3], LAT, LON, IDS, separator=",")
    tracks = "trkpt\nID,trksegID,lat,lon,ele\n" + "1,1,46.1,-117.1,780\n" * 300
    parts = [tracks, waypoints] if tracks_first else [waypoints, tracks]
    survey = read(file("\n".join(["metadata\nID,name\n1,\n", *parts])))
    assert_at(survey, LON, LAT)
    assert survey.ids == IDS


def test_only_the_waypoints_of_a_mapsource_export_are_read(file):
    text = (
        "Grid\tLat/Lon hddd°mm.mmm'\nDatum\tWGS 84\n\nHeader\tName\tType\tPosition\n\n"
        "Waypoint\tA1\tUser Waypoint\tN46 46.875 W117 04.950\n\n\n"
        "Header\tPosition\tTime\n\nTrackpoint\tN46 40.000 W117 00.000\t\n"
    )
    assert_at(read(file(text)), LON[:1], LAT[:1])


def test_a_table_of_tracks_with_the_same_columns_is_passed_over(file):
    assert_clean(read(file(f"Waypoints\n{CSV}\nTracks\n{HEADER}\nT,46.5,-117.5,1\n")))


def test_rows_of_a_track_are_left_out(file):
    survey = read(file(table("type;latitude;longitude", "WWWT", [*LAT, 46.5], [*LON, -117.5])))
    assert_at(survey, LON, LAT)
    assert "1 row left out" in said(survey)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("about.txt", "Columns: id, lat, lon\nChecked in May, June, July, August, and October 2025"),
        ("docs/ReadMe.txt", "For example:\nid,lat,lon\nx,46.1,7.1\n"),
        ("fields.csv", "column,meaning\nlat,degrees north\nlon,degrees east\n"),
        ("LICENSE.txt", "Free\x00to use"),
    ],
)
def test_a_note_in_a_zip_is_no_layer(tmp_path, name, text):
    assert_clean(read(zipped(tmp_path / "a.zip", {name: text, "sensors.csv": CSV})))


def placemarks(description):
    marks = (
        f"<Placemark><name>{name}</name><description><![CDATA[{description}]]></description>"
        f"<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
        for name, lon, lat in zip(IDS, LON, LAT, strict=True)
    )
    return f"<kml><Document>{''.join(marks)}</Document></kml>"


@pytest.mark.parametrize(
    "description",
    [
        "<table><tr><td>A</td></tr><tr><td><table><TR bgcolor='#D4E4F3'>\n<TD>Id</TD><TD>0</TD></TR>"
        "<tr><td>Demand</td><td>48&nbsp;000</td></tr></table></td></tr></table>",
        "<table><tr><th>crop</th><th>demand</th></tr><tr><td>rye</td><td>48000</td></tr></table>",
        "crop: rye<br><b>demand</b>: 48 kB",
        "demand = 48000\ncrop = rye",
    ],
)
def test_fields_in_a_kml_description_are_columns(file, description):
    survey = read(file(placemarks(description)))
    assert (survey.ids, survey.demand.tolist()) == (IDS, [48_000] * 3)


def test_a_demand_in_prose_is_pointed_out(file):
    assert "is not used" in read(file(placemarks("Its demand is about 48 kB"))).warnings[0]


def drawing(*entities):
    groups = [
        0,
        "SECTION",
        2,
        "ENTITIES",
        *(group for entity in entities for group in entity),
        0,
        "ENDSEC",
        0,
        "EOF",
    ]
    return "".join(f"{group}\r\n" for group in groups)


def test_a_drawings_points_are_sensors_and_its_text_is_not(file):
    points = [(0, "POINT", 8, "PROBES", 10, x, 20, y) for x, y in zip(*projected(32611), strict=True)]
    label = (0, "TEXT", 8, "PROBES", 10, 493000, 20, 5181000, 40, 2, 1, "North field")
    assert_at(read(file(drawing(*points, label)), crs="32611"), LON, LAT)
    assert "--crs" in refusal(file(drawing(*points)))
    assert "no points" in refusal(file(drawing(label)), crs="32611")
    path = file(drawing(*points, (0, "POINT", 8, "TREES", 10, 493000, 20, 5181000)))
    assert "'PROBES' (3 points), 'TREES' (1 point)" in refusal(path, crs="32611")
    assert_at(read(path, crs="32611", layer="probes"), LON, LAT)


def test_a_blocks_attributes_name_its_sensor(file):
    blocks = [
        (0, "INSERT", 8, "0", 66, 1, 2, "PROBE", 10, x, 20, y, 0, "ATTRIB", 8, "0", 10, x, 20, y,
         1, f"P{n}", 2, "ID", 0, "SEQEND")
        for n, (x, y) in enumerate(zip(*projected(32611), strict=True))
    ]  # fmt: skip
    survey = read(file(drawing(*blocks)), crs="32611")
    assert_at(survey, LON, LAT)
    assert survey.ids == ["P0", "P1", "P2"]


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"AC1032\0\0\0", "DWG"),
        (b"PAR1\0", "Parquet"),
        (b"$GPGGA,120000,4646.875,N\n", "NMEA"),
        (b"\x1f\x8b\x08", "Unpack"),
    ],
)
def test_a_format_that_is_not_read_is_named(file, start, name):
    assert name in refusal(file(start))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".shp"])
def test_a_file_name_that_is_not_utf8_is_read(tmp_path, file, suffix):
    file(CSV, "a.csv") if suffix == ".csv" else sensors().to_file(tmp_path / f"a{suffix}")
    name = os.fsdecode(b"M\xfcller")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem(name))
    assert_clean(survey := read(tmp_path / f"{name}{suffix}"))
    assert survey.name.encode() == f"M?ller{suffix}".encode()


@pytest.mark.parametrize("tag", ["Folder", "Document", "MultiGeometry", "b"])
def test_kml_nested_thousands_deep_gets_a_result_or_a_refusal(file, tag):
    opening, closing, point = (
        f"<{tag}>" * 50_000,
        f"</{tag}>" * 50_000,
        "<Point><coordinates>7.123,46.123</coordinates></Point>",
    )
    if tag == "Folder":
        assert "nest" in refusal(file(f"<kml>{opening}<Placemark>{point}</Placemark>{closing}</kml>"))
    elif tag == "Document":
        assert len(read(file(f"<kml>{opening}<Placemark>{point}</Placemark>{closing}</kml>"))) == 1
    else:
        inside = opening + point + closing if tag == "MultiGeometry" else opening + closing + point
        assert len(read(file(f"<kml><Placemark>{inside}</Placemark></kml>"))) == 1
