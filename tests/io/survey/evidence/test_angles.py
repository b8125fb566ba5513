"""Minutes, seconds and hemispheres, wherever a table keeps them. 46°46'52.5" is 46.78125°."""

import pytest

from support.surveys import assert_at, read, refusal, said

FORMS = {
    "merged": "Name,Latitude,,,Longitude,,\n,Deg,Min,Sec,Deg,Min,Sec\na,46,46,52.5,-117,4,57",
    "repeated": "Lat,Lat,Lat,Lon,Lon,Lon\nD,M,S,D,M,S\n46,46,52.5,-117,4,57",
    "centred": "Name,,Latitude,,,Longitude,\n,deg,min,sec,deg,min,sec\na,46,46,52.5,-117,4,57",
    "marks": "Name;Breite;;;Länge;;\n;°;';'';°;';''\na;46;46;52,5;-117;4;57",
    "with letters": "Lat,,,Long,,\nDeg,Min,N/S,Deg,Min,E/W\n46,46.875,N,117,4.95,W",
    "unnamed letters": "Name,Lat,,,,Long,,,\n,Deg,Min,Sec,,Deg,Min,Sec,\na,46,46,52.5,N,117,4,57,W",
    "name below": ",Latitude (N),,Longitude (W),\nName,Degrees,Minutes,Degrees,Minutes\na,46,46.875,117,4.95",
    "patterns": "Latitude,,Longitude,\ndd,mm.mmm,ddd,mm.mmm\n46,46.875,-117,4.95",
    "three rows": "Position,,,\nLat,,Lon,\nDeg,Min,Deg,Min\n46,46.875,-117,4.95",
    "degrees, then minutes": "lat_d,lon_d,lat_m,lon_m\n46,-117,46.875,4.95",
    "run together": "LATDEG,LATMIN,LATSEC,LONDEG,LONMIN,LONSEC\n46,46,52.5,-117,4,57",
    "format in the title": "Positions in DD.MMSS\nlat,lon\n46.46525,-117.0457",
    "format in a column": "lat,lon,coord_format\n46.46525,-117.0457,D.MS",
    "one column for both": "hemisphere,name,lat,lon\nNW,a,46.78125,117.0825",
    "words in the cells": "lat;lon\n46,78125 Norte;117,0825 Oeste",
    "O in the cells": "Latitud;Longitud\n46°46'52.5N;117°04'57 O",
    "no lower row": "Name,Latitude,,,Longitude,,,Note\na,46,46,52.5,-117,4,57,x",
    "spanish parts": "Latitud grados;Latitud minutos;Longitud grados;Longitud minutos\n46;46,875;-117;4,95",
    "calculator": "Lat (DD.MMSS),Lon (DD.MMSS)\n46.46525,-117.0457",
    "calculator, named dms": "lat_dms,lon_dms\n46.46525,-117.0457",
    "minutes after the point": "Lat (DD.MMmmm),Lon (DDD.MMmmm)\n46.46875,-117.0495",
    "format in a units row": "lat,lon\ndd.mmss,ddd.mmss\n46.46525,-117.0457",
    "packed": "Latitude DDMMSS,Longitude DDDMMSS\n464652.5,-1170457",
    "packed minutes": "lat (ddmm.mmmm),lon (dddmm.mmmm)\n4646.875,-11704.95",
    "nmea": "lat,N/S,lon,E/W\n4646.875,N,11704.950,W",
    "nmea, with directions": "lat,lat_dir,lon,lon_dir\n4646.875,N,11704.950,W",
    "seconds and letters": "lat,hem1,lon,hem2\n464652.5,N,1170457,W",
    "packed beside decimal": "lat_va,long_va,dec_lat_va,dec_long_va\n464652,1170457,46.78125,-117.0825",
    "radians": "lat_rad,lon_rad\n0.816486841,-2.043475122",
    "scaled": "latitudeE7,longitudeE7\n467812500,-1170825000",
    "hemisphere in a units row": "lat,lon\ndegrees_north,degrees_west\n46.78125,117.0825",
    "hemisphere as a name": "name,North,West\na,46.78125,117.0825",
    "positive west": "lat,lon (positive west)\n46.78125,117.0825",
    "french": "Latitude Nord;Longitude Ouest\n46,78125;117,0825",
    "german": "nördliche Breite;westliche Länge\n46,78125;117,0825",
    "russian": "Широта (с.ш.);Долгота (з.д.)\n46,78125;117,0825",
    "chinese": "北纬,西经\n46.78125,117.0825",
    "spanish O": "Latitud (N);Longitud (O)\n46,78125;117,0825",
    "words in a column": "Latitud;Hemisferio;Longitud;E/O\n46,78125;Norte;117,0825;Oeste",
}


