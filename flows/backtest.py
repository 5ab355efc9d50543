"""Replay past cycles: plan each from earlier sales by the steps that `plan` uses, and play it against its sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from flows.engine.progress import Progress
from flows.engine.runner import Runner
from flows.history.inputs import ItemInputs
from flows.history.past_cycles import PastCycle, PastCycles
from flows.history.records import read_records
from flows.ingest.reader import SalesSources
from flows.plan import ingest, plan_items
from flows.planning.replay import PAPERS_POLICY, BacktestResult, Played, play
from flows.planning.results import Planned
from flows.planning.shared_limits import apply_limits
from flows.terms.settings import Settings
from flows.text.notes import Note, nothing_planned
from planner.policies import POLICIES

AT_ONCE = 4000  # item-cycles held in memory


def run_backtest(sources: SalesSources, settings: Settings, runner: Runner, *, last: int) -> BacktestResult:
    """Replay the `last` open cycles. Where `plan` would have skipped an item, its policies order nothing."""
    daily = runner.step("ingest", ingest, sources, settings.reading)
    records = runner.step("terms", read_records, daily, settings)
    cycles = runner.step("history", PastCycles, records, settings.history, last)
    rows: list[Played] = []
    failed: list[Note] = []
    for batch in _batches(cycles, runner):
        chosen = paper = _plan([past.inputs for past in batch], tuple(POLICIES), settings, runner, failed)
        if settings.history.adaptive:
            paper = _plan([past.stationary for past in batch], (PAPERS_POLICY,), settings, runner, failed)
        rows += [row for past in batch for row in play(past, chosen.get(past.place), paper.get(past.place))]
    if not (planned := cycles.planned):
        raise nothing_planned(cycles.skipped)
    rows = sorted((row for row in rows if (row.store, row.item) in planned), key=lambda row: row[:3])
    return BacktestResult(settings, cycles.warnings, rows, cycles.skipped + failed)


def _batches(cycles: PastCycles, runner: Runner) -> Iterator[list[PastCycle]]:
    """Whole days at a time, since a store's limits are shared among one day's items."""
    batch: list[PastCycle] = []
    runner.listener(Progress("replay", 0, len(cycles.days), ("cycle", "cycles")))
    for done, day in enumerate(cycles.days, 1):
        batch += cycles.on(day)
        if len(batch) >= AT_ONCE or done == len(cycles.days):
            yield batch
            batch = []
            runner.listener(Progress("replay", done, len(cycles.days), ("cycle", "cycles")))


def _plan(
    items: list[ItemInputs | None], policies: tuple[str, ...], settings: Settings, runner: Runner, failed: list[Note]
) -> dict[tuple[str, str, date], Planned]:
    """Those policies' rules and exact figures, with no simulation. Items that break a step are added to `failed`."""
    planning = replace(settings.planning, runs=0, only=policies)
    planned = plan_items([item for item in items if item], settings.fitting, planning, runner)
    failed += planned.failed
    by_cycle = defaultdict(list)
    for item in planned.items:
        by_cycle[item.inputs.cycle_start].append(item)
    if settings.shared_limits:
        for start, together in by_cycle.items():
            by_cycle[start] = apply_limits(together, settings.shared_limits, planning).items
    return {(*item.name, start): item for start, together in by_cycle.items() for item in together}
