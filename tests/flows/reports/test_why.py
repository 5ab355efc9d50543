import re

import numpy as np
import pandas as pd

import sellby
from tests.synthetic import lines


def test_the_sentence_adds_up_and_an_events_name_stays_text(tmp_path):
    demand = np.random.default_rng(0).poisson(100, (1, 152))
    calendar = pd.DataFrame({"date": ["2024-06-01"], "name": ["<b>fair</b>"], "factor": [1.5]})
    made = sellby.plan(lines(demand), price=1, cost=0.4, runs=2, calendar=calendar)
    said = made.why.sentence.item()
    usual, last_four, changes, total = re.fullmatch(
        r"A usual Saturday now sells about (\d+) \(the last 4 sold (.*)\); (.*), and expect about (\d+)\.", said
    ).groups()
    added = {
        name: int(units)
        for units, name in re.findall(r"add (-?\d+) for ([^,]+)", changes.replace("take off ", "add -"))
    }
    assert last_four == ", ".join(map(str, demand[0, 124::7]))
    assert int(usual) == round(made.why.usual.item())
    assert int(usual) + sum(added.values()) == int(total) == round(made.orders.expected_demand.item())
    assert abs(added['"<b>fair</b>"'] - int(usual) / 2) <= 1
    made.save(tmp_path)
    assert "<b>fair" not in (tmp_path / "report.html").read_text("utf-8")


def test_misses_that_come_in_runs_are_found_and_said():
    rng = np.random.default_rng(0)
    demand = rng.poisson([np.full(140, 100), np.resize([60, 60, 140, 140, 100], 140)])
    made = sellby.plan(lines(demand), price=1, cost=0.4, runs=2, demand="stationary")
    assert (made.autocorrelation.p_value < 0.01).tolist() == [False, True]
    assert any("For 1 item the forecast's misses clearly come in runs" in text for text in made.assumptions)
