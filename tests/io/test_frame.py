import numpy as np
import pytest
from pyproj import Geod

from loiterplan_io.frame import LocalFrame, without_proj

GEOD = Geod(ellps="WGS84")
PLACES = {
    "antimeridian": (179.99, -17),
    "UTM edge": (6, 50),
    "Svalbard": (15, 78),
    "equator": (0.001, 0),
    "pole": (30, -89.9),
}


def points_near(place, count=200):
    rng = np.random.default_rng(0)
    return GEOD.fwd(
        np.full(count, place[0]),
        np.full(count, place[1]),
        rng.uniform(0, 360, count),
        rng.uniform(0, 15_000, count),
    )[:2]


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_distances_agree_with_the_geodesic(place):
    lon, lat = points_near(place)
    frame = LocalFrame.around(lon, lat)
    x_m, y_m = frame.to_metres(lon, lat)
    np.testing.assert_allclose(
        np.hypot(np.diff(x_m), np.diff(y_m)), GEOD.inv(lon[1:], lat[1:], lon[:-1], lat[:-1])[2], rtol=5e-6
    )
    assert GEOD.inv(lon, lat, *frame.to_degrees(x_m, y_m))[2].max() < 1e-6


def test_frame_bearings_become_true_ones_in_the_far_north():
    frame = LocalFrame(15, 78)
    true_deg = GEOD.inv(*map(float, frame.to_degrees(9000, 0)), *map(float, frame.to_degrees(9200, 200)))[0]
    assert abs(true_deg - 45) > 0.3
    assert 45 + frame.grid_north_deg(9000, 0) == pytest.approx(true_deg, abs=1e-4)


def test_a_stray_fix_does_not_drag_the_frame():
    lon, lat = points_near((8, 47))
    clean, dragged = LocalFrame.around(lon, lat), LocalFrame.around(np.append(lon, -120), np.append(lat, -30))
    assert GEOD.inv(clean.lon, clean.lat, dragged.lon, dragged.lat)[2] < 200


def test_geodesics_are_the_same_without_proj():
    lon, lat = np.array([179.999, -3.9, 20.0]), np.array([-16.8, 40.0, 78.2])
    frame = LocalFrame(-179.99, -16.7)

    def there_and_back():
        return np.array([*frame.to_metres(lon, lat), *frame.to_degrees([1e3, -2e4, 0], [5, 7e3, 0])])

    with without_proj():
        plain = there_and_back()
    assert np.allclose(plain, there_and_back(), rtol=0, atol=1e-7)
