"""One refusal has every open question, and the command that it offers gives the right result."""

import contextlib
import io
import json
import shlex
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sellby
from sellby.cli import main

PRICES = {"Rye bread": 3.2, "Chai": 1.5, "-it's $5": 0.95}
UNKNOWN = "siku;mhudumu;bidhaa;joto;idadi;meza\n" + "".join(
    f"0{day}/02/2025 09:{row:02};{'Asha' if row % 2 else 'Baraka'};{item};x;{day}.{row}25;x\n"
    for day in (1, 2, 3)
    for row, item in enumerate(["Rye bread", "Chai", "Rye bread"])
)


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        return main([str(each) for each in arguments]), out.getvalue(), err.getvalue()


def pasted(refusal):
    (command,) = (shlex.split(line) for line in refusal.splitlines() if line.startswith("  sellby "))
    return run(*command[1:])


def test_one_refusal_lists_every_question_with_samples(write):
    status, _, refusal = run("check", write(UNKNOWN), "--json")
    assert status == 2
    assert all(
        said in refusal
        for said in ("--column item=", '"bidhaa" holds "Rye bread", "Chai"', "--date-order", "--decimal")
    )
    assert json.loads(pasted(refusal)[1])["last_day"] == "2025-02-03"
    with pytest.raises(sellby.InputError, match=r"column=\{'item': 'bidhaa'") as caught:
        sellby.read_sales(write(UNKNOWN))
    assert len(sellby.read_sales(write(UNKNOWN), **caught.value.remedy).lines) == 9


def test_a_column_named_for_one_file_leaves_the_others_alone(write, read, units):
    files = "date,item,qty\n2025-01-14,Bun,1\n", "date,item,a,b\n2025-01-15,Bun,2,9\n"
    assert units(read(*files, columns={"quantity": "a"})) == {"Bun": 3}
    with pytest.raises(sellby.InputError, match='No file has a column "c"'):
        read(files[0], files[0], columns={"quantity": "c"})


def test_files_that_need_different_answers_get_no_command(write):
    files = (write(f"date,item,{name},b\n2025-01-1{day},Bun,9,2\n", f"{name}.csv") for day, name in enumerate("xy"))
    refusal = run("check", *files)[2]
    assert "x.csv" in refusal and "y.csv" in refusal and "  sellby " not in refusal


def test_a_workspace_offers_a_command_and_stores_no_samples(write, tmp_path):
    refusal = run("init", tmp_path / "shop", write(UNKNOWN))[2]
    assert "Asha" in refusal and "Asha" not in (tmp_path / "shop/sales/index.json").read_text()
    assert pasted(refusal)[0] == 0
    assert json.loads(run("check", tmp_path / "shop", "--json")[1])["items"] == 2


@st.composite
def awkward_exports(draw):
    """Files for one or two shops, in any mix of what makes the reader ask; and their true units by item."""
    random, flag = np.random.default_rng(draw(st.integers(0, 999))), lambda: draw(st.booleans())
    known, counted, weather, waiter, priced, status, bad_row = (flag() for _ in range(7))
    form = draw(st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]))
    columns = {
        "date": True,
        "waiter": waiter,
        "item": True,
        "weather": weather,
        "qty": counted,
        "price": priced,
        "status": status,
    }
    order = [name for name in draw(st.permutations(list(columns))) if columns[name]]
    headers = {"date": "siku", "waiter": "mhudumu", "item": "bidhaa", "weather": "joto", "qty": "idadi", "price": "bei"}
    files, truth = {}, Counter()
    for shop in range(draw(st.integers(1, 2))):
        rows = [[name if known and name in ("date", "item") else headers.get(name, name) for name in order]]
        for day, minute in (
            (day, minute) for day in range(7) for minute in range(random.integers(8, 14) * (1 + 2 * shop))
        ):
            item, units, good = (
                random.choice(list(PRICES)),
                random.choice([1, 1, 2, 3]) if counted else 1,
                random.random() > 0.1,
            )
            cells = {
                "date": f"{date(2025, 3, 3) + timedelta(day):{form}} 09:{minute:02}",
                "waiter": random.choice(["Asha", "Baraka"]),
                "item": item,
                "weather": 5 + day * 7 % 11,
                "qty": units,
                "price": PRICES[item],
                "status": "Imekamilika" if good else "Imeghairiwa",
            }
            rows.append([cells[name] for name in order])
            truth[item] += units * (good or not status)
        if bad_row:
            rows.insert(
                5,
                [
                    {"date": "2025-02-30 09:00", "status": "Imekamilika"}.get(name, cell)
                    for name, cell in zip(order, rows[5], strict=True)
                ],
            )
        files[f"shop {shop}'s.csv"] = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return files, truth


@pytest.mark.journey
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(awkward_exports())
def test_the_files_are_read_right_at_once_or_by_the_command_offered(export):
    files, truth = export
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        status, out, refusal = run("check", *(Path(folder, name) for name in files), "--json")
        if status:
            status, out, _ = pasted(refusal)
    summary = json.loads(out)
    assert (summary["units_by_item"], summary["last_day"], len(summary["stores"]) or 1) == (
        truth,
        "2025-03-09",
        len(files),
    )
