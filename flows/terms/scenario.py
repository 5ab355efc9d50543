"""Plan from stated distributions: a scenario file, or scipy distributions."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fitting.distributions import Parametric, Tabulated
from fitting.families import FAMILIES
from flows.terms.checks import number, numbers
from flows.terms.item_terms import WITHIN_A_CYCLE, constraints_of, keeping_of
from flows.terms.settings import Settings
from flows.terms.toml_files import read_toml
from flows.text.errors import InputError
from flows.text.messages import say
from planner.batch import Problem
from planner.demand import Distribution, cdf_in_steps, on_grid
from planner.keeping.goods import KEPT_CELLS, Goods
from planner.keeping.long_run import Repeating
from planner.terms import Constraints, Costs, Keeping, TermsError

Value = TypeVar("Value")
CELLS = 8192  # one stated problem can afford a finer grid than a shop's many
TERMS = [each.name for kind in (Costs, Constraints) for each in fields(kind)]
KEPT_TERMS = [*(name for name in TERMS if name not in WITHIN_A_CYCLE), *(each.name for each in fields(Keeping))]


def stated(
    periods: Sequence[Distribution | float], costs: Costs, constraints: Constraints, step: float | None = None
) -> Problem:
    """Demand is in whole units, or in steps of `step`; a range too wide for that gets a coarser grid."""
    if not periods:
        raise TermsError("at least one period's demand is needed")
    if step is not None and not step > 0:
        raise TermsError(f"step must be above 0; got {step}")
    constraints.lags(len(periods))
    demand = [Tabulated.of(np.array([each])) if isinstance(each, int | float) else each for each in periods]
    return Problem(on_grid(demand, constraints, unit=step or 1, cells=CELLS), costs, constraints)


def _take(period: dict[str, object], key: str, parse: Callable[[object], Value]) -> Value:
    if key not in period:
        raise ValueError(say("{key} is missing", key=key))
    value = period.pop(key)
    try:
        return parse(value)
    except ValueError as error:
        raise ValueError(say("{key} {error}; got {value}", key=key, error=error, value=repr(value))) from None


def _table(period: dict[str, object], family: str) -> Tabulated:
    values = np.array(_take(period, "values", numbers(0)))
    if family == "empirical" and "probabilities" not in period and len(values):
        return Tabulated.of(values)
    chances = np.array(_take(period, "probabilities", numbers(0)))
    if len(values) != len(chances) or abs(chances.sum() - 1) > 1e-3:
        raise ValueError(
            say(
                "there must be a probability for each value, and they must add up to 1; got {count} adding up to"
                " {chances:g}",
                count=len(chances),
                chances=chances.sum(),
            )
        )
    return Tabulated.of(values, chances)


def _parametric(period: dict[str, object], name: str) -> Parametric | Tabulated:
    """A period's distribution, by mean and sd, or by the parameters that fits.csv gives."""
    family = FAMILIES[name]
    if set(period) == set(family.parameters) != {"mean", "sd"} and len(period) > 1:
        signed = ("log_mean", "low", "high")
        theta = [
            _take(period, key, number() if key in signed else number(0 if key == "dispersion" else 1e-12))
            for key in family.parameters
        ]
        if name == "uniform" and theta[0] >= theta[1]:
            raise ValueError(say("low must be below high"))
        return Parametric(name, tuple(theta))
    mean, two = _take(period, "mean", number(0)), len(family.parameters) > 1
    own_sd = mean**0.5 if name == "poisson" else mean
    sd = _take(period, "sd", number(0)) if two or "sd" in period else own_sd
    if not two and abs(sd - own_sd) > 0.01 * own_sd:
        raise ValueError(
            say(
                "the {name} family with this mean has sd {own_sd:g}; got {sd:g}. Leave sd out, or take another family",
                name=name,
                own_sd=own_sd,
                sd=sd,
            )
        )
    if sd == 0 or (mean == 0 and name not in ("normal", "uniform")):
        return Tabulated.of(np.array([np.floor(mean + 0.5) if mean % 1 == 0.5 else mean]))
    if name == "negative_binomial" and sd**2 < mean:
        raise ValueError(
            say(
                "sd must be at least the root of the mean ({mean:g}) for this family; got {sd:g}", mean=mean**0.5, sd=sd
            )
        )
    return Parametric(
        name, tuple(float(each) for each in family.from_moments(np.array(float(mean)), np.array(float(sd))))
    )