@pytest.mark.parametrize("form", FORMS)
def test_an_angle_is_read_as_the_table_explains_it(file, form):
    survey = read(file(FORMS[form] + "\n"))
    assert_at(survey, [-117.0825], [46.78125])
    assert not survey.left_out and "rounded" not in said(survey) and "put the sensors" not in said(survey)


@pytest.mark.parametrize(
    "header",
    [
        "lat,lon (west negative)",
        "lat (-S),lon (-W)",
        "lat (N/S),lon (E/W)",
        "south_field_lat,south_field_lon",
        "latitude sur site,longitude sur site",
        "Lat (DD.dddd),Lon (DD.dddd)",
        "Breite (N),Länge (O)",
    ],
)
def test_a_header_that_only_resembles_evidence_changes_nothing(file, header):
    assert_at(read(file(f"{header}\n46.12125,7.0825\n")), [7.0825], [46.12125])


@pytest.mark.parametrize(("header", "cell"), [("direction", "W"), ("quadrant", "SW"), ("aspect", "S")])
def test_a_compass_point_beside_the_position_is_no_hemisphere(file, header, cell):
    assert_at(read(file(f"lat,lon,{header}\n46.12125,7.0825,{cell}\n")), [7.0825], [46.12125])


def test_columns_named_by_flags_keep_their_hemisphere(file):
    assert_at(read(file("S,W\n33.4512,70.6693\n"), x_column="W", y_column="S"), [-70.6693], [-33.4512])


def test_a_grids_westing_is_no_hemisphere(file):
    survey = read(file("Westing,Southing\n50000.5,3750000.5\n50100.5,3750000.5\n"), crs="2048")
    assert survey.lon[0] == pytest.approx(18.46, abs=0.01)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("Lat (DD.MMSS),Lon (DD.MMSS)\n46.78125,-117.0825", "reach 60"),
        (",,Lat,,,Lon\nSec,Min,Deg,Sec,Min,Deg\n52,46,46,57,4,-117", "do not follow"),
        ("lat,lon\n4646.875,11704.95", "DDMM.mm"),
        ("lat,lon,E/W\n46.781,7.082,O", "east in some languages"),
        ("lat,lon (O)\n46.781,7.082", "east in some languages"),
        ("lat,NS,lon\n46.781,N,7.082\n46.782,N,7.082\n46.783,Z,7.082", "row 4"),
    ],
)
def test_an_angle_that_stays_in_doubt_is_refused(file, text, part):
    assert part in refusal(file(text + "\n"))


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("lat_dms,lon_dms\n46.78125,-117.0825", "says otherwise"),
        ("lat,lon (W)\n51.481,0.012\n51.482,-0.011", "both signs"),
        ("lat,NS,lon\n-46.781,N,7.082", "says north"),
        ("lat,NS,lon\n46.781,S,7.082\n46.782,,7.082", "no hemisphere"),
    ],
)
def test_evidence_that_is_not_applied_is_named(file, text, part):
    assert part in " ".join(read(file(text + "\n")).warnings)
