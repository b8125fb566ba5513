import numpy as np
import pytest
import shapely

from loiterplan_io.frame import LocalFrame
from loiterplan_io.zones.cutting import Square
from loiterplan_io.zones.model import Feature
from support.zone_files import away, frame, read


@pytest.mark.parametrize("origin", [(7, 46), (179.999, -17), (-180, 71), (20, 89.97)])
def test_a_widened_line_holds_all_within_its_radius_and_little_more(origin):
    local, rng = LocalFrame(*origin), np.random.default_rng(0)
    line_m = shapely.segmentize(shapely.LineString(np.cumsum(rng.uniform(-150, 150, (30, 2)), axis=0)), 10)
    line = shapely.LineString(np.column_stack(local.to_degrees(*shapely.get_coordinates(line_m).T)))
    (parts,) = Square(local, np.zeros(2), 5000).cut(read(frame(line), buffer_m=400).features)
    gaps_m = shapely.distance(shapely.points(shapely.get_coordinates(shapely.segmentize(parts, 3))), line_m)
    assert gaps_m.min() > 399.9 and gaps_m.max() < 401


def test_a_circle_centred_far_outside_the_square_still_reaches_in():
    circle = Feature("wide", shapely.Point(away((7, 46), 60, 55_000)), 55_500)
    ((part,),) = Square(LocalFrame(7, 46), np.zeros(2), 2000).cut([circle])
    assert part.exterior.distance(shapely.Point(0, 0)) == pytest.approx(500, abs=1)


def test_an_area_across_the_antimeridian_has_no_crack():
    features = read(frame(shapely.box(179.99, -17.01, -179.99, -16.99))).features
    ((part,),) = Square(LocalFrame(179.995, -17), np.zeros(2), 5000).cut(features, keep_out=False)
    assert part.area == pytest.approx(2130 * 2213, rel=1e-3) and not part.interiors
