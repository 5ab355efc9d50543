"""What each command does."""

import json
import shutil
from argparse import Namespace
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flows.engine.prefect_env  # noqa: F401
from flows.engine.progress import Listener, Progress
from flows.reports.words import mid_sentence, moments
from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.text.phrases import amount, counted, printable
from flows.text.wording import COMMAND_LINE
from flows.workspace.folder import Workspace
from sellby.terminal import showing_progress, tell, warn

if TYPE_CHECKING:
    from flows.ingest.sales import Sales

MOST_WARNINGS = 30  # a chain has some for each group of stores
SETTING = "setting:"  # marks the parsed arguments that are settings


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
        raise InputError(
            "{root} is a workspace, so name it alone. `sellby add` keeps more files in it.", root=found[0].root
        )
    return found[0] if found else None


def _read(arguments: Namespace) -> tuple["Sales", Settings]:
    """The sales named, or those that a workspace has taken in, with the settings that go with them."""
    if workspace := _workspace_in(arguments.sales):
        from flows.workspace.sales.inbox import waiting
        from flows.workspace.sales.reading import read_all

        if count := len(waiting(workspace)):
            warn([f"{counted(count, 'file')} in {workspace.inbox} will not count until the next `sellby plan`."])
        settings = settings_of(arguments, workspace.settings())
        return read_all(workspace, settings), settings
    from flows.ingest.reader import read_sales

    settings = settings_of(arguments)
    return read_sales(arguments.sales, settings.reading), settings


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def _start_prefect(listener: Listener) -> None:
    """Start Prefect. Its server gets ready while the flows are imported."""
    listener(Progress("starting Prefect (--direct skips this)"))
    from flows.engine.prefect_servers import start_server

    start_server()


def _plan_workspace(workspace: Workspace, arguments: Namespace) -> None:
    from flows.nightly import run_workspace
    from flows.reports.order_sheet import summary
    from flows.reports.write import plan_folder
    from flows.workspace.runs.scoring import score_words

    def adjust(settings: Settings) -> Settings:
        return settings_of(arguments, settings)

    with showing_progress() as listener:
        if arguments.direct:
            finished = run_workspace(workspace, "command", adjust=adjust, listener=listener)
        else:
            _start_prefect(listener)
            from flows.prefect_flows import run_as_flow

            finished = run_as_flow(workspace, "command", adjust, listener)
    assert finished  # only a scheduled run is ever skipped
    run, made, folder = finished
    if arguments.out:
        with plan_folder(arguments.out) as scratch:
            shutil.copytree(folder, scratch, dirs_exist_ok=True)
    for line in run.files:
        tell(str(line))
    warn(made.warnings)
    scored, out = f"{score_words(run.score, made.settings.currency)}\n\n" if run.score else "", arguments.out or folder
    print(f"{summary(made, COMMAND_LINE)}\n\n{scored}Open {out / 'report.html'} or {out / 'orders.xlsx'}.")


def plan(arguments: Namespace) -> None:
    from flows.engine.runner import Runner, collect_rarely
    from flows.reports.files import check_folder

    collect_rarely()
    settings, out = settings_of(arguments), arguments.out or Path("out")
    if workspace := _workspace_in(arguments.sales):
        if arguments.out:
            check_folder(out)
        _plan_workspace(workspace, arguments)
        return
    check_folder(out)
    if missing := [path for path in arguments.sales if not path.exists()]:
        raise InputError("{missing} does not exist. Check the path.", missing=missing[0])

    with showing_progress() as listener:
        if arguments.direct:
            from flows.chain.plan import plan_files

            with Runner(settings.workers, settings.scheduler, listener) as runner:
                made = plan_files(arguments.sales, settings, runner, out)
        else:
            _start_prefect(listener)
            from flows.prefect_flows import plan_as_flow

            made = plan_as_flow(arguments.sales, settings, out, listener)
    warn(made.digest.warnings[:MOST_WARNINGS])
    if more := len(made.digest.warnings[MOST_WARNINGS:]):
        tell(f"The workbook's Notes sheet has {counted(more, 'more warning')}.")
    print(f"{made.summary}\n\nOpen {out / 'report.html'} or {out / 'orders.xlsx'}.")


