"""What each of the baseline's constants is worth: make ablation SALES=FOLDER

Each is set to its rival in turn. The score is 9 x lost + wasted, for an order at the 90% point of a normal around the
forecast, which tracks a whole backtest closely in a fraction of its time. Real sales are cut off before the days on
which docs/accuracy.md scores them.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats
from shops import SHOPS

from fitting.baseline.baseline import Refitter
from fitting.baseline.cycles import CycleSales
from fitting.baseline.tuning import TUNING, Tuning
from flows.history.histories import CycleHistories
from flows.history.records import read_records
from flows.plan import ingest
from flows.terms.settings import Settings

FRENCH = {"country": "FR", "exclude": "COUPE", "top": 12}
SCORED = 365  # open days, where there are so many
SPREAD_MEMORY, SPREAD_POWER = 0.988, 1.3  # of the running variance, which grows with this power of the forecast
WARM_UP = 10  # days whose misses say nothing of the spread


class Case(NamedTuple):
    file: str
    settings: dict[str, Any]
    held_back: int  # open days


REAL = {
    "German": Case("german_chain.csv.zip", {"country": "DE-BW"}, 182),
    "florist": Case("florist.csv", {"country": "DE-BY"}, 300),
    "French": Case("french_bakery.csv.zip", FRENCH | {"periods": "10:00,12:00"}, 240),
    "French, lead 6": Case("french_bakery.csv.zip", FRENCH | {"periods": 1, "lead_days": 6}, 240),
    "YAZ": Case("yaz_restaurant.csv", {}, 182),
    "Korean": Case("korean_bakery.csv", {}, 60),
}


@cache
def load(name: str) -> tuple[CycleSales, list[int], np.ndarray, int]:
    """The sales, the series and days to score, and the lead."""
    if name in REAL:
        sales, values, held_back = Path(sys.argv[1], REAL[name].file), *REAL[name][1:]
    else:
        (sales, values), held_back = SHOPS[name](np.random.default_rng(0)), 1
    settings = Settings().changed(values | {"sell_outs": "off"})
    records = read_records(ingest(sales, settings.reading), settings)
    ((shelf_life, chosen),) = records.by_shelf_life(records.chosen(records.daily.days), records.daily.days)[0].items()
    cycles = CycleHistories(shelf_life, settings.history).as_of(records, records.daily.days).cycles
    days = np.flatnonzero(cycles.observed[chosen].any(0))[:-held_back]
    return cycles, chosen, days[max(len(days) - SCORED, 40) :], settings.lead_days


def cost(name: str, tuning: Tuning) -> float:
    cycles, chosen, days, lead = load(name)
    refitter, forecasts, doubts = Refitter(tuning), [], []
    for day in days.tolist():
        baseline = refitter.fit(cycles, day - lead)
        forecasts.append(baseline.forecast(day).expected[chosen])
        doubts.append((baseline.forecast(day).effect_variance + (baseline.drift(day) if lead else 0))[chosen, None])
    record, forecast = baseline.record, np.stack(forecasts, 1)
    usable = record.usable[chosen, :, None] & (record.usable[chosen].cumsum(1) > WARM_UP)[..., None]

    def running(values: np.ndarray) -> np.ndarray:
        return signal.lfilter([1], [1, -SPREAD_MEMORY], values * usable, axis=1)[:, days - lead - 1]

    past, sales = record.expected[chosen], cycles.sales[chosen]
    variance = running((sales - past) ** 2) / (running(past**SPREAD_POWER) + 1e-9) * forecast**SPREAD_POWER
    usual_effect_variance = running(record.effect_variance[chosen, :, None]) / (running(np.ones(1)) + 1e-9)
    variance += (np.stack(doubts, 1) - usual_effect_variance).clip(0) * forecast**2
    short = sales[:, days] - forecast - stats.norm.ppf(0.9) * np.sqrt(variance)
    return float(np.where(short > 0, 9 * short, -short)[cycles.observed[chosen][:, days]].mean())


def main() -> None:
    names = [*(REAL if sys.argv[1:] else ()), *SHOPS]
    constants = [each for each in fields(Tuning) if not sys.argv[2:] or each.name in sys.argv[2:]]
    tunings = [TUNING, *(replace(TUNING, **{each.name: each.metadata["rival"]}) for each in constants)]
    with ProcessPoolExecutor() as pool:
        costs = pool.map(cost, names * len(tunings), [tuning for tuning in tunings for _ in names])
        chosen = np.array([next(costs) for _ in names])
        print(f"| Cost with the rival | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")
        print(f"| None | {' | '.join(f'{each:.2f}' for each in chosen)} |")
        for constant in constants:
            changes = np.array([next(costs) for _ in names]) / chosen - 1
            print(f"| {constant.name} | {' | '.join(f'{each:+.1%}' for each in changes)} |", flush=True)


if __name__ == "__main__":
    main()
