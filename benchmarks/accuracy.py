"""Backtests on public sales files, and checks on synthetic demand: make accuracy SALES=FOLDER"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import SELLBY, WEEK, run
from scipy import stats

import sellby

COSTS = "--price 1 --cost 0.4"
PROTOCOLS = {
    "french_bakery.csv.zip": f"--exclude COUPE --top 12 --periods 10:00,12:00 --last 120 {COSTS} --order-cost 1",
    "yaz_restaurant.csv": "--last 182 --price 10 --cost 1",
    "korean_bakery.csv": f"--last 60 {COSTS} --order-cost 1",
    "square_item_details.csv": f"--last 40 {COSTS} --order-cost 1",
    "vegetables_kg.xlsx": f"--column item=单品编码 --column quantity=销量(千克) --last 90 {COSTS}",
    "m5_foods.csv": f"--last 28 {COSTS}",
}


def backtests(folder: Path) -> None:
    print(
        "| File | optimal | single | paper | last4 | Below the 90% point | 9 x lost + wasted | Seconds |\n"
        + "|---" * 8
        + "|"
    )
    for name, flags in PROTOCOLS.items():
        with tempfile.TemporaryDirectory() as out:
            seconds = run(SELLBY, "backtest", folder / name, *flags.split(), "--out", out, watch=False).seconds
            scores = pd.read_csv(Path(out, "backtest_summary.csv"), index_col="method")
            rows = pd.read_csv(Path(out, "backtest.csv")).query("method == 'optimal'")
        shares = " | ".join(
            f"{scores.share_of_hindsight[method]:.3f}" for method in ("optimal", "single", "paper", "last4")
        )
        below, loss = scores.below_p90["optimal"], (9 * rows.lost + rows.wasted).mean()
        print(f"| {name} | {shares} | {below:.1%} | {loss:.2f} | {seconds:.0f} |", flush=True)


def table(demand: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Sales lines from [item, day, period]."""
    item, day, period = (index.ravel() for index in np.indices(demand.shape))
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(24 * day + 8 + 3 * period, "h")
    more = {name: np.broadcast_to(values, demand.shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"date": when, "item": np.char.mod("item %04d", item), "quantity": demand.ravel(), **more})


def calibration(rng: np.random.Generator) -> None:
    draws = {
        "normal": lambda mean: rng.normal(mean, mean / 5),
        "lognormal": lambda mean: mean * rng.lognormal(0, 0.3, mean.shape),
        "gamma": lambda mean: rng.gamma(6, mean / 6),
        "weibull": lambda mean: mean * rng.weibull(2.5, mean.shape),
        "exponential": rng.exponential,
        "uniform": lambda mean: mean * rng.uniform(0.5, 1.5, mean.shape),
        "poisson": rng.poisson,
        "negative_binomial": lambda mean: rng.negative_binomial(8, 8 / (8 + mean)),
    }
    patterns = {"stationary": np.ones(100), "adaptive": np.resize(WEEK, 180) * np.linspace(1, 1.4, 180)}
    print(
        "\n| True family | K-S, stationary | Additivity, stationary | K-S, adaptive | Additivity, adaptive |\n"
        + "|---" * 5
        + "|"
    )
    for family, draw in draws.items():
        rates = []
        for model, pattern in patterns.items():
            mean = rng.uniform(10, 60, (1500, 1, 1)) * pattern[:, None] * [1, 0.7, 0.5]
            found = sellby.fit(table(np.round(draw(mean)).clip(0)), periods="10:00,13:00", demand=model, workers=2)
            rates += [
                found.fits[found.fits.family == family].rejected.mean(),
                1 - found.additivity.query("from_period == 1").holds.mean(),
            ]
        print(f"| {family} | {' | '.join(f'{rate:.1%}' for rate in rates)} |", flush=True)


def stationary(rng: np.random.Generator) -> None:
    cases = {
        "normal, three periods": rng.normal([30, 30, 10], [10, 10, 2], (12, 365, 3)),
        "Poisson(4) a day": rng.poisson(4, (40, 365, 1)),
    }
    for name, demand in cases.items():
        settings = {"price": 1, "cost": 0.4, "order_cost": 1 if demand.shape[2] > 1 else 0, "last": 120, "workers": 2}
        adaptive, fixed = (
            sellby.backtest(table(np.round(demand).clip(0)), demand=model, **settings)
            .scores.set_index("method")
            .profit["optimal"]
            for model in ("adaptive", "stationary")
        )
        print(
            f"\nStationary demand, {name}: adaptive earns {adaptive / fixed:.2%} of what stationary does.", flush=True
        )


def closed_loop(rng: np.random.Generator) -> None:
    """A hundred one-item shops follow their own plans, half of them starting from half the right order."""
    truth, stock = stats.norm(40, 10), np.resize([20.0, 45.0], 100)
    sales, sold_out = np.zeros((100, 200, 1)), np.zeros((100, 200, 1), bool)
    for day in range(200):
        demand = truth.rvs(100, random_state=rng).round().clip(0)
        sales[:, day, 0], sold_out[:, day, 0] = np.minimum(demand, stock), demand >= stock
        if day >= 4:
            seen = table(sales[:, : day + 1], sold_out=sold_out[:, : day + 1]).assign(store=lambda frame: frame["item"])
            stock = sellby.plan(seen, price=1, cost=0.4, runs=2).orders.order_up_to.to_numpy()
    errors = np.abs(stock / truth.ppf(0.6) - 1)
    print(f"\nClosed loop, 200 days: mean error {errors.mean():.1%}; {(errors < 0.06).sum()} of 100 shops within 6%.")


if __name__ == "__main__":
    if sys.argv[1:]:
        backtests(Path(sys.argv[1]))
    else:
        print("No folder of sales files was given, so only the synthetic checks run.", file=sys.stderr)
    for check in (calibration, stationary, closed_loop):
        check(np.random.default_rng(0))
