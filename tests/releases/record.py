"""Record what a release promises, for later ones to be tested against: python tests/releases/record.py FOLDER

Run it with the released commit installed. FOLDER gets a small synthetic `workspace`, and `promises.json`: the
release's interface, and its answers on that workspace.
"""

import contextlib
import inspect
import io
import json
import os
import random
import re
import shutil
import sys
import tempfile
from dataclasses import fields
from datetime import date, datetime, timedelta
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
from fastapi.testclient import TestClient
from scipy import stats

import sellby
from flows.savings import replay_savings
from flows.workspace.folder import Workspace
from sellby.cli import main
from sellby.web.app import create_app
from sellby.web.shop import Shop

SAMPLES = Path(__file__).parents[2] / "sample_data"
MEANS = {"Bun": (14, 9, 5), "Tart": (4, 5, 3), "Crème brûlée": (1, 3, 2)}
RANGE = MEANS | {"Milk": (6, 5, 4)}
ITEMS = "item,cost,case_pack,shelf_life,lead_days,supplier's code\nBun,0.5,6,,,B-17\nMilk,1.1,,5,1,\n"
TOKEN = "a token that opens nothing real"
FEED = f'\n[[feed]]\nname = "South till"\nkind = "upload"\nstore = "South"\ntoken = "{TOKEN}"\n'
TODAY, NOW = "2024-02-01", "2024-02-01T09:00"
TYPED_SHEETS = ("calendar", "preorders", "recipes", "stock", "changes")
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


def export(first, days, header="date,time,item,quantity,price", form="%Y-%m-%d", scale=1, means=MEANS):
    rng, rows = random.Random(f"{first} {scale}"), [header]
    for day in (datetime.fromisoformat(first) + timedelta(offset) for offset in range(days)):
        for item, by_period in means.items():
            for clock, mean in zip(("08:00", "11:00", "14:00"), by_period, strict=True):
                rows.append(f"{day:{form}},{clock},{item},{scale * (mean + rng.randint(-1, 3))},2.00")
    return "\n".join([*rows, ""])


def clock_at(moment):
    return mock.patch.dict(os.environ, SELLBY_NOW=moment)


def pages_of(folder):
    workspace = Workspace.open(folder)
    return TestClient(create_app(Shop(workspace, workspace.settings())), "http://127.0.0.1:8000")


def post(folder, path, **request):
    answer = pages_of(folder).post(path, **request, follow_redirects=False)
    assert answer.status_code in (200, 303), answer.text


def type_the_diary(folder):
    event = {"add": "event", "first": "2024-02-03"}
    order = {"add": "order", "order-item": "Bun", "order-store": "North", "last-order": "99"}
    for typed in (
        event | {"kind": "closed", "event-store": "South", "name": "Painting"},
        event | {"kind": "promotion", "event-item": "Tart", "change": "50", "last": "2024-02-04"},
        event | {"kind": "event", "name": "Market", "first": "2024-01-20"},
        order | {"quantity": "12", "for": "2024-02-02", "customer": "The school"},
        order | {"quantity": "5", "for": "2024-01-29", "every-Tue": "on", "order-item": "Tart"},
        order | {"quantity": "4", "for": "2024-02-05", "order-item": "Milk"},
    ):
        post(folder, "/calendar", data=typed)
    recipe = {"ingredient-1": "Flour", "amount-1": "60", "unit-1": "g", "supplier": "The mill"}
    post(folder, "/items/edit?item=Bun", data=recipe)
    post(folder, "/items/edit?item=Tart&only=South", data={"cost": "0.9"})


def live_a_day(folder, day, saved):
    """A round, two changes, the counts at closing, and each store's sales: South's by a feed."""
    bun, milk, later = b"bun".hex(), b"milk".hex(), date.fromisoformat(day) + timedelta(2)
    with clock_at(f"{day}T10:00"):
        post(folder, "/counter", data={"of": "North", "day": day, "round": "10:00", f"left-{bun}": "1"})
        post(folder, "/week", data={"of": "North", f"q-{bun}-{later}": "48", f"q-{milk}-{later}": "30"})
    with clock_at(f"{day}T19:00"):
        counts = {f"left_over-{bun}": "2", f"left_over-{milk}": "9", f"wasted-{milk}": "1"}
        post(folder, "/close", data={"of": "North", "day": day, **counts})
        run("add", folder, saved(f"north {day}.csv", export(day, 1, means=RANGE)), "--store", "North")
        token = {"Authorization": f"Bearer {TOKEN}"}
        post(folder, f"/upload?name=south {day}.csv", content=export(day, 1, scale=2, means=RANGE), headers=token)


