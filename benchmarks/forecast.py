"""The forecast's cost and calibration on public sales, and what useless drivers cost: make accuracy SALES=FOLDER"""

import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from statistics import fmean
from typing import Any

import holidays
import numpy as np
import pandas as pd
from shops import steady

import sellby
from flows.backtest import run_backtest
from flows.chain.groups import FEWEST_STORES
from flows.engine.runner import Runner
from flows.terms.settings import Settings

FILES: dict[str, tuple[int, dict[str, Any]]] = {
    "german_chain.csv.zip": (182, {"country": "DE-BW"}),
    "florist.csv": (300, {"country": "DE-BY"}),
    "french_bakery.csv.zip": (240, {"country": "FR", "exclude": "COUPE", "top": 12, "periods": 1}),
    "yaz_restaurant.csv": (182, {}),
}
YAZ_COUNTRY = "DE-BW"  # only to say which of its days lie beside a holiday


def replay(path: Path, more: dict[str, Any]) -> str:
    last, values = FILES[path.name]
    with Runner(1, None) as runner:
        result = run_backtest(path, Settings().changed({"price": 10, "cost": 1} | values | more), runner, last=last)
    rows = [row for row in result.rows if row.method == "optimal"]
    country, _, region = values.get("country", YAZ_COUNTRY).partition("-")
    off, day = holidays.country_holidays(country, region or None), timedelta(1)
    below = [(row.cycle_start, row.below[-1]) for row in rows if row.below]
    beside = [share for when, share in below if when not in off and (when - day in off or when + day in off)]
    cost = fmean(9 * row.outcome.lost + row.outcome.wasted for row in rows)
    shares = f"{fmean(share for _, share in below):.1%} | {fmean(beside):.1%} of {len(beside):,}"
    return f"| {path.name} | {', '.join(more)} | {cost:.2f} | {shares} |"


def in_groups(path: Path) -> str:
    """What a chain loses if its stores borrow only within groups as small as `plan` ever makes them."""
    (last, values), sales, costs = FILES[path.name], pd.read_csv(path, dtype={"store": str}), []
    stores = sorted(set(sales["store"]))
    for group in np.array_split(stores, len(stores) // FEWEST_STORES):
        settings = Settings().changed({"price": 10, "cost": 1} | values)
        result = run_backtest(sales[sales["store"].isin(group)], settings, Runner(1), last=last)
        costs += [9 * row.outcome.lost + row.outcome.wasted for row in result.rows if row.method == "optimal"]
    return f"| {path.name} | groups of {FEWEST_STORES} or so stores | {fmean(costs):.2f} | | |"


def useless_drivers(seed: int) -> tuple[float, float, float]:
    """Profit with the drivers and a country, with neither, and with no calendar at all to learn from."""
    sales, settings = steady(np.random.default_rng(seed))
    weekdays = sales.assign(
        item=sales["item"] + sales.date.dt.day_name(), date=sales.date.dt.to_period("W").dt.start_time
    )
    runs = (
        (sales, settings | {"last": 182}),
        (sales, {"last": 182}),
        (weekdays, {"last": 26, "cycle": "week", "demand": "stationary"}),
    )
    first, second, third = (
        sellby.backtest(each, price=1, cost=0.4, **more).scores.set_index("method").share_of_hindsight["optimal"]
        for each, more in runs
    )
    return first, second, third


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        if sys.argv[1:]:
            folder = Path(sys.argv[1])
            cases = [(folder / name, more) for name in FILES for more in ({}, {"lead_days": 6})]
            cases.insert(2, (cases[0][0], {"drivers": folder / "german_chain_drivers.csv.zip"}))
            print("| File | With | 9 x lost + wasted | Below the 90% point | Beside holidays |\n" + "|---" * 5 + "|")
            for line in pool.map(replay, *zip(*cases, strict=True)):
                print(line, flush=True)
            print(in_groups(cases[0][0]))
        offered, plain, ideal = np.mean(list(pool.map(useless_drivers, range(4))), axis=0)
    print(
        f"\nSteady synthetic sales, given a country and ten useless drivers: {offered / plain:.2%} of the profit with"
        f" neither, and {offered / ideal:.2%} of that from a stationary fit to each weekday."
    )
