import numpy as np
import pytest

from loiterplan_io.survey import delimited, layer
from support.surveys import (
    CSV,
    IDS,
    LAT,
    LON,
    assert_clean,
    assert_placed,
    read,
    refusal,
    said,
    save,
    sensors,
    table,
)

EUROPEAN = CSV.replace(",", ";").replace(".", ",")
HEADER, BODY = CSV.split("\n", 1)


@pytest.fixture
def csv(tmp_path):
    return lambda content: save(tmp_path / "поле 1.csv", content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_do_not_matter(csv, encoding, line_end):
    assert_clean(read(csv(CSV.replace("\n", line_end).encode(encoding))))


FORMS = {
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "aligned": CSV.replace(",", "    "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "separator line": "sep=;\n" + EUROPEAN,
    "padded": CSV.replace(",", " , "),
    "title": "Survey of 9 March (lat, lon)\n\n,,,\n" + CSV,
    "title with commas": "Field 4, north, east\n" + EUROPEAN,
    "units row": f"{HEADER}\n,degrees_north,degrees_east,bytes\n{BODY}",
    "empty rows": CSV.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CSV.splitlines()),
    "comments": f"# logger 3\n#{HEADER}\n# checked, 2024, 3, by me, twice\n{BODY}",
    "repeated header": CSV.replace("S3", HEADER + "\nS3"),
    "footer": CSV + "\nExported 9 March",
    "totals": CSV + "Total,140.3,-351.2,1520.5\n",
    "no last line end": CSV.strip(),
    "capitals": "ID,LATITUDE,LONGITUDE,DEMAND\n" + BODY,
    "long headers": " Id , Latitude_in_deg_final, Longitude (°),Demand (bytes)\n" + BODY,
    "run together": "id,gpslat,gpslong,demand\n" + BODY,
    "camel case": "id,decimalLatitude,decimalLongitude,demand\n" + BODY,
    "other language": "id,纬度,经度,demand\n" + BODY,
    "typographic minus": CSV.replace("-", "−"),
    "thousands": CSV.replace("1500", '"1,500"'),
    "european thousands": EUROPEAN.replace("1500", "1.500"),
    "spaced thousands": EUROPEAN.replace("1500", "1\u202f500"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_saved_another_way_gives_the_same_survey(csv, form):
    assert_clean(read(csv(FORMS[form])))


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("46°46'52.5\"N", "117°04'57\"W"),
        ("46º 46′ 52,5″ N", "117º 4′ 57″ W"),
        ("N46 46.875", "W117 04.950"),
        ("46:46:52.5", "-117:04:57"),
        ("46d46m52.5s", "117d04m57sW"),
        ("46-46-52.5N", "117-04-57W"),
        ("46.78125 north", "117.0825 West"),
        ("4646.875N", "11704.950W"),
        ("464652.5N", "1170457W"),
    ],
)
def test_angles_are_read_in_any_notation(csv, lat, lon):
    survey = read(csv(f"lat\tlon\n{lat}\t{lon}\n"))
    assert (survey.lat[0], survey.lon[0]) == pytest.approx((46.78125, -117.0825), abs=1e-9)


def test_a_minus_before_zero_degrees_counts(csv):
    assert read(csv("lat;lon\n51 30 0;-0 7 30\n")).lon[0] == -0.125
    assert read(csv("lat_deg,lat_min,lon_deg,lon_min\n51,30,-0,7.5\n")).lon[0] == -0.125


@pytest.mark.parametrize(
    "text",
    [
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n46,46,52.5,-117,4,57\n",
        "Lat D,Lat M,N/S,Long D,Long M,E/W\n46,46.875,N,117,4.95,W\n",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n46.78125,North,117.0825,West\n",
        "Latitude (°N),Longitude (°W)\n46.78125,117.0825\n",
        "Latitude (°N),Longitude (°W)\n46.78125,-117.0825\n",
        "lat,lon\n46.78125,242.9175\n",
        'name,location\na,"(46.78125, -117.0825)"\n',
        'name,lon_lat\na,"-117.0825 46.78125"\n',
        "name;GPS\na;N46 46.875 W117 04.950\n",
        "name,geom\na,POINT Z (-117.0825 46.78125 800)\n",
        "X,Y\n-117.0825,46.78125\n",
        "lat_err,lon_err,lat_fix,lon_fix\n0.5,0.5,46.78125,-117.0825\n",
    ],
)
def test_positions_are_found_however_they_are_laid_out(csv, text):
    survey = read(csv(text))
    assert (survey.lat[0], survey.lon[0]) == pytest.approx((46.78125, -117.0825), abs=1e-9)


@pytest.mark.parametrize(
    ("header", "lat", "lon"),
    [
        ("Latitude (S),Longitude (E),note", -37.8, 144.9),
        ("South latitude,West longitude,note", -37.8, -144.9),
        ("logger's lat,logger's lon,note", 37.8, 144.9),
        ("site_W_lat,site_W_lon,note", 37.8, 144.9),
        ("lat,lon,wind direction", 37.8, 144.9),
    ],
)
def test_only_a_letter_that_is_meant_as_a_hemisphere_turns_the_sign(csv, header, lat, lon):
    survey = read(csv(f"{header}\n37.8,144.9,W\n"))
    assert (survey.lat[0], survey.lon[0]) == (lat, lon)


def test_grid_coordinates_may_carry_their_letters(csv):
    grid = sensors(32611).geometry
    text = table("x;y", (f"E {x:.3f}" for x in grid.x), (f"{y:.3f} mN" for y in grid.y))
    assert_placed(read(csv(text), crs="32611"))


def test_coordinates_rounded_to_a_kilometre_are_pointed_out(csv):
    assert "two decimals" in said(read(csv("lat,lon\n46.78,-117.08\n46.78,-117.09\n")))
    assert read(csv(CSV)).warnings == []


def test_latitude_and_longitude_beat_a_grid_unless_its_crs_is_given(csv):
    grid = sensors(32611).geometry
    path = csv(table("Easting;Northing;lat;lon", grid.x + 100, grid.y, LAT, LON))
    assert_placed(survey := read(path))
    assert "not from 'Easting' and 'Northing'" in said(survey)
    assert read(path, crs="32611").columns_used == {"x": "Easting", "y": "Northing"}


def test_a_plots_length_and_width_are_not_its_position(csv):
    grid = sensors(32611).geometry
    path = csv(table("Länge;Breite;Rechtswert;Hochwert", [12, 8.5, 20], [3, 4, 5.5], grid.x, grid.y))
    assert "--crs" in refusal(path)


def test_a_file_without_a_header_is_read_by_column_number(csv):
    assert "--x-column 3" in refusal(csv(BODY))
    assert_clean(read(csv(BODY), x_column="3", y_column="2", id_column="1", demand_column="4"))


def test_rows_without_a_fix_are_listed_by_their_row_in_the_file(csv):
    survey = read(csv(f"Title\n{HEADER}\n\nA,0,0,1\nB,,-117,1\nC,n/a,n/a,oops\nD,-9999,-9999,1\n{BODY}"))
    assert_clean(survey)
    assert [(item.where, item.reason[:6]) for item in survey.left_out] == [
        ("row 4", "no fix"),
        ("row 5", "no coo"),
        ("row 6", "no coo"),
        ("row 7", "no fix"),
    ]
    assert "row 5, 6" in said(survey)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("", ["empty"]),
        (HEADER, ["no rows"]),
        ("a,b\nc,d\n", ["'a', 'b'", "--x-column"]),
        ("id,lon,lat,demand\n" + BODY, ["row 2", "swapped", "--x-column 'lat' --y-column 'lon'"]),
        ("lat,lon\n17.1W,46.7N\n", ["row 2", "swapped"]),
        (CSV + "id,lon,lat,demand\nD,17.1,46.7,1\n", ["row 5", "another order"]),
        (CSV.replace("46.782", "46.7x2"), ["row 3", "'46.7x2'"]),
        (CSV.replace("46.782", "46.782.123"), ["row 3", "decimal point"]),
        (CSV.replace("46.782", "46 71 10"), ["row 3", "minutes"]),
        (CSV.replace("-117.081", "11.7 O"), ["row 3", "east in some languages"]),
        (CSV.replace("46.782", "46,782"), ["row 3", "5 values under 4"]),
        (CSV.replace("20.5", "-1"), ["row 3", "negative"]),
        (CSV.replace("20.5", "lots"), ["row 3", "'lots'", "not a number"]),
        (CSV.replace("20.5", "1_0"), ["row 3", "not a number"]),
        (CSV.replace("20.5", "1e999"), ["row 3", "infinite"]),
        (CSV[:-6], ["row 4", "cut short"]),
        (CSV.replace("Müller", '"Müller'), ["row 3", "never closed"]),
        (CSV.replace("1500", '"1500').replace(",0\n", ',0"\n'), ["row 2", "quotation mark"]),
        ("lat;lon;demand\n46 46 52;7 4 57;1.500\n", ["row 2", "ambiguous"]),
        ("lat1,lon1,lat2,lon2\n46.1,7.1,46.2,7.2\n", ["'lon1'", "'lon2'", "--x-column"]),
        ("lat,lon,lat,lon\n46.1,7.1,46.2,7.2\n", ["'lat (2)'", "--x-column"]),
        ("lat,lon,demand,Demand\n46.1,7.1,1,2\n", ["--demand-column"]),
        ('name,position\na,"46.1, 7.1"\n', ["either could be the latitude"]),
        ("lat,lon,datum\n36.1,117.1,GCJ-02\n", ["'GCJ-02'", "WGS 84"]),
        ("x,y\n493785.9,5181084.5\n", ["--crs"]),
        ("x,y\n0.5,10.2\n30.1,12.7\n55.9,40.3\n", ["local grid", "--crs"]),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(csv, text, parts):
    message = refusal(csv(text))
    assert all(part in message for part in ["поле 1.csv", *parts]), message


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("东北角传感器", "gbk"),
        ("Датчик у северной реки", "cp1251"),
        ("北側のセンサーです", "cp932"),
        ("Müße", "cp1252"),
    ],
)
def test_a_legacy_code_page_is_guessed_and_announced(csv, name, encoding):
    survey = read(csv(CSV.replace("Müller", name).encode(encoding)))
    assert survey.ids[1] == name
    assert "--encoding" in said(survey)


