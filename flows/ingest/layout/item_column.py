"""Which column names the item, where no header says."""

import numpy as np

from flows.ingest.layout import counts
from flows.ingest.layout.evidence import Evidence
from flows.ingest.layout.quantity import by_arithmetic, quantity_candidates
from flows.ingest.layout.sample import steadiness
from flows.ingest.problems import Choice, NeedsOption
from flows.ingest.sales import Basis
from flows.ingest.values.kinds import Looks
from flows.ingest.vocabulary import meanings, words
from flows.text.messages import say

SPARSE = 0.25  # with this share of empty cells, columns of numbers are an order's goods
_MAYBE_ITEM = words.Words("maybe_item")


def _fixes_price(evidence: Evidence, column: int) -> bool:
    names, money = evidence.sample.texts(column), evidence.amounts()[: counts.MOST_COMPARED]
    return any(counts.is_fixed_by(evidence.sample.numbers(each), names) for each in money)


def _has_goods(evidence: Evidence, column: int) -> bool:
    return any(map(words.GOODS.within, set(evidence.sample.texts(column)[:100])))


def name_columns(evidence: Evidence) -> list[int]:
    """Columns that could name the item, likeliest first."""
    sample, found = evidence.sample, evidence.unexplained(Looks.TEXT, Looks.CODE)
    kinds = (Looks.TEXT,) if found else (Looks.TEXT, Looks.CODE, Looks.WHOLE)
    weak = [c for c in evidence.free() if evidence.headers[c] in _MAYBE_ITEM and evidence.looks(c) in kinds]

    vague = [c for c in evidence.free() if evidence.looks(c) is Looks.TEXT and meanings.is_measure(evidence.headers[c])]
    if not found and not weak and "date" in evidence.roles:  # under a header such as "Line", only known goods will do
        weak = [c for c in vague if not meanings.counts_no_goods(evidence.headers[c]) and _has_goods(evidence, c)]

    def could(column: int) -> bool:
        texts = sample.texts(column)
        is_reference = "date" in evidence.roles and 50 <= len(texts) == len(set(texts))  # or a remark
        is_payment = sum(text in words.PAYMENTS for text in texts) > len(texts) / 2
        return sample.filled(column) >= counts.MOSTLY and not is_reference and not is_payment

    def likelihood(column: int) -> tuple[bool, bool, bool]:
        names = set(sample.texts(column)[:100])
        has_words = not all(any(map(str.isdecimal, name)) for name in names)
        return _has_goods(evidence, column), _fixes_price(evidence, column), has_words

    found = [column for column in dict.fromkeys(found + weak) if could(column)]
    found = [column for column in found if evidence.looks(column) is Looks.TEXT] or found
    return sorted(found, key=likelihood, reverse=True)


def find_item(evidence: Evidence, numbers: list[int]) -> None:
    """Find the item's column.

    `numbers` are the columns of numbers that no header explains, which may be items instead.
    """
    sample, names, has_quantity = evidence.sample, name_columns(evidence), not evidence.is_open("quantity")
    cells = np.nan_to_num([sample.numbers(column)[:200] for column in numbers[:50]])
    sparse = len(numbers) > 1 and cells.size > 0 and np.mean(cells == 0) > SPARSE
    if not has_quantity and not names and (sparse or len(numbers) > 3):
        return
    if (
        not has_quantity
        and sparse
        and sample.has_times
        and not (_fixes_price(evidence, names[0]) or _has_goods(evidence, names[0]))
    ):
        return
    if not sample.repeats("date", "time", "store") and not sample.has_times:
        # A row a day: text beside several columns of numbers, or beside a stated quantity, is a remark.
        if not names or (not has_quantity and len(numbers) > 1):
            return
        if not any(evidence.headers[c] in _MAYBE_ITEM or len(set(sample.texts(c))) == 1 for c in names):
            if "quantity" in evidence.stated:
                return
            if len(sample.rows) >= counts.ENOUGH_ROWS and (has_quantity or numbers):
                question = evidence.ask(
                    "item", say("this may be one product (then {pass --column item=none}) or several"), names
                )
                question.choices = (Choice({"column": {"item": "none"}}), *question.choices)
                raise question
    if len(names) > 1:
        raise evidence.ask("item", say("no header says which column names the item"), names)
    if names:
        evidence.give("item", names[0], Basis.VALUES, "it is the only column of names")
        if not has_quantity:
            _check_names(evidence, names[0], numbers)
    elif numbers and not sample.has_times and "quantity" not in evidence.stated and _may_hide_codes(evidence, numbers):
        codes = sorted(numbers, key=lambda column: len(set(sample.texts(column))))
        cause = say("there are several rows a day, and no header says which column names the item")
        raise evidence.ask("item", cause, codes, likely=len(numbers) > 1 or has_quantity)


def _check_names(evidence: Evidence, names: int, numbers: list[int]) -> None:
    """The one column of text may instead be the stall, or the waiter who took an order."""
    sample = evidence.sample
    clear = [column for column in numbers if not counts.doubt_of_quantity(sample, column)]
    if len(clear) > 1 and not by_arithmetic(evidence) and counts.sum_of_two(sample, clear) is None:
        is_store = any(words.GOODS.within(evidence.headers[column]) for column in clear)
        first, second = ("store", "item") if is_store else ("item", "store")
        raise NeedsOption(
            say(
                "{place}: it is not clear what {column} holds. {Pass --column item=HEADER} if it names the item, or"
                " {pass --column store=HEADER} if the items are across the top.",
                place=evidence.place,
                column=evidence.name(names),
            ),
            "columns",
            "item",
            choices=[evidence.as_role(first, names), evidence.as_role(second, names)._replace(samples=())],
        )
    paid = [c for c in evidence.amounts() if counts.like_money(sample, c) or evidence.looks(c) is Looks.MONEY]
    if evidence.speaking_of_units() or not all(quantity_candidates(evidence).values()) or _fixes_price(evidence, names):
        return
    unrelated = all(steadiness(sample.numbers(column), sample.texts(names)) < 0.25 for column in paid)
    if paid and unrelated and len(sample.rows) >= counts.ENOUGH_ROWS:
        why = say(
            "the money does not follow {evidence}, so these look like whole orders", evidence=evidence.name(names)
        )
        raise evidence.no_items(why, "item", names)


def _may_hide_codes(evidence: Evidence, numbers: list[int]) -> bool:
    """Whether a column of numbers, and no column of text such as the shift, tells a day's rows apart."""
    days, enough = evidence.sample.keys("date"), counts.MOSTLY * len(evidence.sample.rows)
    keys = [c for c in evidence.free() if len(set(zip(days, evidence.sample.texts(c), strict=True))) >= enough]
    if len(numbers) == 1:
        return True
    return not set(keys).isdisjoint(numbers) and not any(evidence.looks(column) is Looks.TEXT for column in keys)
