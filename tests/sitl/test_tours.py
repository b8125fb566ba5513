"""Fly a collect mission's tour, with slots on its legs and on its rings."""

import numpy as np
import pytest

import loiterplan
from loiterplan_io.frame import LocalFrame
from loiterplan_io.missions import for_autopilot
from loiterplan_io.plan.flights import LegSlot
from support.flown import assert_flown_as_planned, assert_slots_are_met, simulated
from support.simulator import BOTH_AUTOPILOTS, WINDS_FROM_DEG

HOME = LocalFrame(-3.9, 40.0)
HEAVY_M = [(-1300, 1200), (200, 2600), (1700, 1000)]


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    """Three sensors that need a ring each, and forty that can be emptied in passing."""
    folder = tmp_path_factory.mktemp("tour")
    light_m = np.random.default_rng(0).uniform((-1500, 300), (1900, 2800), (40, 2))
    lon, lat = HOME.to_degrees(*np.vstack([HEAVY_M, light_m]).T)
    rows = [f"s{n},{lat[n]},{lon[n]},{1_000_000 if n < len(HEAVY_M) else 15_000}\n" for n in range(len(lon))]
    (folder / "survey.csv").write_text("id,lat,lon,demand\n" + "".join(rows))
    (folder / "fast.toml").write_text("[radio]\nrate = 10000\n")
    site = {"home": (HOME.lat, HOME.lon, 500), "landing_heading": 0, "wind": 5}
    plan = loiterplan.plan(
        folder / "survey.csv", config=folder / "fast.toml", mission="collect", **site
    )._document
    assert len({slot.step for slot in plan.slots if not isinstance(slot, LegSlot)}) >= 3
    assert any(isinstance(slot, LegSlot) for slot in plan.slots)
    return plan


@pytest.mark.parametrize("autopilot", BOTH_AUTOPILOTS)
@pytest.mark.parametrize("wind_from_deg", WINDS_FROM_DEG)
def test_a_tour_of_legs_and_rings(tmp_path, tour, wind_from_deg, autopilot):
    plan = for_autopilot(tour, autopilot)
    flights = [
        simulated(plan, flight, tmp_path / flight.id, wind_from_deg=wind_from_deg) for flight in plan.flights
    ]
    for flown in flights:
        assert_flown_as_planned(flown)
    assert_slots_are_met(flights)
