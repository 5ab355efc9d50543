import ast
import json
import pickle
import re
from datetime import date
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.mofile import write_mo

from flows.terms.item_terms import MissingTerm
from flows.text.messages import KEYWORDS, Message, Weight, costliest_first, how_many, joined, say
from flows.text.stored import from_text
from flows.text.wording import BY_NAME, PAGES, Wording

ROOT = Path(__file__).parents[3]
MAKERS = ("say", "InputError", "TransientError", "NoRows")
STALE = say(
    "Stale since {day:long}: {rows}. {Pass --empty-days zero}.",
    day=date(2026, 3, 2),
    rows=how_many(1200, "row", "rows"),
)


def calls():
    for path in (*ROOT.glob("flows/**/*.py"), *ROOT.glob("sellby/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MAKERS and node.args:
                yield f"{path.relative_to(ROOT)}:{node.lineno}", node


def test_every_kind_is_a_literal_whose_gaps_are_its_figures():
    faults, count = [], 0
    for place, call in calls():
        first, figures = call.args[0], {each.arg for each in call.keywords}
        if any(
            isinstance(each, ast.JoinedStr | ast.BinOp) for each in (first, *ast.iter_child_nodes(first))
        ) and not isinstance(first, ast.Call):
            faults.append(f"{place}: text is put together before it is a message")
        elif isinstance(first, ast.Constant):
            pieces, count = list(Formatter().parse(first.value)), count + 1
            gaps = {gap for _, gap, _, _ in pieces if gap and "--" not in gap} | set(
                re.findall(r"\$(\w+)", first.value)
            )
            if gaps != figures:
                faults.append(f"{place}: {gaps ^ figures}")
    assert not faults and count > 300


def test_babel_extracts_the_kinds_and_their_plurals():
    found = {message for _, _, message, _, _ in extract_from_dir(ROOT / "flows" / "history", keywords=KEYWORDS)}
    assert {"no net sales in any complete cycle.", ("open cycle", "open cycles")} <= found


def test_a_catalogue_gives_the_words_and_babel_the_dates_numbers_and_plurals(tmp_path):
    catalogue = Catalog("fr")
    catalogue.add(STALE.kind, "{rows} depuis le {day:long}. {Pass --empty-days zero}.")
    catalogue.add(("row", "rows"), ("ligne", "de lignes", "lignes"))
    catalogue.add("set", "réglez")
    (folder := tmp_path / "fr" / "LC_MESSAGES").mkdir(parents=True)
    with (folder / "sellby.mo").open("wb") as file:
        write_mo(file, catalogue)
    french = Wording(language="fr", catalogues=tmp_path)
    assert french.worded(STALE) == '1\u202f200 lignes depuis le lundi 2 mars 2026. Réglez empty_days = "zero".'
    assert french.worded(how_many(0, "row", "rows")) == "0 ligne"
    assert str(STALE) == "Stale since Monday 2 March 2026: 1,200 rows. Pass --empty-days zero."


@pytest.mark.parametrize("name", ["--country", "{pass --country}", "{0.__class__}", "$day", "}{"])
def test_users_text_is_never_taken_for_advice_or_a_gap(name):
    assert PAGES.worded(joined([say("No {item}.", item=name), "Fine."])) == f"No {name}. Fine."


def test_a_message_is_stored_and_sent_to_a_worker_whole():
    message = joined([STALE, say("{units:amount} of {items:listed 1}", units=np.float32(2.5), items=["a", "b"])])
    message = message.about(("North", "Bun")).weighing(Weight.ACT, 3)
    assert Message.from_json(json.loads(json.dumps(message.to_json()))) == message
    error = pickle.loads(pickle.dumps(MissingTerm("cost", message)))
    assert (error.term, str(error)) == ("cost", f'{STALE} 2.5 of "a" and 1 more')


def test_an_earlier_release_s_text_still_shows_and_a_page_words_its_advice():
    text = 'Row {3} of "a --country b" is bad. Pass --day-starts 04:00, or pass --skip-bad-rows.'
    assert str(from_text(text)) == text
    assert BY_NAME.worded(from_text(text)).endswith('b" is bad. Set day_starts = "04:00", or turn on skip_bad_rows.')


def test_what_can_be_acted_on_goes_by_its_stake_and_a_whole_plan_s_comes_first():
    small, large, whole = (say("{stake}", stake=str(stake)).weighing(Weight.ACT, stake) for stake in (2, 90, None))
    assert costliest_first([small, STALE, large, STALE.weighing(Weight.METHOD, 500), whole]) == [whole, large, small]
