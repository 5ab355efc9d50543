"""Which column holds the units sold where no header says, and whether money is for one unit or the whole line."""

from itertools import permutations, product

import numpy as np
import pandas as pd

from flows.ingest.layout import counts
from flows.ingest.layout.counts import Doubt
from flows.ingest.layout.evidence import Evidence
from flows.ingest.layout.sample import steadiness
from flows.ingest.problems import Choice, NeedsOption, NoDates
from flows.ingest.sales import Basis, Finding
from flows.ingest.values.kinds import NUMBERS, Looks
from flows.ingest.vocabulary import meanings, words
from flows.text.messages import Message, joined, say

Candidates = dict[int, Doubt | None]
_MAYBE_QUANTITY = words.Words("maybe_quantity")
_ONE_EACH = Choice({"column": {"quantity": "none"}})


def payment_columns(evidence: Evidence) -> list[int]:
    """Columns of numbers under a header such as "Cash"."""
    return [c for c in evidence.amounts() if evidence.headers[c] in words.PAYMENTS]


def quantity_candidates(evidence: Evidence) -> Candidates:
    """The columns that no header rules out, each with what speaks against it."""
    sample, found = evidence.sample, {}
    kinds = NUMBERS if sample.repeats("date") else (*NUMBERS, Looks.COUNTER)  # daily sales may rise by one a day
    unknown = evidence.unexplained(*NUMBERS) or evidence.unexplained(*kinds)
    of_a_whole_shop = "item" not in evidence.roles and any(
        meanings.FOOTFALL.within(header) or header in words.PAYMENTS for header in evidence.headers.values()
    )
    by_payments = "item" not in evidence.roles and bool(payment_columns(evidence))
    for column in evidence.free():
        header = evidence.headers[column]
        either, maybe = header in meanings.MONEY_OR_UNITS, header in _MAYBE_QUANTITY
        if column not in unknown and not ((either or maybe) and evidence.looks(column) in kinds):
            continue
        doubt = counts.doubt_of_quantity(sample, column)
        if either and sample.per_sale and not sample.by_the_hour and evidence.looks(column) is Looks.FRACTIONAL:
            doubt = Doubt(say("has fractions, as what a sale cost does"), certain=True)
        elif either and of_a_whole_shop:
            doubt = doubt or Doubt(say("stands beside customers or payments, as takings do"))
        elif by_payments and not words.GOODS.within(header):
            doubt = doubt or Doubt(say("stands beside payments, as takings do"))
        elif maybe:
            doubt = doubt or Doubt(say("may number something else"))
        found[column] = doubt
    return found


def by_arithmetic(evidence: Evidence, candidates: Candidates | None = None) -> tuple[int, str] | None:
    """The column that, times a price, gives a total; and that in words."""
    sample, name, money, has_item = evidence.sample, evidence.name, evidence.amounts(), "item" in evidence.roles
    candidates = quantity_candidates(evidence) if candidates is None else candidates
    clear = [column for column, doubt in candidates.items() if not doubt]
    for *factors, total in counts.products(sample, money):
        for column, price in (factors, factors[::-1]):
            is_price = price == evidence.roles.get("price") or (has_item and column in clear and price not in clear)
            if column in candidates and is_price:
                return column, f"times {name(price)} it gives {name(total)}"
    possible = [*clear, *(column for column, doubt in candidates.items() if doubt and not doubt.certain)]
    for column, total in product(possible, money) if has_item and len(money) <= counts.MOST_COMPARED else ():
        each = counts.ratio(sample, total, column)
        one_price = total != column and steadiness(each, sample.keys("item")) >= counts.STEADY
        if (
            one_price
            and (column in clear or counts.is_whole(sample.numbers(column)))
            and (total not in clear or counts.typical(each) > 1)
            and counts.is_line_total(sample, total, column)
        ):
            return column, f"{name(total)} divided by it gives each item one price"
    return None


def find_quantity(evidence: Evidence) -> None:
    """Find the quantity's column. Raises NeedsOption unless one column, or else none, is shown to be the quantity."""
    if not evidence.is_open("quantity"):
        return None
    sample, sold = evidence.sample, evidence.speaking_of_units()
    if len(sold) == 1:
        return evidence.give("quantity", sold[0], Basis.HEADER, "its header speaks of units sold")
    candidates: Candidates = dict.fromkeys(sold) or quantity_candidates(evidence)
    if proven := by_arithmetic(evidence, candidates):
        return evidence.give("quantity", proven[0], Basis.ARITHMETIC, proven[1])
    for *factors, takings in counts.products(sample, evidence.amounts()):
        if takings in candidates:
            candidates[takings] = Doubt(counts.as_takings(*map(evidence.name, factors)), True)
    if (made := counts.sum_of_two(sample, list(candidates))) is not None:
        candidates[made] = Doubt(say("is the sum of two other columns, as what was made is"), certain=True)
    doubts = {column: doubt for column, doubt in candidates.items() if doubt}
    for column, doubt in doubts.items():
        evidence.rule_out(column, f"it {doubt.why}")
    clear = [column for column in candidates if column not in doubts]
    unsure = [column for column, doubt in doubts.items() if not doubt.certain]
    if len(clear) == 1 and all(counts.like_money(sample, column) for column in unsure):
        return evidence.give("quantity", clear[0], Basis.VALUES, "its numbers can only be counts, and no others can")
    why = evidence.doubts_in_words({column: doubt.why for column, doubt in doubts.items()})
    if not clear and "item" not in evidence.roles and evidence.amounts() and (unsure or not _all_alike(evidence)):
        why = why or say(
            "the headers {headers:listed 5} are not of goods", headers=[evidence.headers[c] for c in evidence.amounts()]
        )
        raise evidence.no_items(why, "quantity", *unsure[:1])
    if clear or unsure:
        raise _which_column(evidence, clear, unsure, why, adds_up=made is not None)
    return _without_quantity(evidence)


