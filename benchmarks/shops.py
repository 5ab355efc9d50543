"""Synthetic shops, each with one thing that a forecast can get wrong. Every one is sales lines and their settings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from measure import WEEK

Shop = tuple[pd.DataFrame, dict[str, Any]]
START = pd.Timestamp("2021-01-04")  # a Monday


def table(mean: np.ndarray, rng: np.random.Generator, *, items: int = 0, spread: float = 0.12) -> pd.DataFrame:
    """From the mean by [series, day]. With `items`, each store has so many series."""
    sold = rng.poisson(mean * rng.gamma(spread**-2, spread**2, mean.shape))
    series, day = (index.ravel() for index in np.indices(mean.shape))
    store, item = np.divmod(series, items or len(mean))
    lines = {"date": START + pd.to_timedelta(day, "D"), "store": store.astype(str), "item": item.astype(str)}
    return pd.DataFrame(lines | {"quantity": sold.ravel()})


def weekly(series: int, days: int, rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(3.3, 0.8, (series, 1)) * np.resize(WEEK, days)


def steady(rng: np.random.Generator) -> Shop:
    """Nothing to learn, and ten drivers that mean nothing: noise, slow waves and rare flags."""
    days = 500
    waves = rng.normal(size=(4, days)).cumsum(1)
    columns = [*rng.normal(size=(3, days)), *waves, *(1 * (rng.random((3, days)) < 0.1))]
    drivers = pd.DataFrame({f"driver {index}": column.round(2) for index, column in enumerate(columns)})
    drivers.insert(0, "date", pd.date_range(START, periods=days))
    return table(weekly(20, days, rng), rng), {"drivers": drivers, "country": "FR"}


def weather(rng: np.random.Generator) -> Shop:
    """Ice cream follows the temperature, over a season of its own, and each item has weeks at half price."""
    days = np.arange(500)
    warmth = 12 - 10 * np.cos(2 * np.pi * days / 365) + rng.normal(0, 4, len(days))
    offer = (rng.random((8, len(days) // 7 + 1)) < 0.12).repeat(7, axis=1)[:, : len(days)]
    mean = weekly(8, len(days), rng) * np.exp(0.03 * warmth + 0.4 * np.sin(2 * np.pi * days / 365)) * (1 + 1.5 * offer)
    drivers = pd.DataFrame({"date": pd.date_range(START, periods=len(days)), "warmth": warmth.round(1)})
    return table(mean, rng).assign(price=np.where(offer, 1.0, 2.0).ravel()), {"drivers": drivers}


def accidents(rng: np.random.Generator) -> Shop:
    """Bulk orders, street parties, jumps to a new level, absences, and a Sunday cake that strays into the week."""
    mean = weekly(18, 500, rng)
    for series, start in enumerate(rng.integers(150, 450, 6)):
        mean[series, start:] *= 3
        mean[series + 6, start - 60 : start] *= 0.002
    mean[12:14] *= (np.arange(500) % 7 == 6) | (np.arange(500) % 97 < 3)
    mean *= np.where(rng.random(mean.shape) < 0.005, 12, 1) * np.where(rng.random(500) < 0.01, 2.5, 1)
    return table(mean, rng), {}


def peaks(rng: np.random.Generator) -> Shop:
    """Four years of New Year's Eves, a town fair, paydays, promotions, and items with seasons of their own."""
    dates = pd.date_range(START, periods=1480)
    mean = weekly(8, len(dates), rng)
    mean[:, (dates.month == 12) & (dates.day == 31)] = 4 * mean.mean(1, keepdims=True)
    mean[:2, (dates.month == 9) & (dates.day_of_week == 5) & (dates.day <= 7)] *= 5
    mean[:, dates.day == 25] *= 1.4
    mean[4:] *= 1 + 3 * np.exp(-(((dates.day_of_year.to_numpy() - rng.uniform(60, 300, (4, 1))) / 15) ** 2))
    on_offer = np.flatnonzero(rng.random(len(dates)) < 0.02)
    mean[3, on_offer] *= 2
    return table(mean, rng), {"calendar": pd.DataFrame({"date": dates[on_offer], "kind": "promotion", "item": "3"})}


def openings(rng: np.random.Generator) -> Shop:
    """A chain whose items have weeks of their own, and which opens a store every three weeks."""
    lean = np.tile(rng.lognormal(0, 0.4, (4, 7)), (12, 43))
    mean = weekly(48, 301, rng) * lean * (np.arange(301) >= 21 * (np.arange(48)[:, None] // 4))
    return table(mean, rng, items=4), {}


SHOPS: dict[str, Callable[[np.random.Generator], Shop]] = {
    shop.__name__: shop for shop in (steady, weather, accidents, peaks, openings)
}
