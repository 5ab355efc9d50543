import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fitting.additivity import check_additivity
from fitting.families import FAMILIES
from fitting.fit import SeriesHistory, fit_periods

MEANS = np.array([[30], [20], [10]])


def fitted(samples):
    histories = [
        SeriesHistory(np.round(each).clip(0), np.zeros(each.shape, bool), key)
        for key, each in enumerate(np.asarray(samples, float))
    ]
    fits = fit_periods(histories, alpha=0.05, seed=0)
    return fits, check_additivity(fits, histories, alpha=0.05, seed=0)


def test_the_lowest_aic_among_those_not_rejected_is_chosen():
    fits, _ = fitted(np.random.default_rng(0).poisson(4, (60, 1, 200)))
    for (fit,) in fits:
        passed = {each.family: each.aic for each in fit.candidates if each.p_value >= 0.05}
        assert fit.distribution.family == min(passed, key=passed.get, default="empirical")
        assert len(fit.candidates) == 8
    assert np.mean([fit.distribution.family == "poisson" for (fit,) in fits]) > 0.6


def test_leaving_out_needless_tests_changes_no_choice():
    rng = np.random.default_rng(0)
    samples = [rng.poisson(rng.uniform(1, 60), 80) for _ in range(30)] + [
        rng.gamma(3, 9, 80).round(1) for _ in range(30)
    ]
    samples += [rng.poisson(rng.choice([5, 60], 80)) for _ in range(5)]
    histories = [
        SeriesHistory(np.array([each], float), rng.random((1, 80)) < 0.1, key) for key, each in enumerate(samples)
    ]
    full, quick = (fit_periods(histories, alpha=0.3, seed=0, every_test=every) for every in (True, False))
    for (one,), (other,) in zip(full, quick, strict=True):
        assert (one.distribution.family, one.distribution.parameters) == (
            other.distribution.family,
            other.distribution.parameters,
        )
        assert one.chances.tolist() == other.chances.tolist() and set(other.candidates) <= set(one.candidates)
    assert {len(fit.candidates) for (fit,) in quick} == {1, 6, 8}


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.floats(0.01, 900), st.sampled_from([0, 1e-9, 0.01, 0.5, 4]))
def test_the_cdf_of_counts_is_scipys_however_it_is_worked_out(mean, dispersion):
    truth = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean)) if dispersion > 1e-6 else stats.poisson(mean)
    family, theta = FAMILIES["negative_binomial"], np.array([mean, dispersion])
    for counts in (np.arange(-1.0, 1200), np.arange(-1.0, 9), np.arange(0.0, 5000, 40)):
        assert family.cdf(counts, *theta) == pytest.approx(truth.cdf(counts), abs=1e-6)
        assert family.cdf(counts, *theta[:, None]) == pytest.approx(truth.cdf(counts), abs=1e-6)


def test_the_fallback_is_the_sample_and_says_so():
    (((fit,),), _) = fitted([[[10, 11, 50, 52] * 25]])
    assert (fit.distribution.family, "rejected" in fit.note) == ("empirical", True)
    assert fit.distribution.cdf(np.array([9, 10, 30, 52])).tolist() == [0, 0.25, 0.5, 1]


@pytest.mark.parametrize(
    ("sample", "family", "median"), [([7] * 30, "constant", 7), ([0] * 30, "constant", 0), ([3, 9, 5], "empirical", 5)]
)
def test_histories_that_cannot_be_tested(sample, family, median):
    (((fit,),), _) = fitted([[sample]])
    assert (fit.distribution.family, fit.distribution.ppf(np.array(0.5)), fit.candidates) == (family, median, ())
    assert fit.note


@pytest.mark.parametrize("kind", ["normal", "poisson", "overdispersed"])
def test_independent_periods_fail_about_5_percent_of_the_time(kind):
    rng, shape = np.random.default_rng(1), (1200, 3, 60)
    draws = {
        "normal": rng.normal(MEANS, MEANS / 4, shape),
        "poisson": rng.poisson(MEANS / 5, shape),
        "overdispersed": rng.negative_binomial(2, 2 / (2 + MEANS), shape),
    }
    tests = [verdict.tests[0] for verdict in fitted(draws[kind])[1]]
    rates = np.mean([(test.independence_p < 0.05, test.sum_ks_p < 0.05, not test.holds) for test in tests], axis=0)
    assert ((rates >= 0.03) & (rates <= 0.07)).all(), rates
    assert ("closed_form" in {test.method for test in tests}) == (kind != "overdispersed")


def test_a_shared_factor_is_found_and_measured():
    rng = np.random.default_rng(2)
    scores = 0.7 * rng.normal(size=(1, 1500)) + np.sqrt(1 - 0.49) * rng.normal(size=(3, 1500))
    (verdict,) = fitted([3 * MEANS * (1 + 0.25 * scores)])[1]
    assert [test.holds for test in verdict.tests] == [False, False]
    assert verdict.tests[0].sum_ks_p < 0.01
    assert verdict.loadings == pytest.approx([0.7] * 3, abs=0.06)
