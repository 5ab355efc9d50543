"""Each speed target, as a ratio to its peer in the same run: make speed [SALES=FOLDER] [BOOSTED=SCRIPT]"""

import argparse
import compileall
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from measure import SELLBY, Run, run, write_chain, write_totals
from scipy import stats

import sellby
from fitting.estimate import try_family
from fitting.families import FAMILIES
from fitting.samples import Samples, resolution_of

PEERS = Path(__file__).with_name("peers.py")
ROOT, PACKAGES = Path(__file__).parents[1], ("sellby", "flows", "fitting", "planner")
SAMPLES = ROOT / "sample_data"
SCIPY = {"normal": stats.norm, "lognormal": stats.lognorm, "gamma": stats.gamma, "exponential": stats.expon}
SCIPY |= {"uniform": stats.uniform}  # not Weibull, at which scipy is so slow that it would flatter the ratios
Line = tuple[str, str, str, str, bool]  # work, ours, the peer's, ratio and target, met


def faster(work: str, ours: float, theirs: float, target: float) -> Line:
    return (
        work,
        f"{ours:.3g} s",
        f"{theirs:.4g} s",
        f"{theirs / ours:,.1f}x faster (at least {target:g})",
        theirs / ours >= target,
    )


def at_most(work: str, ours: float, theirs: float, target: float, unit: str = "s") -> Line:
    return (
        work,
        f"{ours:.4g} {unit}",
        f"{theirs:.4g} {unit}",
        f"{ours / theirs:.1f}x (at most {target:g})",
        ours / theirs <= target,
    )


def plan(sales: Path, out: Path, *flags: object) -> Run:
    return run(SELLBY, "plan", sales, "--direct", "--price", 2, "--cost", 0.8, "--order-cost", 1, "--out", out, *flags)


def typical(*command: object, times: int = 7) -> float:
    return median(run(*command, watch=False).seconds for _ in range(times))


