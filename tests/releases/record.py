"""Record what a release promises, for later ones to be tested against: python tests/releases/record.py FOLDER

Run it with the released commit installed. FOLDER gets a small synthetic `workspace`, and `promises.json`: the
release's interface, and its answers on that workspace.
"""

import contextlib
import inspect
import io
import json
import random
import re
import shutil
import sys
import tempfile
from dataclasses import fields
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
from scipy import stats

import sellby
from flows.workspace.folder import Workspace
from sellby.cli import main
from sellby.web.app import create_app
from sellby.web.shop import Shop

SAMPLES = Path(__file__).parents[2] / "sample_data"
MEANS = {"Bun": (14, 9, 5), "Tart": (4, 5, 3), "Crème brûlée": (1, 3, 2)}
ITEMS = "item,cost,case_pack,supplier's code\nBun,0.5,6,B-17\nCrème brûlée,1.1,,\n"
CALENDAR = "date,kind,name\n2024-01-10,closed,\n2024-01-20,event,Market\n"


def run(*arguments, status=0):
    """What a command prints."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()) as errors:
        try:
            found = main([str(each) for each in arguments])
        except SystemExit as stop:
            found = stop.code
    assert found == status, errors.getvalue()
    return printed.getvalue()


def export(first, days, header="date,time,item,quantity,price", form="%Y-%m-%d", scale=1):
    rng, rows = random.Random(f"{first} {scale}"), [header]
    for day in (datetime.fromisoformat(first) + timedelta(offset) for offset in range(days)):
        for item, means in MEANS.items():
            for clock, mean in zip(("08:00", "11:00", "14:00"), means, strict=True):
                rows.append(f"{day:{form}},{clock},{item},{scale * (mean + rng.randint(-1, 3))},2.00")
    return "\n".join([*rows, ""])


def make_workspace(folder):
    """Files that are in use, corrected, replaced, withdrawn and set aside; costs; a calendar; and two runs."""
    with tempfile.TemporaryDirectory() as scratch:

        def saved(name, text):
            Path(scratch, name).write_text(text, encoding="utf-8")
            return Path(scratch, name)

        flags = "--cost-ratio", 0.4, "--order-cost", 0.5, "--periods", "10:00,13:00", "--runs", 200, "--timezone", "UTC"
        sales, items = saved("january.csv", export("2024-01-01", 28)), saved("costs.csv", ITEMS)
        run("init", folder, sales, "--items", items, *flags)
        (folder / "calendar.csv").write_text(CALENDAR, encoding="utf-8")
        settings = (folder / "sellby.toml").read_text("utf-8")
        (folder / "sellby.toml").write_text(settings.replace("# calendar = ", "calendar = "), encoding="utf-8")
        run("add", folder, saved("mistake.csv", export("2024-01-27", 1, scale=10)))
        run("withdraw", folder, "mistake.csv")
        run("add", folder, saved("28th again.csv", export("2024-01-28", 1)))
        run("plan", folder, "--direct")

        new_till = export("2024-01-29", 3, "Day,Time,Article,Boxes,Quantity", "%d/%m/%Y")
        run("add", folder, saved("new till.csv", new_till))
        run("restore", folder, "new till.csv", "--column", "quantity=Boxes", "--column", "price=Quantity")
        run("add", folder, saved("typo.csv", export("2024-02-01", 1) + "2024-02-01,15:00,Bun,tw0,2.00\n"), status=2)
        run("plan", folder, "--direct")
    shutil.rmtree(folder / ".sellby")


def answers(folder):
    """What a workspace says of itself, without being changed."""
    questions = [
        ["--item", item, "--period", f"{day} {clock}", "--on-hand", str(left)]
        for day in ("2024-01-29", "2024-02-01")
        for item in MEANS
        for clock, left in (("10:00", 0), ("10:30", 3), ("13:00", 1))
    ]
    checked = json.loads(run("check", folder, "--json"))
    stored = ("id", "name", "state", "options")
    return {
        "files": [{key: file[key] for key in stored} for file in json.loads(run("files", folder, "--json"))],
        "sales": {key: checked[key] for key in ("units", "units_by_item", "first_day", "last_day")},
        "reorder": [[asked, json.loads(run("reorder", folder, *asked, "--json"))["order"]] for asked in questions],
    }


def flags():
    commands = re.findall(r"^    (\w+) ", run("--help"), re.MULTILINE)
    return {command: sorted(set(re.findall(r"--[a-z][a-z-]+\b", usage(command)))) for command in commands}


def usage(command):
    return run(command, "--help").partition("\n\n")[0]


def routes(folder):
    workspace = Workspace(folder)
    paths = create_app(Shop(workspace, workspace.settings())).openapi()["paths"]
    return sorted(f"{method.upper()} {path}" for path, methods in paths.items() for method in methods)


def keys(value, path=""):
    """The path of every key in some JSON. Keys that are users' names, or reasons in words, are left out."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, f"{path}[]")}
    if not isinstance(value, dict) or path.endswith(("units_by_item", "left_out")):
        return set()
    return {key for name, each in value.items() for key in (f"{path}.{name}", *keys(each, f"{path}.{name}"))}


