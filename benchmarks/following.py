"""Shops that follow their plans, on public sales files and on synthetic demand: make accuracy SALES=FOLDER"""

import io
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measure import WEEK
from scipy import stats

import sellby
from flows.backtest import run_backtest
from flows.engine.runner import Runner
from flows.nightly import run_workspace
from flows.terms.settings import Settings
from flows.workspace.create import create
from flows.workspace.sales.intake import keep

COSTS = (0.4, 0.6)
FRENCH = {"exclude": "COUPE", "top": 12, "order_cost": 1, "last": 120}
FOLLOWED = [
    ("french_bakery.csv.zip", {**FRENCH, "periods": "10:00,12:00"}, ("stock", "sales")),
    ("french_bakery.csv.zip", {**FRENCH, "periods": 1}, ("stock", "sales")),
    ("yaz_restaurant.csv", {"last": 182}, ("stock",)),
]
DEFAULTS = [
    ("french_bakery.csv.zip", {}, 120, "stock"),
    ("yaz_restaurant.csv", {"price": 1}, 182, "stock"),
]
FIRST_DAY = pd.Timestamp("2024-01-01")  # a Monday
HISTORY, NIGHTS, CHANGE, JUDGED = 56, 90, 20, 28  # days before the first plan; nights; before demand moves; the last
MEANS = np.geomspace(20, 120, 20)
NAMES = [f"item {index:02}" for index in range(len(MEANS))]
SPREAD = 0.2  # demand's standard deviation over its mean
Stocking = Callable[[np.ndarray, np.random.Generator], np.ndarray]  # what goes on the shelf, given the plan's orders


def followed(folder: Path) -> None:
    print("| Sales | Periods | `--follow` | Cost 40% | Cost 60% |\n" + "|---" * 5 + "|")
    for name, settings, records in FOLLOWED:
        sales = sellby.read_sales(folder / name)
        for follow in records:
            results = (sellby.backtest(sales, follow=follow, price=1, cost=cost, **settings) for cost in COSTS)
            shares = (f"{each.scores.set_index('method').share_of_informed['optimal']:.3f}" for each in results)
            print(f"| {name} | {settings.get('periods', 1)} | {follow} | {' | '.join(shares)} |", flush=True)


def with_defaults(folder: Path) -> None:
    """What a shop gets that gives a cost and nothing else, and follows the plans for all its items."""
    print("\n| Sales | `--follow` | sellby | Rule of thumb | Waste, against the rule's |\n" + "|---" * 5 + "|")
    for name, costs, last, follow in DEFAULTS:
        checked = Settings().changed(costs | {"cost_ratio": 0.4})
        result = run_backtest(folder / name, checked, Runner(1), last=last, follow=follow)
        ours = [row.outcome for row in result.rows if row.method == "optimal"]
        thumb, best = (
            [row.outcome for row in result.informed if row.method == method] for method in ("last4", "hindsight")
        )
        shares = (sum(each.profit for each in side) / sum(each.profit for each in best) for side in (ours, thumb))
        waste = sum(each.wasted for each in ours) / sum(each.wasted for each in thumb) - 1
        print(f"| {name} | {follow} | {' | '.join(f'{share:.3f}' for share in shares)} | {waste:+.0%} |", flush=True)


def grocer(folder: Path) -> None:
    found = sellby.plan(folder / "fresh_grocer.csv.zip", price=1, cost=0.4, runs=2).sell_outs.astype({"date": str})
    labels = pd.read_csv(folder / "fresh_grocer_labels.csv.zip", dtype={"store": str, "item": str})
    flagged = labels.merge(found, how="left", on=["store", "item", "date"]).chance.notna()
    evenings, never = flagged[labels.out_all_evening == 1].mean(), flagged[labels.hours_out == 0].mean()
    print(f"\nGrocer: {evenings:.1%} of evenings out of stock found; {never:.1%} of days never out flagged.")


def _totals(sold: np.ndarray, first: int) -> pd.DataFrame:
    """From [day, item]."""
    day, item = (index.ravel() for index in np.indices(sold.shape))
    dates = FIRST_DAY + pd.to_timedelta(first + day, "D")
    return pd.DataFrame({"date": dates, "item": np.array(NAMES)[item], "quantity": sold.ravel().astype(int)})


