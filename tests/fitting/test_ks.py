import numpy as np
import pytest
from scipy import special, stats
from statsmodels.stats.diagnostic import lilliefors

from fitting import ks
from fitting.estimate import try_family
from fitting.families import FAMILIES
from fitting.gamma_table import gamma_cdf, gamma_ppf
from fitting.samples import Samples, resolution_of

TRUE = [
    ("normal", stats.norm(30, 10)),
    ("normal", stats.norm(10, 1.1)),
    ("normal", stats.norm(2, 3)),
    ("lognormal", stats.lognorm(0.5, scale=20)),
    ("gamma", stats.gamma(3, scale=10)),
    ("gamma", stats.gamma(0.7, scale=6)),
    ("weibull", stats.weibull_min(2, scale=30)),
    ("exponential", stats.expon(scale=20)),
    ("uniform", stats.uniform(10, 40)),
    ("poisson", stats.poisson(4)),
    ("poisson", stats.poisson(0.5)),
    ("negative_binomial", stats.nbinom(5, 0.2)),
    ("negative_binomial", stats.nbinom(1, 0.1)),
]


def trial(family, values, cap=np.inf):
    rng, values = np.random.default_rng(1), np.asarray(values, float)
    recorded = np.minimum(values, cap)
    extras = resolution_of(recorded), rng.random(values.shape), np.zeros((len(values), 1))
    return try_family(FAMILIES[family], Samples(recorded, np.ones_like(values), values >= cap, *extras))


def whole(distribution, shape):
    return np.round(distribution.rvs(shape, random_state=np.random.default_rng(0))).clip(0)


@pytest.mark.parametrize("n", [30, 100])
@pytest.mark.parametrize(("family", "truth"), TRUE)
def test_a_true_family_is_rejected_about_5_percent_of_the_time(family, truth, n):
    assert 0.03 <= (trial(family, whole(truth, (4000, n))).test().p_value < 0.05).mean() <= 0.07


@pytest.mark.parametrize(("family", "truth"), [TRUE[index] for index in (0, 3, 4, 6, 7, 9, 11)])
def test_sell_outs_bias_neither_the_fit_nor_the_test(family, truth):
    found = trial(family, whole(truth, (2000, 100)), cap=np.round(truth.ppf(0.7)) + 1)
    assert 0.025 <= (found.test().p_value < 0.05).mean() <= 0.07
    assert FAMILIES[family].cdf(truth.ppf(0.9), *np.median(found.parameters, axis=0)) == pytest.approx(
        truth.cdf(truth.ppf(0.9)), abs=0.015
    )


@pytest.mark.parametrize(
    ("family", "truth"),
    [("normal", stats.gamma(3, scale=10)), ("poisson", stats.nbinom(5, 0.2)), ("negative_binomial", stats.norm(30, 2))],
)
def test_a_wrong_family_is_mostly_rejected(family, truth):
    assert (trial(family, whole(truth, (1000, 100))).test().p_value < 0.05).mean() >= 0.7


@pytest.mark.parametrize(
    ("family", "peer", "known", "truth"),
    [
        ("normal", stats.norm, {}, stats.norm(30, 6)),
        ("lognormal", stats.lognorm, {"loc": 0}, stats.gamma(6, scale=5)),
        ("gamma", stats.gamma, {"loc": 0}, stats.gamma(1.5, scale=5)),
        ("weibull", stats.weibull_min, {"loc": 0}, stats.gamma(4, scale=5)),
        ("exponential", stats.expon, {"loc": 0}, stats.gamma(1.1, scale=5)),
        ("uniform", stats.uniform, {}, stats.uniform(10, 30)),
    ],
)
def test_continuous_data_agrees_with_scipy(family, peer, known, truth):
    rng, resamples = np.random.default_rng(3), 299 if family == "weibull" else 4999
    sample = truth.rvs(80, random_state=rng)
    theirs = stats.goodness_of_fit(peer, sample, known_params=known, statistic="ks", n_mc_samples=resamples, rng=rng)
    ours = trial(family, [sample]).test()
    assert ours.statistic[0] == pytest.approx(theirs.statistic, abs=1e-4)
    assert ours.p_value[0] == pytest.approx(theirs.pvalue, abs=0.015 + 1.2 / np.sqrt(resamples))


@pytest.mark.parametrize("n", [10, 40, 100, 800])
@pytest.mark.parametrize(
    ("family", "name", "truth"), [("normal", "norm", stats.norm()), ("exponential", "exp", stats.expon())]
)
def test_agrees_with_lilliefors(family, name, truth, n):
    samples = truth.rvs((40, n), random_state=np.random.default_rng(n))
    distance, p = ks.test_continuous(FAMILIES[family], samples)
    theirs = np.array([lilliefors(sample, dist=name) for sample in samples])
    assert distance == pytest.approx(theirs[:, 0])
    assert p == pytest.approx(theirs[:, 1], abs=0.04)


def test_negative_binomial_is_near_scipys_maximum_likelihood():
    sample = whole(stats.nbinom(3, 0.15), 300)
    mean, dispersion = trial("negative_binomial", [sample]).parameters[0]
    sizes = np.linspace(1, 8, 1400)
    likelihood = [stats.nbinom.logpmf(sample, size, size / (size + sample.mean())).sum() for size in sizes]
    assert (mean, 1 / dispersion) == pytest.approx((sample.mean(), sizes[np.argmax(likelihood)]), rel=0.01)


def test_gamma_tables_match_the_exact_functions():
    rng = np.random.default_rng(0)
    shape, chance = np.exp(rng.uniform(-3, 10, 5000)), rng.random(5000)
    assert gamma_cdf(shape, special.gammaincinv(shape, chance)) == pytest.approx(chance, abs=3e-4)
    assert special.gammainc(shape, gamma_ppf(shape, chance)) == pytest.approx(chance, abs=3e-4)
