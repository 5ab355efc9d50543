"""What each command does."""

import json
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flows.engine.prefect_env  # noqa: F401
from flows.reports.words import amount, mid_sentence, moments, printable
from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.workspace.folder import Workspace, now, trading_day

if TYPE_CHECKING:
    from flows.ingest.sales import Sales

STARTING_PREFECT = "starting Prefect, which can take half a minute; --direct does without it"
SETTING = "setting:"  # marks the parsed arguments that are settings


def tell(line: str) -> None:
    """Progress, warnings and errors go to standard error, which leaves standard output to the result."""
    print(printable(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def progress(step: str) -> None:
    tell(f"... {step}")


def flags_of(arguments: Namespace) -> dict[str, Any]:
    """The settings given as flags, unchecked."""
    given = {name: value for name, value in vars(arguments).items() if name.startswith(SETTING) and value is not None}
    return {name.removeprefix(SETTING): value for name, value in given.items()}


def settings_of(arguments: Namespace, base: Settings | None = None) -> Settings:
    """The flags, over --config, or else over `base`."""
    found = load(arguments.config) if getattr(arguments, "config", None) else base or Settings()
    return found.changed(flags_of(arguments), place=lambda key: "--" + key.replace("_", "-"))


def _workspace_in(paths: Sequence[Path]) -> Workspace | None:
    found = [workspace for workspace in map(Workspace, paths) if workspace.exists]
    if found and len(paths) > 1:
        raise InputError(f"{found[0].root} is a workspace, so name it alone. `sellby add` keeps more files in it.")
    return found[0] if found else None


def _read(arguments: Namespace) -> tuple["Sales", Settings]:
    """The sales named, or those that a workspace has taken in, with the settings that go with them."""
    if workspace := _workspace_in(arguments.sales):
        from flows.workspace.inbox import waiting
        from flows.workspace.intake import read_all

        if count := len(waiting(workspace)):
            warn([f"{count} file(s) in {workspace.inbox} are not counted until `sellby plan` takes them in."])
        settings = settings_of(arguments, workspace.settings())
        return read_all(workspace, settings), settings
    from flows.ingest.reader import read_sales

    settings = settings_of(arguments)
    return read_sales(arguments.sales, settings.reading), settings


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str))


def _plan_workspace(workspace: Workspace, arguments: Namespace) -> None:
    from flows.nightly import run_workspace
    from flows.reports.files import staged
    from flows.reports.order_sheet import summary
    from flows.workspace.scoring import score_words

    def adjust(settings: Settings) -> Settings:
        return settings_of(arguments, settings)

    if arguments.direct:
        finished = run_workspace(workspace, "command", adjust=adjust, say=progress)
    else:
        progress(STARTING_PREFECT)
        from flows.prefect_flows import run_as_flow

        finished = run_as_flow(workspace, adjust, progress)
    assert finished  # only a scheduled run is ever skipped
    run, made, folder = finished
    if arguments.out:
        with staged(arguments.out) as scratch:
            for path in folder.iterdir():
                shutil.copyfile(path, scratch / path.name)
    for line in run.files:
        tell(line)
    warn(made.warnings)
    scored, out = f"{score_words(run.score)}\n\n" if run.score else "", arguments.out or folder
    print(f"{summary(made)}\n\n{scored}Open {out / 'report.html'} or {out / 'orders.xlsx'}.")


def plan(arguments: Namespace) -> None:
    from flows.reports.files import check_folder

    settings, out = settings_of(arguments), arguments.out or Path("out")
    if workspace := _workspace_in(arguments.sales):
        if arguments.out:
            check_folder(out)
        _plan_workspace(workspace, arguments)
        return
    check_folder(out)
    if missing := [path for path in arguments.sales if not path.exists()]:
        raise InputError(f"{missing[0]} does not exist. Check the path.")

    from flows.reports.order_sheet import summary

    if arguments.direct:
        from flows.engine.runner import Runner
        from flows.ingest.reader import read_sales
        from flows.plan import make_plan

        with Runner(settings.workers, settings.scheduler, progress) as runner:
            made = make_plan(lambda: read_sales(arguments.sales, settings.reading), settings, runner, out=out)
    else:
        progress(STARTING_PREFECT)
        from flows.engine.prefect_runner import plan_as_flow

        made = plan_as_flow(arguments.sales, settings, out, progress)
    warn(made.warnings)
    print(f"{summary(made)}\n\nOpen {out / 'report.html'} or {out / 'orders.xlsx'}.")


def check(arguments: Namespace) -> None:
    from flows.history.next_cycle import empty_days_note
    from flows.ingest.summary import describe, summarise

    sales, settings = _read(arguments)
    assumed = empty_days_note(sales, settings)
    if arguments.json:
        print_json(summarise(sales) | {"assumptions": assumed})
    else:
        print(printable("\n".join([describe(sales), *assumed])))


def solve(arguments: Namespace) -> None:
    from flows.reports.solution import as_json, as_text
    from flows.terms.scenario import read_scenario
    from planner.plan import solve_all

    settings = settings_of(arguments)
    (solution,) = solve_all(
        [read_scenario(arguments.scenario)], runs=settings.runs, seed=settings.seed, vary=settings.policy
    )
    if arguments.json:
        print_json(as_json(solution, settings.policy))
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
    from flows.engine.runner import Runner
    from flows.reports.backtest import summary, write_backtest
    from flows.reports.files import check_folder

    check_folder(arguments.out)
    sales, settings = _read(arguments)
    with Runner(settings.workers, settings.scheduler, progress) as runner:
        result = run_backtest(sales, settings, runner, last=arguments.last)
    write_backtest(result, arguments.out)
    warn(result.warnings)
    print(f"{summary(result)}\n\nOpen {arguments.out / 'backtest.html'}.")


def reorder(arguments: Namespace) -> None:
    from flows.reports.saved_plan import SavedPlan

    if workspace := _workspace_in([arguments.folder]):
        from flows.workspace.runs import plan_for

        settings = workspace.settings()
        try:
            day = date.fromisoformat(arguments.period[:10])
        except ValueError:
            day = trading_day(now(settings), settings)
        saved = plan_for(workspace, day, arguments.item, arguments.store)
    else:
        saved = SavedPlan(arguments.folder)
    answer = saved.reorder(
        arguments.item,
        store=arguments.store,
        period=arguments.period,
        on_hand=arguments.on_hand,
        orders_placed=arguments.orders_placed,
    )
    if arguments.json:
        print_json(answer._asdict())
        return
    when = moments(saved.find(answer.item, answer.store).period_starts)
    arrives = f" It arrives {mid_sentence(when[answer.arrives - 1])}." * (answer.arrives > answer.period)
    advice = f"Order {amount(answer.order)}.{arrives}" if answer.order else "Order nothing."
    if answer.period == 1 and answer.on_hand and len(when) > 1:
        advice += f" The first order is for an empty shelf; ask again {mid_sentence(when[1])}."
    asked = f"{answer.item}, cycle of {answer.cycle_start}, period {answer.period}, {amount(answer.on_hand)} on hand"
    print(printable(f"{advice} ({asked})"))
