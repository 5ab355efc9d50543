import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

from fitting.additivity import Additivity
from fitting.autocorrelation import ljung_box
from fitting.distributions import Parametric
from fitting.fit import PeriodFit
from fitting.widening import cycle_demand
from planner.batch import Problem
from planner.demand import Demand, on_grid
from planner.plan import solve_all
from planner.terms import Constraints, Costs


@pytest.mark.parametrize("n", [12, 140])
def test_ljung_box_is_that_of_statsmodels(n):
    gaps = np.random.default_rng(n).normal(3, 1, n)
    found = ljung_box(gaps)
    assert found[2:] == pytest.approx(acorr_ljungbox(gaps, lags=[found.lags]).iloc[0].tolist())


def test_ljung_box_tests_nothing_on_few_or_equal_gaps():
    assert ljung_box(np.arange(9.0)).p_value is ljung_box(np.ones(50)).p_value is None


@pytest.mark.parametrize("variance", [0.02, 0.2])
def test_a_widened_total_is_that_of_a_simulated_shared_factor(variance):
    rng = np.random.default_rng(0)
    draws = rng.poisson([80, 40], (200_000, 2))
    fits = [
        PeriodFit(Parametric("poisson", (mean,)), (), "", draws[:99, t], np.zeros(0), 1)
        for t, mean in enumerate((80, 40))
    ]
    wide = cycle_demand(fits, Additivity(()), variance)
    demand = Demand(on_grid(wide.periods, Constraints()).cdfs, loadings=wide.loadings)
    total = solve_all([Problem(demand, Costs(2, 1))])[0].total_cdf
    simulated = draws.sum(1) * rng.lognormal(-variance / 2, variance**0.5, len(draws))
    points = [0.1, 0.5, 0.9]
    assert total.searchsorted(points) == pytest.approx(np.quantile(simulated, points), rel=0.03)