def _demand(change: float) -> tuple[np.ndarray, np.ndarray]:
    """[day, item]: the means, and what was wanted."""
    days = np.arange(HISTORY + NIGHTS)
    mean = MEANS * (WEEK[days % 7] * np.where(days >= HISTORY + CHANGE, change, 1))[:, None]
    return mean, np.random.default_rng(0).normal(mean, SPREAD * mean).round().clip(0)


def _nights(demand: np.ndarray, stocking: Stocking, **values: object) -> Iterator[tuple[np.ndarray, set[str]]]:
    """A workspace that gets only daily totals: each night's orders, and the items said to sell out."""
    values, rng = {"price": 1, "runs": 100, "keep_runs": 5, **values}, np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        workspace = create(Path(folder, "shop"), Settings().changed(values), values)
        sales = _totals(demand[:HISTORY], 0)
        for day in range(HISTORY, len(demand)):
            keep(workspace, io.BytesIO(sales.to_csv(index=False).encode()), f"{day}.csv", workspace.settings())
            finished = run_workspace(workspace, "command")
            assert finished is not None
            orders = pd.read_csv(finished.folder / "orders.csv", index_col="item").order_up_to[NAMES].to_numpy()
            yield orders, {each.item for each in finished.plan.sell_outs} | {item for _, item in finished.plan.capped}
            sales = _totals(np.minimum(demand[day], stocking(orders, rng))[None], day)


