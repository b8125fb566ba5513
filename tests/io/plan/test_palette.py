import numpy as np
import pytest
from scipy.spatial.distance import pdist

from loiterplan_io.plan.palette import COLOURS, UNSERVED, flight_colours
from support.drawn_plans import drawn_plan

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


@pytest.mark.parametrize("vision", VISION)
def test_colours_stay_apart_for_colour_blind_readers(vision):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in (*COLOURS, UNSERVED)]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = (linear @ np.transpose(VISION[vision])).clip(0, 1) @ RGB_TO_XYZ.T / RGB_TO_XYZ.sum(axis=1)
    x, y, z = np.cbrt(xyz).T
    # In CIELAB, about 2 is just noticeable.
    assert pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min() > 15


def test_ten_aircraft_get_ten_colours():
    assert len(set(flight_colours(drawn_plan(20, 10)).values())) == 10


def test_neighbours_in_a_large_fleet_differ():
    grid = np.reshape(list(flight_colours(drawn_plan(200, 100)).values()), (10, 10))
    assert (grid[1:] != grid[:-1]).all()
    assert (grid[:, 1:] != grid[:, :-1]).all()