def make_workspace(folder):
    """Two stores, a feed, goods that keep, files in every state, every kind of entry, and four nights of runs."""
    with tempfile.TemporaryDirectory() as scratch:

        def saved(name, text):
            Path(scratch, name).write_text(text, encoding="utf-8")
            return Path(scratch, name)

        flags = "--cost-ratio", 0.4, "--order-cost", 0.5, "--periods", "10:00,13:00", "--runs", 200, "--timezone", "UTC"
        with clock_at("2024-01-28T20:00"):
            run("init", folder, *flags)
            run("add", folder, saved("north.csv", export("2024-01-01", 28, means=RANGE)), "--store", "North")
            run("add", folder, saved("south.csv", export("2024-01-01", 28, scale=2, means=RANGE)), "--store", "South")
            post(folder, "/costs/sheet", files={"sheet": ("costs.csv", ITEMS)})
            (folder / "calendar.csv").write_text(CALENDAR, encoding="utf-8")
            settings = (folder / "sellby.toml").read_text("utf-8").replace("# calendar = ", "calendar = ")
            (folder / "sellby.toml").write_text(settings + FEED, encoding="utf-8")
            mistake = saved("mistake.csv", export("2024-01-27", 1, scale=10))
            run("add", folder, mistake, "--store", "North", "--overlap", "replace")
            run("withdraw", folder, "mistake.csv")
            typo = export("2024-02-01", 1) + "2024-02-01,15:00,Bun,tw0,2.00\n"
            run("add", folder, saved("typo.csv", typo), "--store", "North", status=2)
            run("add", folder, "--stock", saved("count.csv", "date,store,item,left_over\n2024-01-28,South,Milk,40\n"))
            type_the_diary(folder)
        for day in ("2024-01-29", "2024-01-30", "2024-01-31", "2024-02-01"):
            with clock_at(f"{day}T03:00"):
                run("plan", folder, "--direct")
            if day < TODAY:
                live_a_day(folder, day, saved)
        with clock_at(NOW):
            replay_savings(Workspace(folder))
            post(folder, "/week", data={"of": "South", f"q-{b'tart'.hex()}-{TODAY}": "33"})
    shutil.rmtree(folder / ".sellby")


def top_ups(folder, questions):
    return [[asked, json.loads(run("reorder", folder, *asked, "--json"))["order"]] for asked in questions]


def kept_sales(folder):
    checked, stored = json.loads(run("check", folder, "--json")), ("id", "name", "state", "options")
    return {
        "files": [{key: file[key] for key in stored} for file in json.loads(run("files", folder, "--json"))],
        "sales": {key: checked[key] for key in ("units", "units_by_item", "first_day", "last_day")},
    }


def entries_and_week(folder):
    """The lines of each sheet of entries and of the week's downloads, and the figures on the Savings page."""
    with tempfile.TemporaryDirectory() as out, clock_at(NOW):
        run("export", folder, "--out", out)
        found = {name: Path(out, f"{name}.csv").read_text("utf-8") for name in TYPED_SHEETS}
        web = pages_of(folder)
        found |= {name: web.get(f"/week/{name}.csv").text for name in ("schedule", "totals", "ingredients")}
        savings = re.findall(r"<td[^>]*>([^<]*)", web.get("/savings").text)
    return {name: sorted(text.splitlines()) for name, text in found.items()} | {"savings": savings}


def answers(folder):
    """What a workspace says of itself."""
    questions = [
        ["--store", store, "--item", item, "--period", f"{day} {clock}", "--on-hand", str(left)]
        for day in ("2024-01-29", "2024-01-31", TODAY)
        for store, item in (("North", "Bun"), ("South", "Tart"))
        for clock, left in (("07:00", 0), ("10:30", 3), ("13:00", 1))
    ]
    return kept_sales(folder) | {"reorder": top_ups(folder, questions), "shown": entries_and_week(folder)}


def add_a_day(folder, scratch):
    """Today's sales, for each store."""
    files = json.loads(run("files", folder, "--json"))
    for scale, store in enumerate(sorted({file["options"].get("store", "") for file in files} - {""}) or [""], 1):
        (path := scratch / f"february {store}.csv").write_text(
            export(TODAY, 1, scale=scale, means=RANGE if store else MEANS), encoding="utf-8"
        )
        run("add", folder, path, *(["--store", store] if store else []))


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
    add_a_day(copy, scratch)
    run("plan", copy, "--direct", "--budget", 10, "--out", scratch / "plan")
    run("backtest", copy, "--last", 2, "--out", scratch / "backtest")
    run("export", copy, "--out", scratch / "export")
    run("study", "--runs", 2000, "--out", scratch / "study")
    files = {
        f"{command}/{path.name}": path
        for command in ("plan", "backtest", "export", "study")
        for path in sorted((scratch / command).glob("*.*"))
        if path.name != "week.parquet"  # the pages' own store, which no program was told of
    }
    store = ["--store", "North"] if "North" in run("files", copy, "--json") else []
    printed = {
        "check": run("check", copy, "--json"),
        "files": run("files", copy, "--json"),
        "reorder": run("reorder", copy, "--item", "Bun", "--period", 2, "--on-hand", 0, *store, "--json"),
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
