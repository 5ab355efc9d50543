"""Programs written against a release keep working, and what was stored with it opens whole.

Each folder here was made by `record.py` with the release that it is named for, and is never edited.
"""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sellby
from tests.releases import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promises.json"))
# What a release got wrong. This order fell on a day when South was closed.
CORRECTED = ("South,Milk,2024-02-03,2024-02-04", "South,Milk,2024-02-02,2024-02-04")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "promises.json").read_text("utf-8"))


@pytest.fixture
def stored(release, tmp_path):
    return shutil.copytree(release / "workspace", tmp_path / "shop", symlinks=True)


@pytest.fixture(scope="module")
def interfaces(release, promised, tmp_path_factory):
    """As it was released, and as it is now."""
    scratch = tmp_path_factory.mktemp("interface")
    folder = shutil.copytree(release / "workspace", scratch / "stored", symlinks=True)
    return promised["interface"], record.interface(folder, scratch)


def missing(then, now):
    """By name, what a release had that is gone."""
    return {name: gone for name, values in then.items() if (gone := set(values) - set(now.get(name, ())))}


def test_every_release_is_recorded():
    assert {"c5e77be", "6070e3e"} <= {release.name for release in RELEASES}


def test_no_command_flag_or_json_key_is_gone(interfaces):
    then, now = interfaces
    assert missing(then["flags"], now["flags"]) == {}
    assert missing(then["keys"], now["keys"]) == {}


@pytest.mark.parametrize("kind", ["settings", "routes", "files", "sheets"])
def test_nothing_of_these_is_gone(interfaces, kind):
    then, now = interfaces
    assert set(then[kind]) <= set(now[kind])


def test_csv_files_only_gain_columns_at_the_end(interfaces):
    then, now = interfaces
    for name, header in then["headers"].items():
        assert f"{now['headers'][name]},".startswith(f"{header},"), name


def test_api_calls_take_the_same_arguments_and_their_results_lose_nothing(interfaces):
    then, now = (each["api"] for each in interfaces)
    assert all(hasattr(sellby, name) for name in then["names"])
    for name, old in then["calls"].items():
        new = now["calls"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(old["named"]) <= set(new["named"]), name
        assert set(new["required"]) <= set(old["required"]), name
    assert missing(then["results"], now["results"]) == {}


def test_a_stored_workspace_has_the_same_files_sales_and_top_ups(stored, promised):
    then = promised["answers"]
    assert record.kept_sales(stored) == {"files": then["files"], "sales": then["sales"]}
    assert record.top_ups(stored, [asked for asked, _ in then["reorder"]]) == then["reorder"]
    if "shown" in then:
        shown = {name: sorted(line.replace(*CORRECTED) for line in lines) for name, lines in then["shown"].items()}
        assert {name: sorted(lines) for name, lines in record.entries_and_week(stored).items()} == shown


def test_a_stored_workspace_is_served(stored, promised):
    web = record.pages_of(stored)
    files, runs = promised["answers"]["files"], sorted((stored / "runs").iterdir())
    pages = ["/", "/sales", "/costs", "/runs", "/counter", "/close", "/calendar", "/items", "/print", "/savings"]
    pages += ["/counter?item=Bun&left=0&period=2" + "&store=North" * ("shown" in promised["answers"])]
    pages += [f"/sales/{file['id']}" for file in files] + [f"/runs/{run.name}" for run in runs]
    for path in pages:
        page = web.get(path)
        assert page.status_code == 200, path
        assert not re.search(r"\s--[a-z]", page.text), path
    assert all(file["name"] in web.get("/sales").text for file in files)
    for path in (path for run in runs for path in run.glob("*.*")):
        assert web.get(f"/runs/{path.parent.name}/{path.name}").content == path.read_bytes()


def test_a_stored_workspace_plans_again_with_its_costs_and_scores_its_last_plan(stored):
    before = {path: path.read_bytes() for folder in ("sales", "runs") for path in (stored / folder).rglob("*.*")}
    del before[stored / "sales" / "index.json"]
    last = (stored / "latest").resolve()
    with record.clock_at("2024-02-02T03:00"):
        record.add_a_day(stored, stored.parent)
        record.run("plan", stored, "--direct")

    terms = ["item", "policy", "price", "cost"]
    old, new = (pd.read_csv(folder / "profits.csv") for folder in (last, stored / "latest"))
    pd.testing.assert_frame_equal(new[terms], old[terms])
    schedule = pd.read_csv(stored / "latest" / "schedule.csv").query("item == 'Bun' and not overridden")
    assert len(schedule) and schedule.quantity.mod(6).eq(0).all()
    assert pd.read_csv(stored / "latest" / "orders.csv").cycle_start.min() == "2024-02-02"
    assert pd.read_csv(stored / "latest" / "score.csv").run.tolist() == [last.name] * 3 * old.store.nunique(False)
    assert {path: path.read_bytes() for path in before} == before
