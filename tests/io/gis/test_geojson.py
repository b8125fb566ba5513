"""plan.geojson, as GDAL reads it."""

import json

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Geod

from loiterplan import Plan
from loiterplan_io.gis.geojson import plan_geojson
from loiterplan_io.plan.document import Zone
from support.drawn_plans import HOSTILE, ON_THE_CLOCK, climbing_on_the_way, drawn_plan, on_the_clock, rename
from support.tour_plan import tour_plan

GEOD = Geod(ellps="WGS84")


def read(plan):
    return pyogrio.read_dataframe(plan_geojson(plan).encode())


def of_kind(plan, kind):
    table = read(plan)
    return table[table.kind == kind].set_index("id")


def test_every_part_of_the_plan_is_a_flat_feature_of_its_kind():
    table = read(drawn_plan())
    counts = {"sensor": 24, "leg": 9, "ring": 3, "home": 1, "no_fly": 1, "operating_area": 1}
    assert table.kind.value_counts().drop("return").to_dict() == counts
    assert table.is_valid.all()
    assert not table.has_z.any()


def test_a_tour_has_its_rings_climbs_slots_and_returns():
    table = read(tour_plan())
    counts = {"sensor": 5, "leg": 4, "ring": 2, "climb": 1, "slot": 6, "home": 1}
    assert table.kind.value_counts().drop("return").to_dict() == counts
    assert table.id.is_unique and table.is_valid.all()
    assert table.groupby("flight").colour.nunique().tolist() == [1, 1]
    climb = table[table.kind == "climb"].iloc[0]
    assert (climb.step, climb.from_altitude_m, climb.altitude_m) == (7, 80, 110)


def test_each_return_path_is_a_line_through_its_waypoints():
    plan = tour_plan()
    flight = plan.flights[1]
    lines = of_kind(plan, "return").query("flight == 'flight-2'").geometry
    assert [line.coords[:] for line in lines] == [
        [(step.lon, step.lat) for step in path.steps] for path in flight.returns
    ]


def test_a_slot_is_drawn_where_it_is_flown_and_on_its_tour():
    plan = tour_plan()
    slots = of_kind(plan, "slot").set_index("device").geometry
    on_leg, on_ring = (np.column_stack(plan.frame.to_metres(*slots[name].xy)) for name in "dc")
    assert on_leg == pytest.approx(np.array([[875, 1350], [925, 1350]]), abs=0.1)
    assert on_ring[[0, -1]] == pytest.approx(np.array([[1537.4, -24.9], [1537.4, 24.9]]), abs=0.1)
    assert slots["c"].within(of_kind(plan, "leg").geometry["flight-1 tour"].buffer(3e-6))


def test_a_sensor_with_slots_is_unserved_until_it_is_empty():
    plan = tour_plan()
    plan.devices[1].unserved_reason = "no battery is left"
    sensor = of_kind(plan, "sensor").loc["b"]
    assert (sensor.served, sensor.visits, sensor.flight) == (False, 3, "flight-1")


def test_a_climb_on_the_way_leaves_one_ring_with_the_aircrafts_id():
    plan = climbing_on_the_way(drawn_plan())
    rings, legs = of_kind(plan, "ring"), of_kind(plan, "leg")
    assert (list(rings.index), list(rings.step)) == (["uav-1", "uav-2", "uav-3"], [4, 2, 2])
    assert list(of_kind(plan, "climb").index) == ["uav-1 step 2"]
    assert (legs.to_altitude_m["uav-1 outbound"], legs.from_altitude_m["uav-1 inbound"]) == (80, 80)


def test_a_sensors_times_are_in_minutes():
    sensor = of_kind(on_the_clock(drawn_plan()), "sensor").loc["s4"]
    assert sensor[list(ON_THE_CLOCK)].to_dict() == ON_THE_CLOCK


def test_a_study_has_no_legs():
    assert "leg" not in set(read(drawn_plan(study=True)).kind)


def test_rings_lie_at_their_radius_and_run_the_way_they_are_flown():
    plan = drawn_plan(hills=True)
    rings = of_kind(plan, "ring")
    for uav in plan.uavs:
        ring = rings.loc[uav.id]
        lon, lat = shapely.get_coordinates(ring.geometry).T
        distance_m = GEOD.inv(np.full_like(lon, uav.lon), np.full_like(lon, uav.lat), lon, lat)[2]
        assert distance_m == pytest.approx(120, abs=0.02)
        assert shapely.is_ccw(ring.geometry) != uav.clockwise
        assert (ring.altitude_m, ring.altitude_amsl_m) == (uav.altitude_m, 500 + uav.altitude_m)


