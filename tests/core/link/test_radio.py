import numpy as np
import pytest

from loiterplan_core.link.radio import Radio
from loiterplan_core.monitor.refine.link import link_of, needed_mw
from support.cases import power_mw, problem_of


def test_the_paper_setting_needs_the_published_powers():
    radio = Radio()
    assert radio.needed_mw(0, [100, 150]) == pytest.approx([8.86, 19.9], abs=0.04)
    assert radio.reach_m(100) == pytest.approx(118, abs=1)


@pytest.mark.parametrize(
    "radio", [Radio(), Radio(path_loss_exponent=2.7, los_a=4.88, los_b=0.43, margin_db=6)]
)
def test_both_forms_of_the_model_agree_with_the_equations(radio):
    across_m, up_m = np.random.default_rng(0).uniform(1, 900, (2, 300))
    expected = power_mw(radio, across_m, up_m)
    link = link_of(problem_of([(0, 0)], 1, radio=radio))
    np.testing.assert_allclose(radio.needed_mw(across_m, up_m), expected, rtol=1e-9)
    np.testing.assert_allclose(
        [needed_mw(link, a * a, u, 1.0) for a, u in zip(across_m, up_m, strict=True)], expected, rtol=2e-4
    )


def test_an_aircraft_below_the_sensor_is_never_flattered():
    radio, across_m = Radio(los_a=4.88, los_b=0.43), np.linspace(1, 3000, 200)
    needed = radio.needed_mw(across_m, -40.0)
    assert np.all(needed >= power_mw(radio, across_m, -40.0) * (1 - 1e-12))
    assert np.all(np.diff(needed) > 0)


def test_power_is_the_lowest_setting_that_suffices():
    radio = Radio(max_power_mw=100, min_power_mw=2, power_step_db=10)
    assert radio.settable_mw([0.1, 2, 2.01, 9.9, 10.1, 100]) == pytest.approx([2, 2, 10, 10, 100, 100])
