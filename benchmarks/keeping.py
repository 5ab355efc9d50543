"""Goods that keep: how near `lookahead` comes to the optimum, and a backtest: make accuracy SALES=FOLDER"""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import stats

import sellby
from planner.demand import cdf_in_steps
from planner.keeping import lookahead
from planner.keeping.goods import Goods
from planner.keeping.long_run import Repeating, long_run
from planner.terms import Constraints, Costs, Keeping

CASES, FIRST_SEED = 200, 2000  # no design was chosen on these seeds
ROUNDING = 1e-6


def small_case(rng: np.random.Generator) -> Repeating:
    life = int(rng.integers(1, 5))
    lead = int(rng.integers(3 if life < 4 else 2))
    mean = rng.uniform(1, 5 if life + lead < 5 else 2.5)
    days = [stats.poisson(mean) if rng.random() < 0.6 else stats.gamma(3, scale=mean / 3)]
    if rng.random() < 0.3:
        days = [stats.poisson(each) for each in mean * rng.uniform(0.5, 1.5, 7)]
    salvage, shortage, fee = (float(rng.choice(each)) for each in ([0, 0, -0.2, 0.1], [0, 0, 0.3], [0, 0, 0.3, 0.8]))
    weekdays = tuple(sorted(rng.choice(6, 3, replace=False).tolist())) if rng.random() < 0.25 else None
    keeping = Keeping(life, lead, weekdays, rng.choice([0, 0, 0.4, 1]), rng.choice([0, 0, 0.05]))
    limits = Constraints(rng.choice([1, 1, 2, 3, 4]), rng.choice([0, 0, 0, 4]), capacity=rng.choice([99] * 5 + [10]))
    goods = Goods(Costs(1, rng.uniform(0.2, 0.7), salvage, shortage, fee), limits, keeping)
    return Repeating(goods, [cdf_in_steps(day, 1) for day in days])


def near_optimal(name: str) -> None:
    found = (long_run(small_case(np.random.default_rng(FIRST_SEED + case)), runs=1000) for case in range(CASES))
    best, ours, base = np.array([[each.profit_per_day for each in its.values()] for its in found if "optimal" in its]).T
    gaps = (best - ours) / np.maximum(np.abs(best), 0.001)
    print(
        f"| {name} | {(gaps <= 0.01).sum()} of {len(gaps)} | {gaps.max():.1%} | {ours.sum() / best.sum():.2%}"
        f" | {(ours < base - ROUNDING).sum()} |",
        flush=True,
    )


def yaz(folder: Path) -> None:
    for life, lead in ((2, 1), (3, 2)):
        found = sellby.backtest(
            folder / "yaz_restaurant.csv", last=182, price=1, cost=0.6, shelf_life=life, lead_days=lead
        )
        shares = found.scores.set_index("method").share_of_hindsight
        print(
            f"YAZ, shelf life {life}, lead days {lead}: {shares['optimal']:.3f}; blind orders {shares['single']:.3f}."
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        yaz(Path(sys.argv[1]))
    print("\n| Policy | Within 1% | Widest gap | Of all the optima's profit | Below base stock |\n" + "|---" * 5 + "|")
    near_optimal("lookahead")
    with patch.object(lookahead, "FEW_TRANSITIONS", 0):
        near_optimal("Its rollouts alone")