def test_a_named_encoding_is_obeyed(csv):
    path = csv(CSV.replace("Müller", "Łódź").encode("cp1250"))
    assert read(path, encoding="cp1250").ids[1] == "Łódź"
    assert "not valid utf-8" in refusal(path, encoding="utf-8")
    assert "no such encoding" in refusal(path, encoding="zip")


@pytest.mark.parametrize("form", ["plain", "european", "quoted", "gaps", "word", "long row", "title"])
def test_a_large_table_reads_as_it_would_row_by_row(csv, monkeypatch, form):
    random = np.random.default_rng(1)
    rows = [
        f"{i:04},{46 + random.random():.7f},{7 + random.random():.7f},{i % 9}.5,{i % 3}" for i in range(300)
    ]
    if form == "gaps":
        rows[100:103] = ["", "NA,,7.1,,1", "x,46.1,7.1"]
    rows[200] += {"word": "\nw,46.1,7.1,many,1", "long row": ",9"}.get(form, "")
    text = "Survey\n\n" * (form == "title") + "id,lat,lon,demand,plot\n" + "\n".join(rows) + "\n"
    if form == "european":
        text = text.replace(",", ";").replace(".", ",")
    if form == "quoted":
        text = '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"\n'

    def outcome():
        if form in ("word", "long row"):
            return refusal(csv(text))
        s = read(csv(text))
        return s.ids, s.lon.tolist(), s.lat.tolist(), s.demand.tolist(), s.left_out, s.warnings, s.attributes

    row_by_row = outcome()
    monkeypatch.setattr(delimited, "_BULK_CHARACTERS", 0)
    if form not in ("word", "long row"):
        monkeypatch.delattr(delimited, "_split")
    assert outcome() == row_by_row


def test_too_many_rows_are_refused(csv, monkeypatch):
    monkeypatch.setattr(layer, "MAX_SENSORS", len(IDS) - 1)
    assert "limit" in refusal(csv(CSV))
