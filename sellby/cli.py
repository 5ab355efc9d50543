"""The command line: its commands, flags and exit statuses. Commands import what they need, so that --help is quick."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from pathlib import Path

from flows.engine.stranded import end_if_stranded
from flows.ingest.problems import NeedsOption
from flows.terms import settings as declared
from flows.text.errors import InputError
from flows.workspace.sales.files import OWN_OPTIONS
from sellby import __version__, commands, workspace_commands
from sellby.terminal import command_to_paste, tell


def _add_settings(
    parser: argparse.ArgumentParser, wanted: Collection[str], without: Collection[str] = (), *, config: bool = True
) -> None:
    """Add the flags of the settings, or groups of settings, named."""
    if config:
        parser.add_argument("--config", type=Path, metavar="FILE", help="a sellby.toml; a flag wins over it")
    groups: dict[str, argparse._ArgumentGroup] = {}
    for each in fields(declared.Settings):
        about, key = each.metadata, declared.key_of(each)
        if (about["group"] not in wanted and key not in wanted) or key in without or about.get("secret"):
            continue
        group = groups.get(about["group"]) or groups.setdefault(
            about["group"], parser.add_argument_group(about["group"])
        )
        flag, stored = "--" + key.replace("_", "-"), commands.SETTING + key
        default = f" (default: {each.default})" if each.default and about["shown"] else ""
        if about["shown"]:
            action = "append" if about.get("repeat") else "store"
            group.add_argument(flag, dest=stored, action=action, metavar=about["shown"], help=about["about"] + default)
        else:
            group.add_argument(flag, dest=stored, action=argparse.BooleanOptionalAction, help=about["about"])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sellby", description="How much perishable stock to order, and when to top up."
    )
    parser.add_argument("--version", action="version", version=f"sellby {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        run: Callable[[argparse.Namespace], None], about: str, *, sales: bool = False, json: bool = False
    ) -> argparse.ArgumentParser:
        added = choices.add_parser(
            run.__name__.rstrip("_"), help=about, description=about.capitalize() + ".", allow_abbrev=False
        )
        added.set_defaults(run=run)
        if sales:
            added.add_argument(
                "sales", nargs="+", type=Path, metavar="SALES", help="sales files or folders, or a workspace"
            )
        if json:
            added.add_argument("--json", action="store_true", help="print JSON and nothing else")
        return added

    plan = command(commands.plan, "plan the next cycle from sales files", sales=True)
    plan.add_argument(
        "--out", type=Path, metavar="DIR", help="where the plan goes (default: out); for a workspace, a copy of it"
    )
    plan.add_argument("--direct", action="store_true", help="run the same steps with no Prefect server")
    _add_settings(plan, [*declared.PLANNING, "timezone"])

    check = command(commands.check, "say how sales files are read", sales=True, json=True)
    _add_settings(check, [declared.READING, "empty_days", "timezone"])

    solve = command(commands.solve, "plan from stated distributions", json=True)
    solve.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
    _add_settings(solve, ["policy", "runs", "seed"])

    study = command(commands.study, "run the paper's 729 scenarios, tables and figures")
    study.add_argument("--out", type=Path, default=Path("study"), metavar="DIR", help="default: study")
    _add_settings(study, ["runs", "seed"])

    backtest = command(commands.backtest, "replay past cycles, and compare methods", sales=True)
    backtest.add_argument("--last", type=int, default=28, metavar="N", help="open cycles to replay (default: 28)")
    backtest.add_argument(
        "--follow",
        choices=("stock", "sales"),
        help="replay a shop that sells only what its plans stock, and has a stock record or just its sales",
    )
    backtest.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="default: out")
    backtest.add_argument("--direct", action="store_true", help="as for plan; a backtest never needs a server")
    _add_settings(backtest, [*declared.PLANNING, "timezone"], without=["for"])

    reorder = command(commands.reorder, "mid-cycle: how many to order now", json=True)
    reorder.add_argument("folder", type=Path, metavar="DIR", help="a saved plan's folder, or a workspace")
    reorder.add_argument("--item", required=True, metavar="NAME")
    reorder.add_argument("--store", metavar="NAME", help="needed if several stores sell the item")
    reorder.add_argument("--period", required=True, metavar="T", help="its number, a clock time or a date")
    reorder.add_argument("--on-hand", required=True, type=float, metavar="N", help="the stock left now")
    reorder.add_argument(
        "--orders-placed", type=int, metavar="N", help="orders so far in this cycle, the first included"
    )

    def in_workspace(
        run: Callable[[argparse.Namespace], None], about: str, json: bool = False
    ) -> argparse.ArgumentParser:
        added = command(run, about, json=json)
        added.add_argument("folder", type=Path, metavar="DIR", help="the workspace")
        return added

    init = in_workspace(workspace_commands.init, "make a workspace for a shop")
    init.add_argument("sales", nargs="*", type=Path, metavar="SALES", help="sales files or folders to start with")
    _add_settings(init, [*declared.PLANNING, declared.SERVING], without=["for"], config=False)

    serve = in_workspace(workspace_commands.serve, "serve a workspace's web app and nightly plan")
    _add_settings(serve, ["cron", "timezone", "host", "port", "allowed_hosts", "max_upload_mb"], config=False)

    add = in_workspace(workspace_commands.add, "keep sales files and stock records in a workspace")
    add.add_argument("sales", nargs="*", type=Path, metavar="SALES", help="sales files, stock records or folders")
    _add_settings(add, [*OWN_OPTIONS, "stock"], config=False)

    in_workspace(workspace_commands.files, "list a workspace's sales files", json=True)

    export = in_workspace(
        workspace_commands.export, "write a workspace's entries, week, order lines and history as sheets"
    )
    export.add_argument("--out", type=Path, default=Path("sheets"), metavar="DIR", help="default: sheets")

    taking = in_workspace(workspace_commands.import_, "take sheets in as if typed on the pages: all of them, or none")
    for name, about in workspace_commands.IMPORTED.items():
        taking.add_argument(f"--{name}", type=Path, metavar="FILE", help=about)

    rename = in_workspace(workspace_commands.rename, "rename a store or an item, with all its sales and entries")
    which = rename.add_mutually_exclusive_group(required=True)
    which.add_argument("--store", nargs=2, metavar=("OLD", "NEW"), help='for the store that has no name, OLD is ""')
    which.add_argument("--item", nargs=2, metavar=("OLD", "NEW"))

    in_workspace(workspace_commands.feeds, "test a workspace's feeds, and keep nothing")

    backup = in_workspace(workspace_commands.backup, "pack a workspace into one zip file, even while it is served")
    backup.add_argument("--out", type=Path, metavar="FILE", help="or a folder; default: a dated file in this one")
    recover = command(workspace_commands.recover, "make a workspace from a backup")
    recover.add_argument("backup", type=Path, metavar="FILE", help="what `sellby backup` made")
    recover.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")

    withdraw = in_workspace(workspace_commands.withdraw, "stop using one of a workspace's sales files")
    restore = in_workspace(workspace_commands.restore, "use a withdrawn or set-aside file, or correct how one is read")
    for each in (withdraw, restore):
        each.add_argument("file", metavar="FILE", help="its name or id, as `sellby files` lists them")
    _add_settings(restore, OWN_OPTIONS, config=False)
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Files may also stand after a flag, which argparse alone does not allow."""
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(arguments, "sales") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.sales = [*arguments.sales, *map(Path, rest)]
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 2 the input or settings are at fault, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an item's name may be beyond the terminal's encoding
    # The work is many small arrays over several processes, which a BLAS thread pool only slows.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = _run(_parse(argv), sys.argv[1:] if argv is None else argv)
    end_if_stranded(status)
    return status


def _run(arguments: argparse.Namespace, words: Sequence[str]) -> int:
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        tell(f"sellby: {error}")
        if isinstance(error, NeedsOption) and error.remedy:
            tell(command_to_paste(list(words), error.remedy))
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        tell("sellby: stopped before it had finished.")
        return 1
    except (OSError, MemoryError) as error:
        tell(f"sellby: stopped: {str(error) or type(error).__name__}")
        return 1
    return 0
