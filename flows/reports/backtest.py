"""What `backtest` writes and prints."""

from collections import defaultdict
from datetime import date
from itertools import accumulate
from operator import attrgetter
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from flows.planning.replay import METHODS, POINTS, BacktestResult, Played
from flows.reports.charts import comparison
from flows.reports.files import Table, staged, write_csv
from flows.reports.pages import render
from flows.reports.words import columns
from flows.text.phrases import amount, counted, money
from flows.text.wording import BY_NAME

CAVEAT = (
    "Recorded sales stand in for demand. Where the shop sold out, true demand was higher,"
    " and every method's lost sales are understated."
)
KEY = (
    "Promised is the profit that the plans expected. Below 10%, 50% and 90% say how often demand fell below those"
    " predicted points; demand equal to a point counts in part. last4 and hindsight ignore constraints and limits."
)


class MethodScore(NamedTuple):
    """One method over the whole backtest. `promised` and the next three are None if it predicts nothing."""

    method: str
    profit: float
    share_of_hindsight: float | None
    wasted: float
    lost: float
    promised: float | None = None
    below_p10: float | None = None
    below_p50: float | None = None
    below_p90: float | None = None
    share_of_informed: float | None = None  # of what the method earns when it sees all demand


def scores(result: BacktestResult) -> list[MethodScore]:
    by_method: dict[str, list[Played]] = {method: [] for method in METHODS}
    for row in result.rows:
        by_method[row.method].append(row)
    best, found = sum(row.outcome.profit for row in by_method["hindsight"]), []
    for method, rows in by_method.items():
        outcomes = [row.outcome for row in rows]
        profit, wasted, lost = (sum(map(attrgetter(name), outcomes)) for name in ("profit", "wasted", "lost"))
        below = [fmean(each) for each in zip(*(row.below for row in rows if row.below), strict=True)]
        predicted = [sum(row.promised or 0 for row in rows), *below] if below else []
        score = MethodScore(method, profit, profit / best if best > 0 else None, wasted, lost, *predicted)
        informed = sum(row.outcome.profit for row in result.informed if row.method == method) if result.follow else 0
        found.append(score._replace(share_of_informed=profit / informed) if informed > 0 else score)
    return found


def replayed(result: BacktestResult) -> Table:
    names = "store item cycle_start method demand first_order bought orders sold wasted lost profit expected_profit"
    rows = [
        (
            *row[:6],
            *row.outcome[:5],
            round(row.outcome.profit, 6),
            None if row.promised is None else round(row.promised, 6),
        )
        for row in result.rows
    ]
    return Table(names.split(), rows)


def _shown(found: list[MethodScore]) -> list[list[str]]:
    rows = [
        ["Method", "Profit", "Of hindsight", "Wasted", "Lost", "Promised", *(f"Below {point:.0%}" for point in POINTS)]
    ]
    followed = any(score.share_of_informed is not None for score in found)
    if followed:
        rows[0].append("Of seeing all demand")
    for method, profit, share, wasted, lost, promised, *below, informed in found:
        rows.append(
            [
                method,
                money(profit),
                "" if share is None else f"{share:.3f}",
                amount(round(wasted, 1)),
                amount(round(lost, 1)),
            ]
            + ["" if promised is None else money(promised)]
            + ["" if each is None else f"{each:.1%}" for each in below]
        )
        if followed:
            rows[-1].append("" if informed is None else f"{informed:.3f}")
    return rows


def _scope(result: BacktestResult) -> str:
    days, items = {row.cycle_start for row in result.rows}, {row[:2] for row in result.rows}
    when = f"{counted(len(days), 'cycle')} from {min(days)} to {max(days)}"
    scope = f"{when}, {counted(len(items), 'item')}, {result.settings.demand} demand."
    if lead := result.settings.lead_days:
        scope += f" Each order was placed {counted(lead, 'day')} ahead."
    if result.any_keep:
        scope += (
            " Goods that keep have a row for each day. Their shelves start empty, and what is left at the end is taken"
            " back at cost. For them optimal is lookahead, and the other methods are blind to what carries over."
        )
        if result.settings.shared_limits:
            scope += " Of their methods, only optimal is held to the budget and the space."
    if result.settings.drivers is not None:
        scope += " Each day's drivers were known exactly, as no weather forecast is."
    if result.skipped:
        scope += f" {counted(len(result.skipped), 'item')} could not be replayed (backtest_skipped.csv)."
    return scope