def planner(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    demand, costs = [stats.norm(100, 20)] * 5, sellby.Costs(120, 60, 1, 60, 50)
    theirs = median(float(run(options.peers, PEERS, "dp", watch=False).output) for _ in range(3))
    ours = median(timeit.repeat(lambda: sellby.solve(demand, costs, runs=0), number=1, repeat=300))
    yield faster("5-period plan, three policies, against stockpyl", ours, theirs, 500)


def fitting(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    rng = np.random.default_rng(0)
    values, ours, theirs = rng.gamma(6, 5, (1000, 100)), {}, {}
    for name, peer in SCIPY.items():
        start = time.perf_counter()  # the first use of a family, so simulating its null is counted
        extras = resolution_of(values), rng.random(values.shape), np.zeros((1000, 1))
        try_family(FAMILIES[name], Samples(values, np.ones_like(values), values < 0, *extras)).test()
        ours[name], start = time.perf_counter() - start, time.perf_counter()
        subset, known = values[:20], {} if name in ("normal", "uniform") else {"loc": 0}
        for sample in subset:
            stats.goodness_of_fit(peer, sample, known_params=known, statistic="ks", n_mc_samples=999, rng=rng)
        theirs[name] = (time.perf_counter() - start) / len(subset) * 1000
    yield faster("K-S tests, 1,000 samples, five families", sum(ours.values()), sum(theirs.values()), 50)
    whole = plan(write_chain(folder / "small.csv", 1000, 100), folder / "out").seconds
    yield faster("Plan, 1,000 x 100 days, against scipy's five tests", whole, 3 * sum(theirs.values()), 70)


def m5(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    if not options.sales:
        print("M5 is left out: give --sales, a folder with m5_foods.csv.", file=sys.stderr)
        return
    path = options.sales / "m5_foods.csv"
    yield faster(
        "Plan of M5, against AutoETS",
        plan(path, folder / "out").seconds,
        float(run(options.peers, PEERS, "ets", path).output),
        10,
    )


def scale(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    base = plan(write_chain(folder / "base.csv", 1000, 365), folder / "out")
    longer = plan(write_chain(folder / "long.csv", 1000, 3650), folder / "out")
    fuller = plan(write_chain(folder / "full.csv", 10_000, 365, items=1000), folder / "out")
    chain = write_chain(folder / "chain.csv", 10_000, 365)
    call = f"pandas.read_csv({str(chain)!r}, parse_dates=['timestamp'])"
    reading = f"import pandas, timeit; print(timeit.timeit(lambda: {call}, number=1))"
    theirs, wider = (
        median(float(run(sys.executable, "-c", reading).output) for _ in range(3)),
        plan(chain, folder / "out"),
    )
    yield at_most("Plan, 10,000 x 365 days, against read_csv", wider.seconds, theirs, 10)
    yield at_most("...its memory, against the limit", wider.megabytes, 1000, 1, "MB")
    for what, large in (("stores", wider), ("items", fuller), ("days", longer)):
        yield at_most(f"Ten times the {what}, against 1,000 x 365", large.seconds, base.seconds, 12)
        yield at_most("...its memory", large.megabytes, base.megabytes, 10, "MB")

    pandas = typical(sys.executable, "-c", "import pandas")
    question = "--store", "store 99", "--item", "item 99", "--period", 2, "--on-hand", 1
    yield at_most("--help, against importing pandas", typical(SELLBY, "--help"), pandas, 1)
    yield at_most(
        "reorder on 10,000 items, against the same", typical(SELLBY, "reorder", folder / "out", *question), pandas, 1
    )


def ahead(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    chain, out = write_chain(folder / "base.csv", 1000, 365), folder / "out"
    yield at_most(
        "Seven days of 1,000 items, against one", plan(chain, out, "--days", 7).seconds, plan(chain, out).seconds, 2.5
    )
    busy = write_totals(folder / "busy.csv", 1000, 365, mean=200)
    daily, keeps = plan(busy, out).seconds, ("--shelf-life", 10, "--lead-days", 2)
    yield at_most("1,000 items that keep, against daily", plan(busy, out, *keeps).seconds, daily, 3)
    hardest = "--newest-first", 0.4, "--case-pack", 12, "--holding-cost", 0.01
    yield at_most("...with some taking the newest, and packs", plan(busy, out, *keeps, *hardest).seconds, daily, 3)


def backtest(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    if not (options.sales and options.boosted):
        print("The backtest is left out: give --sales and --boosted.", file=sys.stderr)
        return
    shared = options.sales / "german_chain.csv.zip", "--country", "DE-BW", "--last", 182
    pd.read_csv(shared[0]).to_csv(folder / "long.csv", index=False)
    ours = run(
        SELLBY, "backtest", *shared, "--price", 10, "--cost", 1, "--workers", 1, "--out", folder / "out", watch=False
    )
    theirs = run(options.peers, options.boosted, folder / "long.csv", *shared[1:], watch=False)
    yield at_most(
        "The German chain's backtest, processor time, against boosted trees", ours.processor, theirs.processor, 1
    )


def small(options: argparse.Namespace, folder: Path) -> Iterator[Line]:
    bakery = (
        SELLBY,
        "plan",
        SAMPLES / "bakery_sales.csv",
        "--items",
        SAMPLES / "bakery_items.xlsx",
        "--out",
        folder / "out",
    )
    imports, direct = typical(sys.executable, "-c", "import pandas, scipy.stats"), typical(*bakery, "--direct")
    yield at_most("The sample bakery, against importing pandas and scipy.stats", direct, imports, 1.5)
    yield "The same through Prefect", f"{typical(*bakery, times=3):.3g} s", "", "", True


def main() -> int:
    parts = {part.__name__: part for part in (planner, fitting, m5, scale, backtest, small, ahead)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, help="a Python that has stockpyl, statsforecast and LightGBM")
    parser.add_argument("--sales", type=Path, help="a folder with m5_foods.csv and german_chain.csv.zip")
    parser.add_argument("--boosted", type=Path, help="the script of the LightGBM peer")
    parser.add_argument("--only", choices=parts, action="append")
    options, met = parser.parse_args(), []
    for package in PACKAGES:  # as pip does on installing them, and as the peers are
        compileall.compile_dir(ROOT / package, quiet=1)
    print("| Work | sellby | Peer | Ratio (target) | Met |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only or parts:
            for *cells, ok in parts[name](options, Path(folder)):
                print("|", " | ".join([*map(str, cells), "yes" if ok else "NO"]), "|", flush=True)
                met.append(ok)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