def outputs(folder, scratch):
    """Each command's files, with the header of each CSV file, the keys of all JSON and the workbook's sheets."""
    copy = Path(shutil.copytree(folder, scratch / "workspace", symlinks=True))
    (scratch / "february.csv").write_text(export("2024-02-01", 1), encoding="utf-8")
    run("add", copy, scratch / "february.csv")
    run("plan", copy, "--direct", "--budget", 10, "--out", scratch / "plan")
    run("backtest", copy, "--last", 2, "--out", scratch / "backtest")
    run("study", "--runs", 2000, "--out", scratch / "study")
    files = {
        f"{command}/{path.name}": path
        for command in ("plan", "backtest", "study")
        for path in sorted((scratch / command).iterdir())
    }
    printed = {
        "check": run("check", copy, "--json"),
        "files": run("files", copy, "--json"),
        "reorder": run("reorder", copy, "--item", "Bun", "--period", 2, "--on-hand", 0, "--json"),
        "solve": run("solve", SAMPLES / "scenario8.toml", "--json"),
        "sales/index.json": (copy / "sales" / "index.json").read_text("utf-8"),
    }
    printed |= {name: path.read_text("utf-8") for name, path in files.items() if path.suffix == ".json"}
    return {
        "files": list(files),
        "headers": {
            name: path.read_text("utf-8").splitlines()[0] for name, path in files.items() if path.suffix == ".csv"
        },
        "keys": {name: sorted(keys(json.loads(text))) for name, text in printed.items()},
        "sheets": openpyxl.load_workbook(scratch / "plan" / "orders.xlsx").sheetnames,
    }


def parameters(call):
    """Those that can be given by position, in order; those that can be named; and those that must be given."""
    every = [each for each in inspect.signature(call).parameters.values() if each.kind != each.VAR_KEYWORD]
    return {
        "positional": [each.name for each in every if each.kind == each.POSITIONAL_OR_KEYWORD],
        "named": [each.name for each in every],
        "required": [each.name for each in every if each.default is each.empty],
    }


def members(value):
    """A result's public attributes; for a table among them, its columns too."""
    found = []
    for name in dir(value):
        if not name.startswith("_"):
            member = getattr(value, name)
            found += [name, *(f"{name}.{column}" for column in member)] if isinstance(member, pd.DataFrame) else [name]
    return found


def api():
    sales, terms = pd.read_csv(io.StringIO(export("2024-01-01", 14))), {"cost_ratio": 0.4, "runs": 50}
    demand, costs = [stats.poisson(9), 4], sellby.Costs(3, 1)
    solution, read = sellby.solve(demand, costs, sensitivity="optimal"), sellby.read_sales(sales)
    policy, plan = solution.policies["optimal"], sellby.plan(sales, **terms)
    results = {
        "read_sales": read,
        "reading": read.readings[0],
        "fit": sellby.fit(sales),
        "plan": plan,
        "backtest": sellby.backtest(sales, last=1, **terms),
        "solve": solution,
        "fractile": solution.fractiles[0],
        "variation": solution.sensitivity[0],
        "policy": policy,
        "rule": policy.rule,
        "step": policy.schedule[0],
        "simulation": policy.simulation,
        "costs": costs,
        "constraints": sellby.Constraints(),
    }
    calls = {name: getattr(sellby, name) for name in sellby.__all__ if name.islower() or name.startswith("Co")}
    calls |= {"Plan.solution": plan.solution, "Plan.save": plan.save, "Rule.order": policy.rule.order}
    return {
        "names": sellby.__all__,
        "calls": {name: parameters(call) for name, call in calls.items()},
        "results": {name: members(value) for name, value in results.items()}
        | {"simulate": list(sellby.simulate(solution, "optimal", demand, costs, runs=2))},
    }


def interface(folder, scratch):
    settings = [each.name for each in fields(Workspace(folder).settings())]
    return {"flags": flags(), "settings": settings, "routes": routes(folder), **outputs(folder, scratch), "api": api()}


if __name__ == "__main__":
    workspace = Path(sys.argv[1], "workspace")
    make_workspace(workspace)
    with tempfile.TemporaryDirectory() as temporary:
        promises = {"answers": answers(workspace), "interface": interface(workspace, Path(temporary))}
    shutil.rmtree(workspace / ".sellby", ignore_errors=True)
    Path(sys.argv[1], "promises.json").write_text(json.dumps(promises, indent=1, ensure_ascii=False) + "\n", "utf-8")
