"""The tables of `Plan`, for both missions."""

import pytest
from pyproj import Geod

from loiterplan import Plan
from support.drawn_plans import ON_THE_CLOCK, climbing_on_the_way, drawn_plan, on_the_clock
from support.tour_plan import length_m, tour_plan


def test_each_flight_of_a_tour_has_a_row():
    plan = tour_plan()
    flights = Plan(plan).flights
    columns = ["id", "uav", "launch_s", "rings", "slots", "sensors", "data"]
    assert flights[columns].values.tolist() == [
        ["flight-1", "uav-1", 0, 3, 5, 4, 10_000],
        ["flight-2", "uav-1", 1800, 0, 1, 1, 2000],
    ]
    for flight, row in zip(plan.flights, flights.itertuples(), strict=True):
        last = flight.steps[-1]
        home_m = Geod(ellps="WGS84").inv(last.lon, last.lat, plan.home.lon, plan.home.lat)[2]
        assert row.track_m + home_m == pytest.approx(length_m(plan, flight), abs=0.5)


def test_a_monitor_flights_data_counts_every_lap_of_the_rota():
    # In 20 laps, four sensors send 50 bytes on every lap, and four on every other.
    assert Plan(drawn_plan(rota_laps=2)).flights.data[0] == 50 * (4 * 20 + 4 * 10)


def test_orbits_are_the_rings_that_listen():
    assert Plan(tour_plan()).orbits[["step", "radius_m", "laps"]].values.tolist() == [
        [3, 150, 2],
        [10, 120, 1],
    ]
    orbits = Plan(climbing_on_the_way(drawn_plan())).orbits
    assert (orbits.id.tolist(), set(orbits.radius_m)) == (["uav-1", "uav-2", "uav-3"], {120})


def test_a_tour_with_no_rings_has_an_empty_table_of_them_with_its_columns():
    plan = tour_plan()
    plan.flights, plan.slots = plan.flights[1:], plan.slots[-1:]
    assert Plan(plan).orbits.empty
    assert list(Plan(plan).orbits) == list(Plan(tour_plan()).orbits)


def test_a_sensor_has_its_figures_beside_a_survey_column_called_data():
    plan = on_the_clock(drawn_plan())
    plan.devices[4].attributes = {"Data": "2024-05-01", "visits": 7}
    row = Plan(plan).devices.iloc[4]
    assert row[list(ON_THE_CLOCK)].to_dict() == ON_THE_CLOCK
    assert (row["Data"], row["visits"]) == ("2024-05-01", 7)


def test_a_plan_describes_itself_for_its_mission():
    assert "4 of 5 sensors emptied by 1 aircraft in 2 flights, within 55 min" in repr(Plan(tour_plan()))
    assert "23 of 24 sensors monitored by 3 aircraft" in repr(Plan(drawn_plan()))
    assert "<iframe" in Plan(drawn_plan(study=True))._repr_html_()
