import pytest

from loiterplan_core.errors import InputError
from loiterplan_io.plan.choice import choose_flight
from support.mock_aircraft import MockAircraft
from support.sorties import flight_plan
from support.tour_plan import tour_plan
from support.uploads import text_of


@pytest.mark.parametrize("choice", [{}, {"uav_id": "uav-1"}, {"flight_id": "uav-1"}])
def test_the_only_flight_is_found_by_any_name_or_none(choice):
    assert choose_flight(flight_plan(), **choice).id == "uav-1"


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({}, "the plan has 2 flights: flight-1, flight-2.*--flight"),
        ({"uav_id": "uav-1"}, "uav-1 has 2 flights: flight-1, flight-2.*--flight"),
        ({"flight_id": "uav-1"}, "'uav-1' is not a flight.*flight-1, flight-2"),
        ({"flight_id": "flight-1", "uav_id": "uav-9"}, "'uav-9' is not in the plan.*uav-1"),
    ],
)
def test_a_flight_is_never_guessed(choice, message):
    with pytest.raises(InputError, match=message):
        choose_flight(tour_plan(), **choice)


def test_an_upload_names_its_plan_and_the_aircrafts_next_flight():
    plan = tour_plan()
    text = text_of(MockAircraft(position=(plan.home.lat, plan.home.lon, plan.home.elevation_m or 0)), plan)
    assert text.startswith(f"flight-1 of plan {plan.id}: ArduPlane 4.6 system 7 holds")
    assert "flight 1 of the 2 that uav-1 makes. After it lands, upload --flight flight-2." in text
