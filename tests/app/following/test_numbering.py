import pytest

from loiterplan.following.numbering import Numberer
from loiterplan_io.logs.track import StoredItem, StoredMission
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.numbering import numbered_stages
from support.tour_plan import tour_plan


def stored(items):
    rows = [StoredItem(item.command, item.lon, item.lat, item.altitude_m) for item in items]
    return StoredMission(len(rows) - 1, dict(enumerate(rows)))


@pytest.fixture(params=["ardupilot", "px4"])
def tour(request):
    plan = tour_plan(request.param)
    items = [[stage.item for stage in numbered_stages(plan, flight)] for flight in plan.flights]
    return Numberer(plan, plan.flights[0], request.param), *items


def test_a_mission_with_an_added_item_is_numbered_by_its_places(tour):
    numberer, items, _ = tour
    plain = numberer.numbering(stored(items))
    edited = numberer.numbering(stored([*items[:2], Item(command=206), *items[2:]]))
    assert set(edited.values()) == set(range(15))
    assert all(plain[number - 1] == step for number, step in edited.items())


def test_another_flight_or_a_moved_ring_is_not_this_mission(tour):
    numberer, items, others = tour
    assert numberer.numbering(stored(others)) is None
    moved = stored(items)
    number = next(number for number, item in moved.items.items() if item.command in (18, 19))
    moved.items[number] = moved.items[number]._replace(lat=moved.items[number].lat + 0.0002)
    assert numberer.numbering(moved) is None
