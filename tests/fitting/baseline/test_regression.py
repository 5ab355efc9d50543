import numpy as np
import pytest
import statsmodels.api as sm

from fitting.baseline.parts.regression import regress
from fitting.baseline.tuning import TUNING
from tests.synthetic import weekly

DAYS = np.arange(280)
BLOCK, WEEKDAY = DAYS // 14, DAYS % 7


def test_slopes_are_those_of_a_poisson_glm_with_every_dummy_written_out():
    rng = np.random.default_rng(0)
    drivers = np.array([rng.normal(15, 5, 280), rng.random(280) < 0.2])
    demand = rng.poisson(60 * weekly(280) * np.linspace(1, 2, 280) * np.exp([0.02, 0.7] @ drivers)).astype(float)
    design = np.column_stack([*drivers, np.eye(20)[BLOCK], np.eye(7)[WEEKDAY][:, 1:]])
    glm = sm.GLM(demand, design, sm.families.Poisson()).fit(scale="X2")
    found = regress(demand, drivers, BLOCK, WEEKDAY, TUNING)
    assert found.used.all()
    assert found.slope == pytest.approx(glm.params[:2], rel=0.005)
    assert found.high - found.low == pytest.approx(np.ptp(glm.conf_int()[:2], axis=1), rel=0.15)


def test_intervals_cover_the_truth_and_useless_drivers_are_left():
    rng, covered, used = np.random.default_rng(1), [], []
    for _ in range(150):
        drivers = np.array([rng.normal(size=280), rng.normal(size=280).cumsum(), np.sin(DAYS / 58)])
        mean = 40 * np.exp(0.1 * drivers[0] + 0.5 * drivers[2]) * weekly(280) * rng.gamma(40, 1 / 40, 280)
        found = regress(rng.poisson(mean).astype(float), drivers[:2], BLOCK, WEEKDAY, TUNING)
        covered.append(found.low[0] <= 0.1 <= found.high[0])
        used.append(found.used)
    assert 0.92 <= np.mean(covered) <= 0.99
    assert np.mean(used, axis=0).tolist() == pytest.approx([1, 0], abs=0.03)


def test_what_cannot_be_told_has_no_figure_and_one_bulk_order_proves_nothing():
    demand = np.random.default_rng(2).poisson(50 * weekly(280)).astype(float)
    demand[100] = 5000
    found = regress(demand, np.array([np.ones(280), WEEKDAY == 5, DAYS == 100], float), BLOCK, WEEKDAY, TUNING)
    assert np.isnan(found.slope).tolist() == [True, True, False]
    assert not found.used.any()
