"""Replay past cycles: plan each from earlier sales by the steps that `plan` uses, and play it against its sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from flows.engine.runner import Runner
from flows.history.following_shop import FollowingShop
from flows.history.inputs import ItemInputs
from flows.history.past_cycles import PastCycle, PastCycles, Place
from flows.history.records import ShopRecords, read_records
from flows.ingest.reader import SalesSources
from flows.plan import ingest, plan_items
from flows.planning.replay import PAPERS_POLICY, BacktestResult, Played, play
from flows.planning.results import Planned
from flows.planning.shared_limits import apply_limits
from flows.terms.options import HistoryOptions
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import Name
from flows.text.notes import Note, nothing_planned
from planner.policies import POLICIES

FOLLOWED = ("stock", "sales")  # what a shop that follows its plans has to show: a stock record, or only its till
CYCLES = ("cycle", "cycles")
AT_ONCE = 4000  # item-cycles held in memory


def run_backtest(
    sources: SalesSources, settings: Settings, runner: Runner, *, last: int, follow: str | None = None
) -> BacktestResult:
    """Replay the `last` open cycles. Where `plan` would have skipped an item, its policies order nothing.

    With `follow`, the shop sells only what the recommended policy put on its shelves, and plans from that.
    """
    if follow not in (None, *FOLLOWED):
        raise InputError(f'The record in --follow must be {" or ".join(FOLLOWED)}; got "{follow}".')
    daily = runner.step("ingest", ingest, sources, settings.reading)
    records = runner.step("terms", read_records, daily, settings)
    cycles = runner.step("history", PastCycles, records, _sales_as_demand(settings.history), last)
    replay = _Replay(settings, runner)
    informed = [row for batch in _batches(cycles, runner) for row in replay.play(batch)[0]]
    if not (planned := cycles.planned):
        raise nothing_planned(cycles.skipped)
    rows = _followed(records, informed, replay, last, follow) if follow else informed
    rows, informed = (_in_order(each, planned) for each in (rows, informed))
    skipped = cycles.skipped + list(dict.fromkeys(replay.failed))
    return BacktestResult(settings, cycles.warnings, rows, skipped, follow, informed)


def _sales_as_demand(options: HistoryOptions) -> HistoryOptions:
    """Demand that was inferred could never be sold in a replay, so only the shop's own marks are used."""
    return replace(options, sell_outs="marked") if options.sell_outs == "auto" else options


def _in_order(rows: list[Played], planned: set[Name]) -> list[Played]:
    return sorted((row for row in rows if (row.store, row.item) in planned), key=lambda row: row[:3])


def _batches(cycles: PastCycles, runner: Runner) -> Iterator[list[PastCycle]]:
    """Whole days at a time, since a store's limits are shared among one day's items."""
    batch: list[PastCycle] = []
    for day in runner.each_of("replay", cycles.days, CYCLES):
        batch += cycles.on(day)
        if len(batch) >= AT_ONCE or day == cycles.days[-1]:
            yield batch
            batch = []


class _Replay:
    """`failed` gathers the items that break a step."""

    def __init__(self, settings: Settings, runner: Runner) -> None:
        self.settings, self.runner = settings, runner
        self.failed: list[Note] = []

    def play(self, batch: list[PastCycle]) -> tuple[list[Played], dict[Place, Planned]]:
        """Every method's rows, and the plans on the chosen demand model."""
        chosen = paper = self._plan([past.inputs for past in batch], tuple(POLICIES))
        if self.settings.history.adaptive:
            paper = self._plan([past.stationary for past in batch], (PAPERS_POLICY,))
        return [row for past in batch for row in play(past, chosen.get(past.place), paper.get(past.place))], chosen

    def _plan(self, items: list[ItemInputs | None], policies: tuple[str, ...]) -> dict[Place, Planned]:
        """Those policies' rules and exact figures, with no simulation."""
        settings = self.settings
        planning = replace(settings.planning, runs=0, only=policies)
        planned = plan_items([item for item in items if item], settings.fitting, planning, self.runner)
        self.failed += planned.failed
        by_cycle = defaultdict(list)
        for item in planned.items:
            by_cycle[item.inputs.cycle_start].append(item)
        if settings.shared_limits:
            for start, together in by_cycle.items():
                by_cycle[start] = apply_limits(together, settings.shared_limits, planning).items
        return {(*item.name, start): item for start, together in by_cycle.items() for item in together}


def _followed(records: ShopRecords, informed: list[Played], replay: _Replay, last: int, follow: str) -> list[Played]:
    """One cycle at a time, since each plan needs the sales that the one before allowed."""
    shop = FollowingShop(records, keeps_stock=follow == "stock")
    cycles = PastCycles(records, replay.settings.history, last, following=True)
    plannable, rows = {row[:3] for row in informed if row.promised is not None}, []
    for day in replay.runner.each_of("follow", cycles.days, CYCLES, alone=True):
        batch = cycles.on(day, shop.records)
        played, plans = replay.play(batch)
        rows += played
        for past in batch:
            if plan := plans.get(past.place):
                rule = plan.solution.policies[replay.settings.policy].rule
                shop.serve(past, [shelf for _, shelf in rule.walk(past.demands)])
            elif past.place in plannable:  # its sales have starved; an item that is merely new is stocked as it was
                shop.serve(past, [0] * len(past.demands))
    return rows