def _distribution(period: dict[str, object]) -> Distribution:
    family = _take(period, "family", str).lower()
    found: Distribution
    if family in ("table", "empirical"):
        found = _table(period, family)
    elif family == "constant":
        found = Tabulated.of(np.array([_take(period, "value" if "value" in period else "mean", number(0))]))
    elif family in FAMILIES:
        found = _parametric(period, family)
    else:
        raise ValueError(
            say(
                'family must be one of {families}, constant, empirical or table; got "{family}"',
                families=", ".join(FAMILIES),
                family=family,
            )
        )
    if period:
        raise ValueError(say("{period} is not used by this family", period=", ".join(period)))
    return found


def _distributions(path: Path, kind: str, tables: object) -> list[Distribution]:
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        each = say("for each period") if kind == "period" else say("for every day, or seven from Monday")
        raise InputError(
            "{path}: there is no demand. Add a [[{kind}]] table {each}, with family, mean and sd.",
            path=path,
            kind=kind,
            each=each,
        )
    distributions = []
    for index, table in enumerate(tables, 1):
        try:
            distributions.append(_distribution(table))
        except ValueError as error:
            raise InputError(
                "{path}, {kind} {index}: {error}. Correct the file.", path=path, kind=kind, index=index, error=error
            ) from None
    return distributions


def _repeating(days: list[Distribution], goods: Goods) -> Repeating:
    if len(days) not in (1, 7):
        raise ValueError(say("there must be one [[day]] table, or seven from Monday; got {count}", count=len(days)))
    widest = max(days, key=lambda day: day.ppf(np.array([0.997]))[0])
    goods = replace(goods, step=on_grid([widest], goods.constraints, unit=goods.step, cells=KEPT_CELLS).step)
    return Repeating(goods, [cdf_in_steps(day, goods.step) for day in days])


def read_scenario(path: Path) -> Problem | Repeating:
    """One with a shelf life, or with [[day]] tables, is of goods that keep."""
    values = read_toml(path)
    kind, keys = ("day", KEPT_TERMS) if "shelf_life" in values or "day" in values else ("period", TERMS)
    tables, step = values.pop(kind, None), values.pop("step", None)
    if unknown := [key for key in values if key not in keys]:
        which = say("a scenario") if kind == "period" else say("a scenario for goods that keep")
        raise InputError(
            "{path}: {unknown} is not a key of {which}. The keys are {keys}, step and [[{kind}]].",
            path=path,
            unknown=unknown[0],
            which=which,
            keys=", ".join(keys),
            kind=kind,
        )
    if missing := [key for key in ("price", "cost", "shelf_life") if key in keys and key not in values]:
        raise InputError(
            "{path}: {missing} is missing. Add it above the first [[{kind}]].", path=path, missing=missing[0], kind=kind
        )
    distributions = _distributions(path, kind, tables)
    terms = Settings().changed(values, place=lambda key: f"{path}: {key}")
    try:
        costs = Costs(**{each.name: getattr(terms, each.name) for each in fields(Costs)})
        unit = None if step is None else _take({"step": step}, "step", number(0.001))
        if keeping := keeping_of(terms):
            return _repeating(distributions, Goods(costs, constraints_of(terms), keeping, unit or 1))
        return stated(distributions, costs, constraints_of(terms), unit)
    except ValueError as error:
        raise InputError("{path}: {error}. Correct the file.", path=path, error=error) from None