def _following(result: BacktestResult) -> list[str]:
    if not result.follow:
        return []
    policy, share = result.settings.policy, {each.method: each.share_of_informed for each in scores(result)}
    had = "its sales and its stock record" if result.follow == "stock" else "its sales alone"
    if result.settings.sell_outs == "off":
        had = "its sales alone, with sell-outs ignored"
    kept = "" if share[policy] is None else f", and kept {share[policy]:.1%} of what it earns when it sees all demand"
    return [
        f"The shop stocked what {policy} said, and could sell no more. It planned from {had}{kept}."
        " The other methods are what each would have ordered from the same records."
    ]


def conclusion(result: BacktestResult) -> str:
    """The recommended policy against the rule of thumb."""
    by_method, currency = {each.method: each for each in scores(result)}, result.settings.currency
    ours, usual = by_method[result.settings.policy], by_method["last4"]
    gain, rule = ours.profit - usual.profit, "stocking the mean of the last four like cycles"
    earned = f"sellby's plans would have earned {money(ours.profit, currency)}"
    waste = f"They waste {counted(round(ours.wasted), 'unit')}, against its {amount(round(usual.wasted))}."
    if round(gain, 2) <= 0:
        return f"There is no gain here: {earned}, and {rule} {money(usual.profit, currency)}. {waste}"
    return f"{earned}, which is {money(gain, currency)} more than {rule}. {waste}"


def summary(result: BacktestResult) -> str:
    return "\n\n".join([_scope(result), *_following(result), columns(_shown(scores(result))), f"{KEY}\n{CAVEAT}"])


def write_backtest(result: BacktestResult, out: Path) -> None:
    found = scores(result)
    daily: dict[tuple[str, date], float] = defaultdict(float)
    for row in result.rows:
        daily[row.method, row.cycle_start] += row.outcome.profit
    days = sorted({day for _, day in daily})
    running = {method: list(accumulate(daily[method, day] for day in days)) for method in METHODS}
    calibration = {"Ideal": [100 * point for point in POINTS]} | {
        each.method: [100 * (share or 0) for share in (each.below_p10, each.below_p50, each.below_p90)]
        for each in found
        if each.method in (result.settings.policy, "paper")
    }
    charts = [
        comparison("Profit, added up over time", [str(day) for day in days], running, lines=True),
        comparison(
            "Profit earned and promised",
            METHODS,
            {"Earned": [s.profit for s in found], "Promised": [s.promised for s in found]},
        ),
        comparison(
            "Share of hindsight's profit (%)", METHODS, {"": [100 * (s.share_of_hindsight or 0) for s in found]}
        ),
        comparison(
            "Units wasted and sales lost",
            METHODS,
            {"Wasted": [s.wasted for s in found], "Lost": [s.lost for s in found]},
        ),
        comparison(
            "How often demand fell below the predicted point (%)",
            [f"{point:.0%} point" for point in POINTS],
            calibration,
        ),
    ]
    methods = (
        "single, sellout and optimal are the three policies; paper is sellout on stationary demand; last4 is one order"
        " of the mean of the last four like cycles; hindsight is one order of exactly what was sold."
    )
    with staged(out) as folder:
        write_csv(folder / "backtest.csv", replayed(result))
        write_csv(folder / "backtest_summary.csv", Table(MethodScore._fields, found))
        write_csv(
            folder / "backtest_skipped.csv",
            Table(["store", "item", "reason"], [(*each.name, str(each)) for each in result.skipped]),
        )
        tables = [("Each method", f"{methods} {KEY}", _shown(found))]
        opening, warnings = (
            [_scope(result), "Each cycle was planned from earlier sales only.", *_following(result)],
            [CAVEAT, *map(BY_NAME.worded, result.warnings)],
        )
        render(
            folder / "backtest.html",
            "tables.html",
            title="Backtest",
            conclusion=conclusion(result),
            opening=opening,
            warnings=warnings,
            tables=tables,
            charts=charts,
        )
