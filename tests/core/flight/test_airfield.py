import math

import numpy as np
import pytest
import shapely

from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.airfield import HeadingError
from support.routing import made_router


def final_m(router):
    return math.hypot(*router.airfield.final_m[:2])


def test_the_usual_airfield_takes_off_and_lands_along_the_heading():
    airfield = made_router(landing_deg=90).airfield
    assert airfield.takeoff_m == pytest.approx((300, 0, 40))
    assert airfield.final_m == pytest.approx((-700, 0, 40))


def test_a_shorter_final_is_used_where_the_usual_one_meets_a_zone():
    assert final_m(made_router(no_fly=[shapely.box(-2000, -2000, 2000, -790)])) == pytest.approx(600)


def test_a_longer_final_is_used_where_the_circle_must_clear_high_ground():
    """A glide of 700 m starts no higher than 60 m, and the ground beside it there is 45 m up."""
    router = made_router(lambda x_m, y_m: 45.0 * ((np.abs(x_m) > 90) & (np.abs(y_m + 650) < 130)))
    assert final_m(router) >= 900


def test_a_takeoff_into_a_dead_end_is_refused_at_once():
    alley = shapely.box(-600, -200, 600, 900) - shapely.box(-110, -200, 110, 450)
    with pytest.raises(HeadingError, match="no room to turn"):
        made_router(no_fly=[alley])


def test_with_no_landing_heading_the_takeoff_turns_away_from_a_zone():
    airfield = made_router(no_fly=[shapely.box(-2000, 250, 2000, 400)], landing_deg=None).airfield
    assert airfield.takeoff_m[1] < 250 - 155  # room for a whole turn
    assert airfield.final_m is None


def test_home_beside_a_zone_is_not_blamed_on_the_heading():
    with pytest.raises(UnsafePlanError, match="home is inside or within 95 m") as error:
        made_router(no_fly=[shapely.box(50, -50, 150, 50)])
    assert not isinstance(error.value, HeadingError)
