"""What a worker does with one group of stores."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from flows.engine.runner import Runner, is_worth_workers
from flows.history.chain import Chain
from flows.history.daily import DailySales
from flows.history.edges import end_of_trade
from flows.history.next_cycle import next_cycle, ranked_before
from flows.history.records import best_sellers, read_records
from flows.ingest.sales import Sales
from flows.plan import plan_cycle, supply_claims
from flows.planning import steps
from flows.planning.results import PlanResult
from flows.planning.short_items import StoreClaim, shares_of
from flows.reports.digest import Digest
from flows.reports.write import write_part
from flows.terms.settings import Settings
from flows.text.names import name_key
from flows.text.wording import COMMAND_LINE


class GroupJob(NamedTuple):
    sales: Callable[[], Sales]
    settings: Settings
    chain: Chain | None  # None for a group that is all there is


class Survey(NamedTuple):
    """Days count from 1970. `units` are by item, and only where the best sellers are wanted."""

    first_day: int
    last_day: int
    units: dict[str, float]
    wanted: set[str]


class Writing(NamedTuple):
    job: GroupJob
    folder: Path
    part: Path
    chain_items: int


def survey(job: GroupJob) -> Survey:
    daily, settings = DailySales.of(job.sales(), job.chain), job.settings
    ends = daily.origin + int(daily.first_sale.min()), daily.origin + end_of_trade(daily)
    if not settings.top:
        return Survey(*ends, {}, set())
    records = read_records(daily, replace(settings, top=None))
    before = ranked_before(records, daily.day_of(settings.for_date) if settings.for_date else None)
    return Survey(*ends, records.units_by_item(before), set(records.daily.keys[records.chosen(before), 1]))


def surveyed(chain: Chain, surveys: Sequence[Survey], top: int | None) -> Chain:
    """The chain, with all that its groups must agree on."""
    wanted = set().union(*(each.wanted for each in surveys))
    units = {item: sum(each.units.get(item, 0) for each in surveys) for item in wanted}
    return replace(
        chain,
        first_day=min(each.first_day for each in surveys),
        last_day=max(each.last_day for each in surveys),
        best_sellers=frozenset(best_sellers(units, top)) if top else None,
    )


def claims(job: GroupJob) -> list[StoreClaim]:
    settings = job.settings
    records = read_records(DailySales.of(job.sales(), job.chain), settings)
    return supply_claims(next_cycle(records, settings.history, settings.for_date), settings, Runner(workers=1))


def with_shares(jobs: Sequence[GroupJob], by_group: Sequence[Sequence[StoreClaim]]) -> list[GroupJob]:
    """Each job, with its group's share of every short item in place of the whole chain's supply."""
    shares, found = iter(shares_of([claim for its in by_group for claim in its])), []
    for job, its in zip(jobs, by_group, strict=True):
        supply: dict[tuple[str, date], float] = defaultdict(float)
        for claim, share in zip(its, shares, strict=False):
            if share is not None:
                supply[name_key(claim.item), claim.day] += share
        found.append(job._replace(chain=job.chain and replace(job.chain, supply=tuple(supply.items()))))
    return found


def plan_group(job: GroupJob, runner: Runner) -> PlanResult:
    settings = job.settings
    records = runner.step("terms", read_records, DailySales.of(job.sales(), job.chain), settings)
    if is_worth_workers(len(records.chosen(records.daily.days)), len(records.daily.day)):
        runner.get_ready_for(steps.plan)
    history = runner.step("history", next_cycle, records, settings.history, settings.for_date)
    del records  # the sales are large, and the rest needs only each item's history
    return plan_cycle(history, settings, runner)


def write_group(writing: Writing, runner: Runner | None = None) -> Digest:
    """Alone, unless it is given a `runner`."""
    runner = runner or Runner(workers=1)
    plan = plan_group(writing.job, runner)
    shutil.rmtree(writing.part, ignore_errors=True)  # a worker that was lost may have begun it
    return write_part(plan, writing.folder, writing.part, COMMAND_LINE, writing.chain_items, runner)
