"""Replay past cycles: plan each from earlier sales by the steps that `plan` uses, and play it against its sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from flows.engine.runner import Runner
from flows.history.following_shop import FollowingShop
from flows.history.inputs import ItemInputs
from flows.history.past_cycles import PastCycle, PastCycles, Place
from flows.history.records import ShopRecords, read_records
from flows.ingest.reader import SalesSources
from flows.plan import ingest, plan_items, with_days_ahead
from flows.planning.across_items import across_items
from flows.planning.kept import KeptForecast
from flows.planning.kept_replay import KeptReplay
from flows.planning.replay import PAPERS_POLICY, BacktestResult, Played, less_deliveries, less_shared_costs, play
from flows.planning.stages import Planned, by_start
from flows.planning.top_ups import round_shares
from flows.terms.entered import NOTHING_ENTERED, Entered
from flows.terms.options import HistoryOptions, PlanOptions
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import Name
from flows.text.notes import nothing_planned
from planner.policies import POLICIES

FOLLOWED = ("stock", "sales")  # what a shop that follows its plans has to show: a stock record, or only its till
CYCLES = ("cycle", "cycles")
AT_ONCE = 4000  # item-cycles held in memory


def run_backtest(
    sources: SalesSources,
    settings: Settings,
    runner: Runner,
    *,
    last: int,
    follow: str | None = None,
    entered: Entered = NOTHING_ENTERED,
) -> BacktestResult:
    """Replay the `last` open cycles. Where `plan` would have skipped an item, its policies order nothing.

    With `follow`, the shop sells only what the recommended policy put on its shelves, and plans from that.
    """
    if follow not in (None, *FOLLOWED):
        raise InputError(
            'The record in {--follow} must be {followed}; got "{follow}".',
            followed=" or ".join(FOLLOWED),
            follow=follow,
        )
    daily = runner.step("ingest", ingest, sources, settings.reading)
    records = runner.step("terms", read_records, daily, settings, entered)
    return replay_records(records, settings, runner, last=last, follow=follow)


def replay_records(
    records: ShopRecords, settings: Settings, runner: Runner, *, last: int, follow: str | None
) -> BacktestResult:
    cycles = runner.step("history", PastCycles, records, _sales_as_demand(settings.history), last)
    replay = _Replay(settings, runner)
    informed = [row for batch in _batches(cycles, runner) for row in replay.play(batch)[0]]
    if not (planned := cycles.planned):
        raise nothing_planned(cycles.skipped)
    rows = _followed(records, informed, replay, last, follow) if follow else informed
    rows, informed = (_in_order(each, planned) for each in (rows, informed))
    skipped = cycles.skipped + list(dict.fromkeys(replay.failed))
    return BacktestResult(settings, cycles.warnings, rows, skipped, follow, informed, bool(replay.kept.shelves))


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
    """Plans and plays batches of past cycles. `failed` gathers the items that break a step."""

    def __init__(self, settings: Settings, runner: Runner) -> None:
        self.settings, self.runner, self.kept = settings, runner, KeptReplay(settings.seed)
        self.fitting = replace(settings.fitting, every_test=False)
        self.failed: list[Message] = []

    def play(self, batch: list[PastCycle]) -> tuple[list[Played], dict[Place, Planned]]:
        """Every method's rows, and the plans on the chosen demand model."""
        settings, is_adaptive = self.settings, self.settings.history.adaptive
        cycles, days = [past for past in batch if not past.keeping], [past for past in batch if past.keeping]
        ours = replace(settings.planning, runs=0, only=tuple(POLICIES))
        papers = replace(ours, recommended=PAPERS_POLICY, only=("single", PAPERS_POLICY))
        alone = by_start(self._plan_each([past.inputs for past in cycles if past.inputs], ours))
        on_paper = by_start(
            self._plan_each([past.stationary for past in cycles if past.stationary and is_adaptive], papers)
        )
        ahead = self._foresee([past.inputs for past in days])
        ahead_on_paper = self._foresee([past.stationary for past in days]) if is_adaptive else ahead
        by_day: dict[date, list[PastCycle]] = defaultdict(list)
        for past in days:
            by_day[past.place[2]].append(past)
        chosen, paper, of_kept = dict[Place, Planned](), dict[Place, Planned](), list[Played]()
        for day in sorted({*alone, *on_paper, *by_day}):
            kept = self.kept.plan(by_day[day], ahead, ours)
            together = across_items(alone[day], kept, settings, ours)
            its_paper = across_items(on_paper[day], kept, settings, papers) if on_paper[day] else None
            chosen |= {(*item.name, day): item for item in together.planned}
            paper |= {(*item.name, day): item for item in (its_paper.planned if its_paper else ())}
            of_kept += self.kept.play(by_day[day], together.kept, ahead_on_paper)
        paper = paper if is_adaptive else chosen
        rows = [row for past in cycles for row in play(past, chosen.get(past.place), paper.get(past.place))]
        if settings.round_cost:
            costs = self._round_costs(chosen, {policy: policy for policy in POLICIES})
            costs |= self._round_costs(paper, {"paper": PAPERS_POLICY})
            rows = [less_shared_costs(row, costs) for row in rows]
        suppliers = {past.place: past.supplier for past in batch if past.supplier and past.supplier.delivery_cost}
        return less_deliveries([*rows, *of_kept], suppliers), chosen

    def _foresee(self, items: list[ItemInputs | None]) -> dict[Place, KeptForecast]:
        found = self.runner.spread(with_days_ahead([item for item in items if item], self.fitting))
        self.failed += found.failed
        return {(*item.name, item.inputs.cycle_start): item for item in found.items}

    def _plan_each(self, items: list[ItemInputs], planning: PlanOptions) -> list[Planned]:
        """An item's cycles that have the very same history and terms share the first one's plan."""
        firsts: dict[tuple[object, ...], ItemInputs] = {}
        like = [
            firsts.setdefault((item.history, item.costs, item.constraints, item.preordered, item.trial), item)
            for item in items
        ]
        planned = plan_items(list(firsts.values()), self.fitting, planning, self.runner)
        self.failed += planned.failed
        plans = {(plan.name, plan.inputs.cycle_start): plan for plan in planned.items}
        return [
            plan if first is item else replace(plan, inputs=item)
            for item, first in zip(items, like, strict=True)
            if (plan := plans.get((first.name, first.cycle_start)))
        ]

    def _round_costs(self, plans: dict[Place, Planned], policies: dict[str, str]) -> dict[tuple[Place, str], float]:
        costs: dict[tuple[Place, str], float] = {}
        for start, together in by_start(plans.values()).items():
            for method, policy in policies.items():
                shares = zip(together, round_shares(together, policy, self.settings.round_cost), strict=True)
                costs |= {((*item.name, start), method): share for item, share in shares}
        return costs


def _followed(records: ShopRecords, informed: list[Played], replay: _Replay, last: int, follow: str) -> list[Played]:
    """One cycle at a time, since each plan needs the sales that the one before allowed."""
    shop, replay.kept = FollowingShop(records, keeps_stock=follow == "stock"), KeptReplay(replay.settings.seed)
    cycles = PastCycles(records, replay.settings.history, last, following=True)
    plannable, rows = {row[:3] for row in informed if row.promised is not None}, []
    stocked: set[int] = set()  # the goods that keep that have had a delivery planned
    for day in replay.runner.each_of("follow", cycles.days, CYCLES, alone=True):
        batch = cycles.on(day, shop.records)
        played, plans = replay.play(batch)
        rows += played
        for past in batch:
            if past.keeping:
                if past.open and (past.series in stocked or past.inputs):
                    stocked.add(past.series)
                    shop.serve(past, [replay.kept.shelves[past.series]])
            elif plan := plans.get(past.place):
                rule = plan.solution.policies[replay.settings.policy].rule
                shop.serve(past, [shelf for _, shelf in rule.walk(past.demands)])
            elif past.place in plannable:  # its sales have starved; an item that is merely new is stocked as it was
                shop.serve(past, [0] * len(past.demands))
    return rows
