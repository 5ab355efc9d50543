"""What following the plans is worth to a workspace's shop: a replay of its last weeks before it had any."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from flows.backtest import replay_records
from flows.engine.progress import Listener, ignore
from flows.engine.runner import Runner
from flows.history.daily import DailySales
from flows.history.records import read_records
from flows.ingest.sales import Sales
from flows.terms.cycles import parse_cycle
from flows.text.errors import InputError
from flows.workspace.clock import now
from flows.workspace.folder import Workspace
from flows.workspace.ledger.database import reading, writing
from flows.workspace.runs.outcomes import first_outcome
from flows.workspace.runs.savings import Savings, compare, store_savings
from flows.workspace.sales.reading import read_all
from flows.workspace.sheets.entered import entered

REPLAYED = 28  # cycles, or half of the history if that is less
LEAST_HISTORY = timedelta(days=14)


def _before_plans(sales: Sales, first_plan: date | None) -> Sales | None:
    """Once a shop follows its plans, its record is theirs, and there is nothing to compare. None if too few."""
    if first_plan is None:
        return sales
    lines = sales.lines[sales.lines["day"] < pd.Timestamp(first_plan)]
    if lines.empty or first_plan - lines["day"].min().date() < LEAST_HISTORY:
        return None
    used = {name: lines[name].cat.remove_unused_categories() for name in ("store", "item")}
    return replace(sales, lines=lines.assign(**used))


def replay_savings(workspace: Workspace, listener: Listener = ignore) -> Savings:
    with workspace.lock("savings"):
        settings = replace(workspace.settings(), for_date=None)
        with Runner(settings.workers, settings.scheduler, listener) as runner:
            sales = runner.step("ingest", read_all, workspace, settings)
            with reading(workspace) as ledger:
                earlier = _before_plans(sales, first_outcome(ledger))
            daily = DailySales.of(earlier or sales)
            if daily.days < LEAST_HISTORY.days:
                raise InputError("A replay needs two weeks of sales or more. Upload a longer export.")
            records = runner.step("terms", read_records, daily, settings, entered(workspace, settings))
            last = max(min(REPLAYED, daily.days // parse_cycle(settings.cycle).length // 2), 1)
            result = replay_records(records, settings, runner, last=last, follow="stock")
        savings = compare(result, records, now(settings).date(), before_plans=earlier is not None)
        with writing(workspace) as ledger:
            store_savings(ledger, savings)
        return savings
