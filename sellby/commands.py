"""What each command does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flows.errors import InputError
from flows.reports.words import amount, moments, printable
from flows.settings import Settings, load

SETTING = "setting:"  # marks the parsed arguments that are settings


def tell(line: str) -> None:
    """Progress, warnings and errors go to standard error, which leaves standard output to the result."""
    print(printable(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def progress(step: str) -> None:
    tell(f"... {step}")


def settings_of(arguments: Namespace, base: Settings | None = None) -> Settings:
    """The flags, over --config, or else over `base`."""
    flags = {name.removeprefix(SETTING): value for name, value in vars(arguments).items() if name.startswith(SETTING)}
    found = load(arguments.config) if arguments.config else base or Settings()
    return found.changed(flags, place=lambda key: "--" + key.replace("_", "-"))


def _print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str))


def plan(arguments: Namespace) -> None:
    from flows.reports.files import check_folder

    settings, out = settings_of(arguments), arguments.out or Path("out")
    check_folder(out)
    if missing := [path for path in arguments.sales if not path.exists()]:
        raise InputError(f"{missing[0]} does not exist. Check the path.")

    from flows.reports.sheet import summary

    if arguments.direct:
        from flows.ingest.reader import read_sales
        from flows.runner import Runner
        from flows.steps import make_plan

        with Runner(settings.workers, settings.scheduler, progress) as runner:
            made = make_plan(lambda: read_sales(arguments.sales, settings.reading), settings, runner, out=out)
    else:
        progress("starting Prefect, which can take half a minute; --direct does without it")
        from flows.flow import plan_as_flow

        made = plan_as_flow(arguments.sales, settings, out, progress)
    warn(made.warnings)
    print(f"{summary(made)}\n\nOpen {out / 'report.html'} or {out / 'orders.xlsx'}.")


def check(arguments: Namespace) -> None:
    from flows.history.prepare import empty_days_note
    from flows.ingest.reader import read_sales
    from flows.ingest.summary import describe, summarise

    settings = settings_of(arguments)
    sales = read_sales(arguments.sales, settings.reading)
    assumed = empty_days_note(sales, settings)
    if arguments.json:
        _print_json(summarise(sales) | {"assumptions": assumed})
    else:
        print(printable("\n".join([describe(sales), *assumed])))


def solve(arguments: Namespace) -> None:
    from flows.reports.solution import as_json, as_text
    from flows.scenario import read_scenario
    from planner.plan import solve_all

    settings = settings_of(arguments)
    (solution,) = solve_all(
        [read_scenario(arguments.scenario)], runs=settings.runs, seed=settings.seed, vary=settings.policy
    )
    if arguments.json:
        _print_json(as_json(solution, settings.policy))
    else:
        print(as_text(solution, settings.policy))


def study(arguments: Namespace) -> None:
    from flows.reports.files import check_folder
    from flows.study import run_study

    # Three orders happen about once in a thousand cycles, so the study needs more runs than a plan.
    settings = settings_of(arguments, Settings(runs=200_000))
    check_folder(arguments.out)
    print(f"{run_study(arguments.out, runs=settings.runs, seed=settings.seed)}\n\nOpen {arguments.out / 'study.html'}.")


def backtest(arguments: Namespace) -> None:
    from flows.backtest import run_backtest
    from flows.ingest.reader import read_sales
    from flows.reports.backtest import summary, write_backtest
    from flows.reports.files import check_folder
    from flows.runner import Runner

    settings = settings_of(arguments)
    check_folder(arguments.out)
    with Runner(settings.workers, settings.scheduler, progress) as runner:
        result = run_backtest(read_sales(arguments.sales, settings.reading), settings, runner, last=arguments.last)
    write_backtest(result, arguments.out)
    warn(result.warnings)
    print(f"{summary(result)}\n\nOpen {arguments.out / 'backtest.html'}.")


def reorder(arguments: Namespace) -> None:
    from flows.saved import SavedPlan

    saved = SavedPlan(arguments.folder)
    answer = saved.reorder(
        arguments.item,
        store=arguments.store,
        period=arguments.period,
        on_hand=arguments.on_hand,
        orders_placed=arguments.orders_placed,
    )
    if arguments.json:
        _print_json(answer._asdict())
        return
    when = moments(saved.find(answer.item, answer.store).period_starts)
    arrives = f" It arrives {when[answer.arrives - 1].replace('At', 'at').replace('On', 'on')}." * (
        answer.arrives > answer.period
    )
    advice = f"Order {amount(answer.order)}.{arrives}" if answer.order else "Order nothing."
    print(
        printable(
            f"{advice} ({answer.item}, cycle of {answer.cycle_start}, period {answer.period}, {amount(answer.on_hand)} on hand)"
        )
    )
