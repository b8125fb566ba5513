import json

from loiterplan.cli.inspection import as_json, describe, location
from support.surveys import CSV, DEMAND, IDS, LAT, LON, read, save


def test_the_description_says_what_was_understood(tmp_path):
    far = "".join(f"F{i},40.00{i},-105,1\n" for i in range(4))
    text = describe(read(save(tmp_path / "a.csv", CSV + "X,0,0,1\n" + far)))
    for part in ("a.csv", "EPSG:4326", "assumed", "x = 'lon'", "row 5: no fix", "2: 3 sensors at 46.7807 N"):
        assert part in text


def test_a_stray_point_does_not_move_the_location(tmp_path):
    # 0.0026° of longitude and 0.0025° of latitude at 46.78 N.
    assert location(read(save(tmp_path / "a.csv", CSV + "X,46.78,117.08,1\n"))).endswith(
        "117.0812 W; 199 × 278 m"
    )


def test_the_location_crosses_the_antimeridian(tmp_path):
    survey = read(save(tmp_path / "a.csv", "lat,lon\n-17,179.995\n-17.01,-179.985\n"))
    assert location(survey) == "17.0050 S, 179.9950 W; 2.1 × 1.1 km"


def test_the_json_holds_the_devices_and_no_nan(tmp_path):
    survey = read(save(tmp_path / "a.csv", CSV.replace("demand", "demand,phi")), freshness_column="phi")
    assert json.loads(json.dumps(as_json(survey), allow_nan=False))["devices"] == [
        {"id": name, "lon": lon, "lat": lat, "demand": demand, "loss_db": 0, "freshness": None}
        for name, lon, lat, demand in zip(IDS, LON, LAT, DEMAND, strict=True)
    ]


def test_names_cannot_drive_the_terminal(tmp_path):
    text = describe(read(save(tmp_path / "a.csv", "id,lat,lon,\x1b[2J\n\x1b[31m\u202e,46.1,7.1,x\n")))
    assert all(line.isprintable() for line in text.split("\n")) and r"\x1b[31m" in text