@pytest.mark.parametrize(("landing", "last"), [(True, "landing"), (False, "hold")])
def test_legs_run_from_home_and_back(landing, last):
    plan = drawn_plan(landing=landing)
    legs = of_kind(plan, "leg").query("uav == 'uav-2'").set_index("leg")
    assert list(legs.index) == ["outbound", "inbound", last]
    assert legs.geometry["outbound"].coords[0] == (plan.home.lon, plan.home.lat)
    assert (legs.from_altitude_m["outbound"], legs.to_altitude_m["outbound"]) == (0, 95)
    assert legs.to_altitude_m[last] == (0 if landing else 60)
    for leg in legs.itertuples():
        assert leg.length_m == pytest.approx(GEOD.geometry_length(leg.geometry), abs=0.2)


def test_a_sensor_carries_its_slot_and_the_colour_of_its_ring():
    plan = drawn_plan()
    sensors, rings = of_kind(plan, "sensor"), of_kind(plan, "ring")
    for slot in plan.slots:
        sensor = sensors.loc[slot.device]
        assert sensor.served
        assert sensor.colour == rings.colour[slot.uav]
        for name in ("uav", "from_deg", "width_deg", "power_mw", "margin_db"):
            assert sensor[name] == getattr(slot, name)
    assert not sensors.served["s23"]
    assert sensors.unserved_reason["s23"] == "out of radio range"


def test_a_rota_keeps_one_feature_for_each_sensor_with_its_first_slot():
    plan = drawn_plan(rota_laps=4)
    plan.slots.reverse()
    sensor = of_kind(plan, "sensor").loc["s1"]
    assert (sensor.lap, sensor.visits, sensor.longest_wait_laps) == (1, 2, 2)


def test_attributes_that_clash_with_our_names_are_all_kept():
    plan = drawn_plan()
    plan.devices[5].attributes = {"kind": "a", "survey_kind": "b", "ID": "c", "radius_m": "d", "Crop": "e"}
    sensor = of_kind(plan, "sensor").loc["s5"]
    names = ["survey_survey_kind", "survey_kind", "survey_ID", "survey_radius_m", "survey_Crop"]
    assert "".join(sensor[names]) == "abcde"


def test_under_monitor_a_survey_keeps_the_column_names_that_the_first_release_left_it():
    monitor, tour = drawn_plan(), tour_plan()
    for plan in (monitor, tour):
        plan.devices[0].attributes = {"flight": "spring", "step": "a"}
    assert list(of_kind(monitor, "sensor").iloc[0][["flight", "step"]]) == ["spring", "a"]
    assert list(Plan(monitor).devices.iloc[0][["flight", "step"]]) == ["spring", "a"]
    assert list(of_kind(tour, "sensor").iloc[0][["flight", "survey_flight"]]) == ["flight-1", "spring"]


def test_odd_attribute_values_make_strict_json():
    plan = drawn_plan()
    plan.devices[0].attributes = {"gap": float("nan"), "series": [1, float("inf")]}
    features = json.loads(plan_geojson(plan), parse_constant=pytest.fail)["features"]
    properties = next(f["properties"] for f in features if f["properties"]["id"] == "s0")
    assert (properties["gap"], properties["series"]) == (None, [1, None])


def test_names_come_back_unchanged():
    names = [*HOSTILE, "007"]
    assert list(of_kind(rename(drawn_plan(), names), "sensor").index[: len(names)]) == names


def test_polygons_follow_the_right_hand_rule():
    zone = of_kind(drawn_plan(), "no_fly").geometry["mast"]
    assert zone.exterior.is_ccw
    assert not zone.interiors[0].is_ccw


@pytest.mark.parametrize("lon", [180.0, -180.0, 179.9998, -179.9998])
def test_shapes_are_cut_at_the_antimeridian_and_lose_nothing(lon):
    here, there = read(drawn_plan(at=(lon, -17.0))), read(drawn_plan(at=(0.0, -17.0)))
    assert here.is_valid.all()
    for cut, whole in zip(here.geometry, there.geometry, strict=True):
        for part in shapely.get_parts(cut):
            west, _, east, _ = part.bounds
            assert -180 <= west <= east <= 180
            assert east - west < 1
        assert cut.area == pytest.approx(whole.area, rel=1e-4)
        if not whole.area:
            assert cut.length == pytest.approx(whole.length, rel=1e-4)


def test_a_zone_round_the_pole_becomes_a_cap():
    plan = drawn_plan()
    outline = [((lon + 180) % 360 - 180, -89.0) for lon in range(5, 366, 10)]
    plan.no_fly = [Zone(name="cap", rings=[outline])]
    assert of_kind(plan, "no_fly").geometry["cap"].equals(shapely.box(-180, -90, 180, -89))
