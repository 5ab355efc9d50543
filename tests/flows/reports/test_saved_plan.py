import json

import numpy as np
import pandas as pd
import pytest

import sellby
from tests.synthetic import CUTS, lines


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    names = ["plain", "packs", "twice", "weekly"]
    sales = lines(np.random.default_rng(0).poisson(20, (4, 70, 3)), names=names)
    items = pd.DataFrame(
        {
            "item": names,
            "case_pack": [None, 6, None, None],
            "max_orders": [None, None, 2, None],
            "cycle": [None] * 3 + ["week"],
        }
    )
    plan, folder = (
        sellby.plan(sales, items=items, periods=CUTS, price=3, cost=1, order_cost=0.5, runs=2),
        tmp_path_factory.mktemp("saved"),
    )
    plan.save(folder)
    return plan, folder


def test_the_answer_follows_the_order_table(saved):
    plan, folder = saved
    row = plan.orders.set_index(["item", "period"]).loc["plain", 2]
    for on_hand in (0, 5, row.reorder_at, row.reorder_at + 1, 5000):
        wanted = row.order_up_to - on_hand if on_hand <= row.reorder_at else 0
        for period in (2, "10:00", "12:59", "2024-03-11 11:30"):
            assert sellby.reorder(folder, " PLAIN", period=period, on_hand=on_hand) == wanted


def test_a_saved_table_answers_as_the_plan_did(saved):
    plan, folder = saved
    rule = plan.solution("packs").policies["optimal"].rule
    answers = [sellby.reorder(folder, "packs", period=2, on_hand=left) for left in range(40)]
    assert answers == [rule.order(2, left, 1) for left in range(40)]
    assert len(set(answers)) > 2
    assert all(answer % 6 == 0 for answer in answers)


def test_a_date_names_a_period_of_a_longer_cycle(saved):
    by_date, by_number = (sellby.reorder(saved[1], "weekly", period=period, on_hand=3) for period in ("2024-03-15", 2))
    assert by_date == by_number > 0


def test_the_orders_placed_are_asked_for_only_where_they_matter(saved):
    folder = saved[1]
    with pytest.raises(sellby.InputError, match="Set orders_placed"):
        sellby.reorder(folder, "twice", period=3, on_hand=0)
    assert sellby.reorder(folder, "twice", period=3, on_hand=0, orders_placed=1) > 0
    assert sellby.reorder(folder, "twice", period=3, on_hand=0, orders_placed=2) == 0
    assert sellby.reorder(folder, "twice", period=3, on_hand=90) == 0


@pytest.mark.parametrize(
    ("item", "period", "on_hand", "message"),
    [
        ("plan", 2, 1, 'mean "plain"'),
        ("plain", 4, 1, "from 1 to 3"),
        ("plain", 2, -1, "0 or more"),
        ("weekly", "2024-05-01", 1, "outside this plan"),
        ("weekly", "10:00", 1, "in that form"),
    ],
)
def test_bad_questions_are_explained(saved, item, period, on_hand, message):
    with pytest.raises(sellby.InputError, match=message):
        sellby.reorder(saved[1], item, period=period, on_hand=on_hand)


def test_a_reformatted_file_opens_but_a_cut_or_newer_one_does_not(saved, tmp_path):
    text, copy = (saved[1] / "plan.json").read_text(), tmp_path / "plan.json"
    copy.write_text(json.dumps(json.loads(text), indent=2, sort_keys=True))
    assert sellby.reorder(tmp_path, "plain", period=2, on_hand=1) == sellby.reorder(
        saved[1], "plain", period=2, on_hand=1
    )
    for changed, message in (
        (text[:-200], "not a whole"),
        (text.replace('"format_version": 1', '"format_version": 9'), "Upgrade"),
    ):
        copy.write_text(changed)
        with pytest.raises(sellby.InputError, match=message):
            sellby.reorder(tmp_path, "plain", period=2, on_hand=1)


def test_a_plan_of_format_1_opens(tmp_path):
    """Users keep these files, so this text must go on opening unchanged."""
    (tmp_path / "plan.json").write_text(
        '{"format_version": 1, "policy": "optimal", "last_sale": "2025-12-19", "warnings": [], "settings": {}, '
        '"items": [\n{"store":"","item":"Bun","cycle":"day","cycle_start":"2025-12-20","cycle_end":"2025-12-20",'
        '"period_starts":["07:00","10:00"],"costs":{"price":2.6,"cost":0.9,"salvage":0.0,"shortage_cost":0.0,'
        '"order_cost":[2.0]},"rule":{"step":1.0,"constraints":{"lead_time":0},'
        '"bands":[[[[0,0,14,true]]],[[[0,5,13,true]]]]},"expected_profit":14.94}\n]}\n'
    )
    assert [sellby.reorder(tmp_path, "Bun", period="10:00", on_hand=left) for left in (0, 5, 6)] == [13, 8, 0]