def check(arguments: Namespace) -> None:
    from flows.history.assumptions import empty_days_note
    from flows.ingest.summary import describe, summarise

    sales, settings = _read(arguments)
    assumed = list(map(str, empty_days_note(sales, settings.empty_days)))
    if arguments.json:
        print_json(summarise(sales) | {"assumptions": assumed})
    else:
        print(printable("\n".join([describe(sales), *assumed])))


def solve(arguments: Namespace) -> None:
    from flows.reports.solution import as_json, as_text, long_run_json, long_run_text
    from flows.terms.scenario import read_scenario
    from planner.keeping.long_run import Repeating, long_run
    from planner.plan import solve_all

    settings, problem = settings_of(arguments), read_scenario(arguments.scenario)
    if isinstance(problem, Repeating):
        policies = long_run(problem, runs=settings.runs, seed=settings.seed)
        found, text = long_run_json(policies), long_run_text(policies)
    else:
        (solution,) = solve_all([problem], runs=settings.runs, seed=settings.seed, vary=settings.policy)
        found, text = as_json(solution, settings.policy), as_text(solution, settings.policy)
    if arguments.json:
        print_json(found)
    else:
        print(text)


def study(arguments: Namespace) -> None:
    from flows.engine.runner import Runner
    from flows.paper.report import summary
    from flows.reports.files import check_folder
    from flows.study import run_study

    # Three orders happen about once in a thousand cycles, so the study needs more runs than a plan.
    settings = settings_of(arguments, Settings(runs=200_000))
    check_folder(arguments.out)
    with showing_progress() as listener:
        made = run_study(arguments.out, Runner(listener=listener), runs=settings.runs, seed=settings.seed)
    print(f"{summary(made)}\n\nOpen {arguments.out / 'study.html'}.")


def backtest(arguments: Namespace) -> None:
    from flows.engine.runner import Runner, collect_rarely

    collect_rarely()
    from flows.backtest import run_backtest
    from flows.reports.backtest import summary, write_backtest
    from flows.reports.files import check_folder
    from flows.terms.entered import NOTHING_ENTERED
    from flows.workspace.sheets.entered import entered

    check_folder(arguments.out)
    sales, settings = _read(arguments)
    typed = entered(workspace, settings) if (workspace := _workspace_in(arguments.sales)) else NOTHING_ENTERED
    with showing_progress() as listener, Runner(settings.workers, settings.scheduler, listener) as runner:
        result = run_backtest(sales, settings, runner, last=arguments.last, follow=arguments.follow, entered=typed)
    write_backtest(result, arguments.out)
    warn(result.warnings)
    print(f"{summary(result)}\n\nOpen {arguments.out / 'backtest.html'}.")


def reorder(arguments: Namespace) -> None:
    orders_placed = arguments.orders_placed
    if workspace := _workspace_in([arguments.folder]):
        from flows.workspace.week.orders import viewing
        from flows.workspace.week.rounds import orders_so_far
        from flows.workspace.week.week import plan_on

        with viewing(workspace) as ledger:
            try:
                day = date.fromisoformat(arguments.period[:10])
            except ValueError:
                day = ledger.today
            item, borrowed_from = plan_on(ledger, day, arguments.item, arguments.store)
            day_starts = ledger.settings.day_starts_minute
            if borrowed_from:
                tell(f"Warning: No plan has been made for {day}, so the top-ups are those of {borrowed_from}.")
            if orders_placed is None:
                orders_placed = orders_so_far(ledger, item, item.period_at(arguments.period, day_starts))
    else:
        from flows.reports.saved_plan import SavedPlan

        saved = SavedPlan(arguments.folder)
        item, day_starts = saved.find(arguments.item, arguments.store), saved.day_starts
    answer = item.top_up(item.period_at(arguments.period, day_starts), arguments.on_hand, orders_placed)
    if arguments.json:
        print_json(answer._asdict())
        return
    when = moments(item.period_starts)
    advice = f"Order {amount(answer.order)}." if answer.order else "Order nothing."
    if answer.order and answer.arrives > answer.period:
        advice += f" It arrives {mid_sentence(when[answer.arrives - 1])}."
    if answer.period == 1 and answer.on_hand and len(when) > 1:
        advice += f" The first order is for an empty shelf; ask again {mid_sentence(when[1])}."
    asked = f"{answer.item}, cycle of {answer.cycle_start}, period {answer.period}, {amount(answer.on_hand)} on hand"
    print(printable(f"{advice} ({asked})"))
