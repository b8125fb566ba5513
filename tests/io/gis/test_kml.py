"""plan.kml, as GDAL, an XML parser and an HTML parser read it."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import pyogrio
import pytest
import shapely

from loiterplan_io.gis.kml import plan_kml
from loiterplan_io.plan.palette import flight_colours
from support.drawn_plans import HOSTILE, drawn_plan, on_the_clock, rename
from support.tour_plan import tour_plan


class Balloon(HTMLParser):
    def __init__(self, placemark):
        super().__init__()
        self.tags, texts = set(), []
        self.handle_data = texts.append
        self.feed(placemark.findtext("{*}description"))
        self.title, self.facts = texts[0], dict(zip(texts[1::2], texts[2::2], strict=True))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)


def parse(plan):
    return ElementTree.fromstring(plan_kml(plan).encode())


def placemarks(plan):
    return {mark.findtext("{*}name"): mark for mark in parse(plan).iterfind(".//{*}Placemark")}


def test_gdal_finds_a_folder_for_each_aircraft(tmp_path):
    plan, path = drawn_plan(), tmp_path / "plan.kml"
    path.write_text(plan_kml(plan), encoding="utf-8")
    folders = ["Home", "uav-1", "uav-2", "uav-3", "Unserved sensors"]
    folders += ["Return paths", "No-fly zones", "Operating area"]
    assert list(pyogrio.list_layers(path)[:, 0]) == folders
    folder = pyogrio.read_dataframe(path, layer="uav-2").set_index("Name")
    assert set(folder[folder.geom_type == "Point"].index) == {
        s.device for s in plan.slots if s.uav == "uav-2"
    }
    assert set(shapely.get_coordinates(folder.geometry["uav-2 ring"], include_z=True)[:, 2]) == {95}
    assert len(pyogrio.read_dataframe(path, layer="No-fly zones").geometry[0].interiors) == 1


@pytest.mark.parametrize(
    ("hills", "mode", "home_m"), [(True, "absolute", 500), (False, "relativeToGround", 0)]
)
def test_lines_are_at_true_altitude_when_the_elevation_of_home_is_known(hills, mode, home_m):
    marks = placemarks(drawn_plan(hills=hills))
    for name, ends_m in {
        "ring": [80, 80],
        "outbound": [0, 80],
        "inbound": [80, 60],
        "landing": [30, 0],
    }.items():
        line = marks[f"uav-1 {name}"].find("{*}LineString")
        points = line.findtext("{*}coordinates").split()
        assert line.findtext("{*}altitudeMode") == mode
        assert [float(points[k].split(",")[2]) - home_m for k in (0, -1)] == ends_m


def test_each_ring_has_its_colour_in_kml_byte_order():
    plan = drawn_plan()
    styles = {f"#{style.get('id')}": style for style in parse(plan).iterfind(".//{*}Style")}
    marks = placemarks(plan)
    assert {mark.findtext("{*}styleUrl") for mark in marks.values()} <= set(styles)
    for uav, colour in zip(plan.uavs, flight_colours(plan).values(), strict=True):
        written = styles[marks[f"{uav.id} ring"].findtext("{*}styleUrl")].findtext("{*}LineStyle/{*}color")
        assert bytes.fromhex(written)[::-1].hex() == colour[1:] + "ff"


def test_the_arrowhead_points_the_way_round():
    marks = placemarks(drawn_plan())
    for name, east in (("uav-1", True), ("uav-2", False)):
        tail, tip, _ = marks[f"{name} direction"].findtext(".//{*}coordinates").split()
        assert (float(tip.split(",")[0]) > float(tail.split(",")[0])) == east


def test_balloons_give_the_facts():
    plan = drawn_plan(rota_laps=4)
    next(slot for slot in plan.slots if slot.device == "s1").power_mw = 10
    marks = placemarks(plan)
    # s1 is on the anticlockwise ring, which enters its slot at the higher bearing.
    assert Balloon(marks["s1"]).facts == {
        "Aircraft": "uav-2, channel 1",
        "Slot": "11.25° to 348.75° · lap 1",
        "Power": "10 mW (10.0 dBm)",
        "Margin": "11.5 dB",
        "Rota laps": "1, 3",
        "Longest wait": "2 laps",
        "Demand": "50",
        "crop": "barley",
        "depth_cm": "1",
    }
    assert Balloon(marks["s23"]).facts["Not served"] == "out of radio range"
    # 1270.6 s to 1470.2 s, rounded outwards.
    assert Balloon(marks["uav-1 ring"]).facts["Back"] == "no. 1, T+0:21:10 to T+0:24:31"


def test_a_balloon_has_the_sensors_figures_on_the_clock():
    facts = Balloon(placemarks(on_the_clock(drawn_plan()))["s4"]).facts
    labels = ["First heard", "Last heard", "Longest gap", "Visits", "Data"]
    assert [facts[label] for label in labels] == ["2.4 min", "20.4 min", "1.9 min", "20", "1 kB"]


def test_a_tour_has_a_folder_for_each_flight():
    plan = tour_plan()
    plan.devices[2].unserved_reason = "no battery is left"
    folders = {
        folder.findtext("{*}name"): [mark.findtext("{*}name") for mark in folder.iterfind("{*}Placemark")]
        for folder in parse(plan).iterfind(".//{*}Folder")
    }
    assert {"flight-1 step 3 ring", "flight-1 step 7 climb", "a", "b", "d"} <= set(folders["flight-1"])
    assert folders["flight-2"] == ["flight-2 tour", "flight-2 landing"]
    assert folders["Unserved sensors"] == ["c", "far"]
    assert folders["Return paths"] == [
        f"{flight.id} return {number + 1}" for flight in plan.flights for number in range(len(flight.returns))
    ]
    marks = placemarks(plan)
    assert Balloon(marks["d"]).facts["Slot"] == "275 m to 325 m along its leg"
    assert Balloon(marks["b"]).facts["Slots"] == "3, on flight-1, flight-2"


def test_names_stay_text():
    plan = rename(drawn_plan(), HOSTILE)
    for device, name in zip(plan.devices, HOSTILE, strict=False):
        device.attributes = {name: name}
    marks = placemarks(plan)
    for name in HOSTILE:
        balloon = Balloon(marks[name])
        assert balloon.title == balloon.facts[name] == name
        assert balloon.tags == {"h3", "table", "tr", "td", "b"}
        assert "$[" not in marks[name].findtext("{*}description")


def test_characters_that_xml_forbids_are_replaced():
    assert "a\ufffdb\ufffd" in placemarks(rename(drawn_plan(), ["a\x00b\x1b"]))


def test_a_stray_sensor_does_not_move_the_camera():
    plan = drawn_plan()
    before = ElementTree.tostring(parse(plan).find(".//{*}LookAt"))
    plan.devices[-1].lon = plan.devices[-1].lat = 0
    assert ElementTree.tostring(parse(plan).find(".//{*}LookAt")) == before
