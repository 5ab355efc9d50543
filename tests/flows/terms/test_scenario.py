import numpy as np
import pytest

from flows.terms.scenario import read_scenario
from flows.text.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(period, terms="price = 5\ncost = 2"):
        (tmp_path / "s.toml").write_text(f"{terms}\n[[period]]\n{period.replace('; ', chr(10))}")
        return read_scenario(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("period", "sd"),
    [
        *(
            (f"family = '{name}'; mean = 400; sd = 80", 80)
            for name in ("normal", "lognormal", "gamma", "weibull", "uniform", "negative_binomial")
        ),
        ("family = 'poisson'; mean = 400", 20),
        ("family = 'exponential'; mean = 400", 400),
        ("family = 'gamma'; shape = 16; scale = 25", 100),
        ("family = 'normal'; mean = 400; sd = 0", 0),
        ("family = 'constant'; value = 400", 0),
        ("family = 'table'; values = [500, 300]; probabilities = [0.5, 0.5]", 100),
    ],
)
def test_each_family_has_the_stated_mean_and_sd(read, period, sd):
    chances = np.diff(read(period).demand.cdfs[0], prepend=0)
    units = np.arange(len(chances))
    assert (chances @ units, np.sqrt(chances @ (units - 400) ** 2)) == pytest.approx((400, sd), abs=0.05)


@pytest.mark.parametrize(
    ("period", "terms", "message"),
    [
        ("family = 'normal'; mean = 3", "price = 5\ncost = 2", "period 1: sd is missing"),
        ("family = 'normal'; mean = 3; sd = -1", "price = 5\ncost = 2", "period 1: sd must be"),
        ("family = 'cauchy'", "price = 5\ncost = 2", "family must be one of"),
        ("family = 'table'; values = [1, 2]; probabilities = [0.5, 0.4]", "price = 5\ncost = 2", "add up to 1"),
        ("family = 'poisson'; mean = 3; case_pack = 6", "price = 5\ncost = 2", "case_pack is not used"),
        ("family = 'poisson'; mean = 3", "price = 5", "cost is missing"),
        ("family = 'poisson'; mean = 3", "price = 5\ncost = 5", "cost must be"),
        ("family = 'poisson'; mean = 3", "price = 5\ncost = 2\npack = 6", "pack is not a key"),
        ("family = 'poisson'; mean = 3", "price = 5\ncost = 2\ndelivery_periods = [2]", "delivery_periods must be"),
    ],
)
def test_faults_name_the_place_and_the_cause(read, period, terms, message):
    with pytest.raises(InputError, match=message):
        read(period, terms)
