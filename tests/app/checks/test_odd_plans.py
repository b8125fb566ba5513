"""Whatever a valid plan.json holds, the checker answers: it never raises, and never passes nonsense."""

import pytest
from pydantic import ValidationError

from loiterplan_io.plan.document import PlanDocument, Zone
from support.sound_plan import failed, results
from support.tampering import EVERYTHING, fly, hill, put, spoiled

ODD = {
    "no slots": [put("slots", [])],
    "no aircraft": [put("slots", []), put("uavs", [])],
    "nothing at all": [put("slots", []), put("uavs", []), put("devices", []), put("summary.served", 0)],
    "a vertical leg": [fly("outbound", (0, 300, 80), (0, 1350, 80))],
    "a leg to nowhere": [fly("inbound", (0, 1500, 80))],
    "wind at the airspeed": [put("limits.wind_mps", 16)],
    "a gale": [put("limits.wind_mps", 60)],
    "no height": [put("devices.1.height_m", None)],
    "a leg of 400 km": [fly("inbound", (200_000, 0, 80), (0, 0, 80))],
    "a leg to the far side of the world": [fly("inbound", (19_000_000, 0, 80), (0, 0, 80))],
    "a sensor on the far side of the world": [put("devices.0.lon", 73.5), put("devices.0.lat", -35.9)],
    "a ring on the far side of the world": [put("uavs.0.lon", 73.5)],
    "an origin far away": [put("origin.lat", 0)],
    "a ring of 5000 km": [put("uavs.0.radius_m", 5e6)],
    "no bank": [put("limits.max_bank_deg", 1e-9)],
    "a ring in space": [put("uavs.0.altitude_m", 1e6)],
    "laps beyond counting": [put("uavs.0.sortie.laps", 10**400)],
}


@pytest.mark.parametrize("scenery", [[], EVERYTHING], ids=["flat", "terrain"])
@pytest.mark.parametrize("steps", ODD.values(), ids=ODD)
def test_an_odd_plan_fails(steps, scenery):
    assert failed(spoiled(*scenery, *steps))


def numbers(value, path=()):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from numbers(item, (*path, key))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from numbers(value[0], (*path, "0"))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield ".".join(path)


@pytest.mark.parametrize("extreme", [1e300, -1e300, 1e-300])
def test_an_extreme_number_anywhere_gets_an_answer(extreme):
    sound = spoiled(*EVERYTHING)
    sound.uavs[1].channel = sound.uavs[0].channel
    answers = []
    for path in numbers(sound.model_dump()):
        plan = sound.model_copy(deep=True)
        put(path, extreme)(plan)
        try:
            plan = PlanDocument.model_validate(plan.model_dump(warnings=False))
        except ValidationError:
            continue
        answers.append(results(plan))
    assert len(answers) > 15
    assert all(result.detail for answer in answers for result in answer.values())


def test_a_zone_that_crosses_itself_or_has_no_area_still_counts():
    plan = spoiled(hill())
    uav = plan.uavs[0]
    west, east, south, north = uav.lon - 0.01, uav.lon + 0.005, uav.lat - 0.01, uav.lat + 0.01
    for corners in (
        [(west, south), (east, north), (east, south), (west, north)],
        [(west, uav.lat), (east, uav.lat), (east, uav.lat), (west, uav.lat)],
    ):
        plan.no_fly = [Zone(name="odd", rings=[corners])]
        assert "no-fly zone 'odd'" in failed(plan)["ring zones"]
    plan.no_fly, plan.operating_area = [], plan.no_fly
    assert "leaves the operating area" in failed(plan)["ring zones"]