def _which_column(
    evidence: Evidence, clear: list[int], unsure: list[int], why: Message | None, *, adds_up: bool
) -> NeedsOption:
    sample, cause = evidence.sample, joined([say("no header says which column holds the units sold"), why], ": ")
    if not sample.per_sale:  # a day's sales vary, and are mostly more than what is left
        clear.sort(key=lambda column: (len(set(sample.texts(column))) < 2, -counts.typical(sample.numbers(column))))
        whole = [c for c in (*clear, *unsure) if evidence.looks(c) is Looks.WHOLE and not counts.like_money(sample, c)]
        pairs = [(one, other) for one, other in permutations(whole, 2) if other in clear]
        if not adds_up and (pair := next((pair for pair in pairs if counts.never_less(sample, *pair)), None)):
            made, left = (evidence.headers[column] for column in pair)
            cause = say(
                "{cause} (if these count what was put out and left, {pass --column $stocked} {--column $left})",
                cause=cause,
                stocked=f'"stocked={made}"',
                left=f'"left_over={left}"',
            )
            return evidence.ask("quantity", cause, clear, likely=False)
        if not clear:
            cause = say(
                "{cause}. If so, export the sales again with their quantities. But they may be units after all",
                cause=cause,
            )
        return evidence.ask("quantity", cause, clear or unsure, likely=bool(clear))
    if not clear:
        ways = say("If each row is one unit, {pass --column quantity=none}. If not, {pass --column quantity=HEADER}.")
        choices = [_ONE_EACH, *(evidence.as_role("quantity", column) for column in unsure)]
        return NeedsOption(
            say("{place}: {cause}. {ways}", place=evidence.place, cause=cause, ways=ways),
            "columns",
            "quantity",
            choices=choices,
        )
    clear.sort(key=lambda column: -np.mean(sample.numbers(column) == 1))
    return evidence.ask(
        "quantity", say("{cause} (if each row is one unit, {pass --column quantity=none})", cause=cause), clear
    )


def _all_alike(evidence: Evidence) -> bool:
    """Whether rows with no item could each be one unit of the same thing."""
    sample = evidence.sample
    return sample.per_sale and not any(steadiness(sample.numbers(column)) < 0.5 for column in evidence.amounts())


def _without_quantity(evidence: Evidence) -> None:
    """A row is one unit, unless its money shows otherwise."""
    sample, roles = evidence.sample, evidence.roles
    evidence.take_named("total")
    if (
        "price" in roles
        and "total" in roles
        and _are_multiples(counts.ratio(sample, roles["total"], roles["price"]), 0)
    ):
        both = evidence.headers[roles["total"]], evidence.headers[roles["price"]]
        why = "the total divided by the price is a whole number"
        evidence.layout.findings["quantity"] = Finding("quantity", both, Basis.ARITHMETIC, why)
        return
    if not sample.per_sale and ("item" not in roles or set(evidence.amounts()) - {roles.get("price")}):
        raise (NeedsOption if "item" in roles else NoDates)(
            say(
                "{place}: there are dates, but no column of units sold was found. Export the sales with their"
                " quantities, or if a column does hold them, {pass --column quantity=HEADER}.",
                place=evidence.place,
            ),
            "columns",
            "quantity",
        )
    if (money := roles.get("total", roles.get("price"))) is not None and "item" in roles and len(sample.rows) >= 10:
        paid = pd.Series(sample.numbers(money)).where(lambda amounts: amounts > 0)
        lowest = paid.groupby(sample.texts(roles["item"])).transform("min")
        if _are_multiples((paid / lowest).to_numpy(), 1 - counts.STEADY):
            raise NeedsOption(
                say(
                    "{place}: there is no column of units sold, and {column} is often two or three times an item's"
                    " lowest, so a row is not one unit. Export the sales with their quantities. If those are only"
                    " larger sizes, {pass --column quantity=none}.",
                    place=evidence.place,
                    column=evidence.name(money),
                ),
                "columns",
                "quantity",
                choices=[_ONE_EACH],
                likely=False,
            )
    evidence.warn(say("there is no quantity column, so each row counts as one unit sold."))


def _are_multiples(times: np.ndarray, share: float) -> bool:
    """Whether they are whole numbers, and more than this share of them are 2 or more."""
    return counts.agree(times, times.round()) and bool(np.mean(np.abs(times) > 1.5) > share)


def find_money(evidence: Evidence) -> None:
    """A header such as "Price" stands over either kind of money, so the rows decide where they can."""
    roles = evidence.roles
    if "price" not in roles:
        evidence.take_named("total")
    role = "price" if "price" in roles else "total"
    if role not in roles or role in evidence.stated or "quantity" not in roles:
        return
    column, is_total = roles[role], counts.is_line_total(evidence.sample, roles[role], roles["quantity"])
    if is_total is not None and is_total != (role == "total"):
        evidence.take_back(role)
        why = "it rises with the quantity" if is_total else "it does not rise with the quantity"
        evidence.give("total" if is_total else "price", column, Basis.ARITHMETIC, why)