def to_the_unit(orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return orders


def roughly(orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return (orders * rng.normal(1, 0.05, len(orders))).round()


def workspace_follows(cost: float) -> None:
    for stocking, change in ((to_the_unit, 1), (to_the_unit, 1.5), (to_the_unit, 2 / 3), (roughly, 1)):
        mean, demand = _demand(change)
        orders = np.array([orders for orders, _ in _nights(demand, stocking, cost=cost)])[-JUDGED:]
        errors = orders.sum(0) / stats.norm.ppf(1 - cost, mean, SPREAD * mean)[-JUDGED:].sum(0) - 1
        print(
            f"Follows {stocking.__name__.replace('_', ' ')}, cost {cost}, demand x {change:.2f}:"
            f" orders {errors.mean():+.1%} from the optimum;"
            f" {(np.abs(errors) <= 0.06).sum()} of {len(errors)} items within 6%.",
            flush=True,
        )


def _profit(orders: np.ndarray, demand: np.ndarray, cost: float) -> float:
    return float((np.minimum(orders, demand) - cost * orders).sum())


def workspace_ignores(cost: float) -> None:
    _, demand = _demand(1)
    auto, off = (
        list(_nights(demand, lambda orders, rng: orders + np.inf, cost=cost, sell_outs=mode))
        for mode in ("auto", "off")
    )
    profits = [_profit(np.array([orders for orders, _ in nights]), demand[HISTORY:], cost) for nights in (auto, off)]
    named = np.mean([len(items) for _, items in auto]) / len(NAMES)
    print(
        f"Ignores its plans, cost {cost}: {profits[0] / profits[1]:.2%} of the profit; {named:.1%} of items named.",
        flush=True,
    )


def no_evidence(cost: float) -> None:
    """Plans by hand, with no workspace to remember them: how far has each order fallen when it is first warned of?"""
    mean, demand = _demand(1)
    sold, fallen = demand.copy(), {}
    for day in range(HISTORY, len(demand)):
        plan = sellby.plan(_totals(sold[:day], 0), price=1, cost=cost, runs=2)
        orders = plan.orders.set_index("item").order_up_to[NAMES]
        sold[day] = np.minimum(demand[day], orders)
        fall = 1 - orders / stats.norm.ppf(1 - cost, mean[day], SPREAD * mean[day])
        for item in plan.notes.item[plan.notes.note.str.contains("limited by supply")]:
            fallen.setdefault(item, (day - HISTORY, fall[item]))
    nights, falls = np.array(list(fallen.values())).T
    print(
        f"No evidence, cost {cost}: {len(fallen)} of {len(NAMES)} items warned of, after a median {np.median(nights):g}"
        f" nights and a fall of {np.median(falls):.0%}; {(falls < 0.25).sum()} before a fall of a quarter."
    )


def _till(rng: np.random.Generator, days: int) -> pd.DataFrame:
    """Thirty items from slow to fast, each with its own time of day. Sundays and some other days close early."""
    mean, peak, width = 12 * rng.lognormal(0, 1, 30), rng.uniform(8, 15, 30), rng.uniform(1.2, 4, 30)
    busy = np.resize(WEEK, days) * rng.gamma(40, 1 / 40, days)
    closes = np.where(rng.random(days) < 0.04, rng.uniform(11, 16, days), np.where(np.arange(days) % 7 == 6, 13, 18))
    customers = rng.poisson(busy[:, None] * mean * rng.gamma(40, 1 / 40, (days, 30)))
    day, item = (index.ravel().repeat(customers.ravel()) for index in np.indices(customers.shape))
    hour = rng.normal(peak[item], width[item])
    when = FIRST_DAY + pd.to_timedelta(24 * day + hour, "h").floor("min")
    lines = pd.DataFrame(
        {"date": when, "item": np.char.mod("item %02d", item), "quantity": rng.geometric(0.75, len(day))}
    )
    return lines[(hour >= 7) & (hour < closes[day])]


def never_sells_out(cost: float) -> None:
    named, items, same = 0, 0, 0
    for seed in range(20):
        sales = _till(np.random.default_rng(seed), 120)
        auto, off = (sellby.plan(sales, price=1, cost=cost, runs=2, sell_outs=mode) for mode in ("auto", "off"))
        named += len({*auto.sell_outs.item, *auto.notes.item[auto.notes.note.str.contains("limited by supply")]})
        items += sales.item.nunique()
        same += (
            (auto.orders.order_up_to.fillna(0) == off.orders.order_up_to.fillna(0))
            .groupby(auto.orders.item)
            .all()
            .sum()
        )
    print(f"Timed sales that never sell out, cost {cost}: {named} of {items} items named; {same} with the same orders.")


def calibration() -> None:
    """Poisson customers, in 40 stores of 12 items whose shelves run out on about half of 120 days."""
    rng, means = np.random.default_rng(0), np.resize(MEANS[:12], 480)
    customers = rng.poisson(means, (120, len(means)))
    stocked = (means * rng.normal(1, 0.1, customers.shape)).round()
    day, series = (index.ravel().repeat(customers.ravel()) for index in np.indices(customers.shape))
    when = FIRST_DAY + pd.to_timedelta(24 * day + rng.uniform(7, 18, len(day)), "h").floor("min")
    lines = pd.DataFrame({"date": when, "store": series // 12, "item": series % 12, "quantity": 1, "day": day})
    lines = lines.sort_values("date")
    number = lines.groupby(["day", "store", "item"]).cumcount()
    sold = lines[number < stocked[lines.day, 12 * lines.store + lines["item"]]].drop(columns="day")
    day, series = (index.ravel() for index in np.indices(customers.shape))
    names = {"date": FIRST_DAY + pd.to_timedelta(day, "D"), "store": series // 12, "item": series % 12}
    record = pd.DataFrame({**names, "stocked": stocked.ravel()})
    totals = pd.DataFrame({**names, "quantity": np.minimum(customers, stocked).ravel()})
    cases = {
        "totals and a stock record": (totals, {"stock": record}),
        "times and a stock record": (sold, {"stock": record}),
        "times alone": (sold, {}),
        "totals alone": (totals, {}),
    }
    for name, (sales, settings) in cases.items():
        fits = sellby.fit(sales, periods=1, **settings).fits.query("family == 'poisson'")
        print(f"K-S rejects the true family, given {name}: {fits.rejected.mean():.1%}.", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        with_defaults(Path(sys.argv[1]))
        followed(Path(sys.argv[1]))
        grocer(Path(sys.argv[1]))
    for check in (workspace_follows, workspace_ignores, no_evidence, never_sells_out):
        print()
        for each in COSTS:
            check(each)
    calibration()
