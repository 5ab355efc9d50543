"""A workspace learns what sold out from its own plans."""

import io

import numpy as np
import pandas as pd
import pytest

from flows.nightly import run_workspace
from flows.terms.settings import Settings
from flows.workspace.create import create
from flows.workspace.runs.scoring import score_words
from flows.workspace.sales.intake import keep
from sellby import reorder
from tests.synthetic import CUTS, lines

HISTORY, NIGHTS, NAMES = 28, 14, ["Bun", "Rye", "Tart"]


def add(workspace, sold, first):
    sales = lines(sold, start=pd.Timestamp("2024-01-01") + pd.Timedelta(days=first), names=NAMES)
    content = io.BytesIO(sales.to_csv(index=False).encode())
    keep(workspace, content, f"{first}.csv", workspace.settings(), {"overlap": "replace"})


def follow(folder, periods):
    """Bun and Rye are stocked as each plan says, and Tart without limit. Gives the last run and the true sell-outs."""
    values = {"price": 1, "cost": 0.6, "order_cost": 0.5, "runs": 20, "keep_runs": 2, "periods": periods}
    workspace = create(folder / "shop", Settings().changed(values), values)
    shape = 3, HISTORY + NIGHTS, 1 if periods == 1 else 3
    sold, sold_out = np.random.default_rng(0).normal(60, 12, shape).round(), set()
    add(workspace, sold[:, :HISTORY], 0)
    for day in range(HISTORY, HISTORY + NIGHTS):
        plan = run_workspace(workspace, "command").folder
        for item, name in enumerate(NAMES[:2]):
            shelf = 0
            for period in range(shape[2]):
                shelf += reorder(plan, name, period=period + 1, on_hand=shelf)
                sold[item, day, period] = min(shelf, sold[item, day, period])
                shelf -= sold[item, day, period]
                if not shelf:
                    sold_out.add((name, day))
        add(workspace, sold[:, day : day + 1], day)
    return workspace, run_workspace(workspace, "command"), sold_out


def found_in(run):
    return {(day.item, day.date.timetuple().tm_yday - 1) for day in run.plan.sell_outs if day.source == "plan"}


@pytest.mark.journey
@pytest.mark.parametrize("periods", [1, CUTS])
def test_sales_that_stop_at_the_plan_are_sell_outs_even_after_its_run_is_gone(tmp_path, periods, table):
    workspace, last, sold_out = follow(tmp_path, periods)
    assert len(list(workspace.runs.glob("0*"))) < NIGHTS
    assert found_in(last) >= sold_out
    assert len(found_in(last) - sold_out) < NIGHTS / 4  # so few nights leave it open whether Tart is followed roughly
    bounded = {row["item"] for row in table(last.folder / "score.csv") if row["sold_out"] == "true"}
    assert bounded == {name for name, day in sold_out if day == HISTORY + NIGHTS - 1} != set()
    assert "only the least that demand could have been" in score_words(last.run.score)


@pytest.mark.journey
def test_a_day_whose_sales_are_corrected_is_judged_again(tmp_path):
    workspace, _, sold_out = follow(tmp_path, 1)
    day = max(day for _, day in sold_out)
    add(workspace, np.full((3, 1, 1), 31), day)
    followed = {each for each in found_in(run_workspace(workspace, "command")) if each[0] != "Tart"}
    assert followed == {each for each in sold_out if each[1] != day}


def test_a_leftovers_file_in_the_inbox_replaces_no_sales(shop, drop):
    before = run_workspace(shop, "command").plan.items[0].inputs.recent.sales
    drop("Sunday.csv", b"date,item,left over\n2024-01-13,Bun,3\n2024-01-14,Bun,0\n")
    after = run_workspace(shop, "command")
    assert "taken in as a stock record" in str(after.run.files[0])
    assert after.plan.items[0].inputs.recent.sales.tolist() == before.tolist()
    assert [(day.item, str(day.date), day.source) for day in after.plan.sell_outs] == [("Bun", "2024-01-14", "stock")]
