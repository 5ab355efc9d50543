"""Columns as items. They are that only if all those that no header explains can only be counts or weights."""

from flows.ingest.layout import counts
from flows.ingest.layout.evidence import ITEMS_ACROSS, Evidence
from flows.ingest.layout.quantity import payment_columns
from flows.ingest.problems import Choice, NeedsOption
from flows.ingest.sales import Basis, Finding
from flows.ingest.values.kinds import COUNTS, Looks
from flows.ingest.values.measures import known_unit
from flows.ingest.vocabulary import meanings, tills, words
from flows.text.errors import InputError
from flows.text.messages import Message, say

TOGETHER = 0.6  # the least correlation of takings with receipts
LEAST_SPEND = 8  # what a customer pays, in a currency whose takings have no cents


def _stated(evidence: Evidence) -> list[int]:
    named = evidence.options.across
    columns = [evidence.find(header) for header in named]
    if columns == [None] and words.fold(named[0]) == "all":
        return evidence.unexplained(*COUNTS, Looks.EMPTY)
    if None in columns and not evidence.options.among_others:
        raise NeedsOption(
            say(
                "{place}: there is no column {named:quoted}. {Pass --across HEADER}, using some of {headers:listed}.",
                place=evidence.place,
                named=named[columns.index(None)],
                headers=evidence.headers.values(),
            ),
            "across",
        )
    return [column for column in columns if column is not None]


def _doubts(evidence: Evidence, columns: list[int]) -> dict[int, Message]:
    """A header that names goods or a unit excuses small fractions, there and in the other columns."""
    sample, headers = evidence.sample, evidence.headers
    goods = [c for c in columns if words.GOODS.within(headers[c]) or any(map(known_unit, words.tokens(headers[c])[1:]))]
    sizes = {column: counts.typical(sample.numbers(column)) for column in columns}
    whole = {column: counts.is_whole(sample.numbers(column)) for column in columns}
    weighed = any(not whole[column] and sizes[column] <= counts.BASKET_UNITS for column in goods)
    doubts = {}
    for column in columns:
        numbers, why = sample.numbers(column), counts.like_money(sample, column)
        if (weighed and sizes[column] <= counts.BASKET_UNITS) or (column in goods and whole[column]):
            continue
        if any(whole.values()) and counts.is_whole(numbers, 10) and not counts.is_whole(numbers, 2):
            why = why or say("has tenths, as the weather does")
        if not goods and sizes[column] >= max(counts.LARGE, LEAST_SPEND * min(sizes.values())):
            rise_together = counts.correlation(numbers, sample.numbers(min(sizes, key=sizes.__getitem__))) > TOGETHER
            why = why or (
                say("is many times another column and rises with it, as takings do") if rise_together else None
            )
        if not goods and len(columns) <= 2 * len(payment_columns(evidence)):
            why = why or say("stands beside payments, as takings do")
        is_flag = set(counts.known(numbers)) == {1} and len(numbers) >= counts.TWO_WEEKS
        if is_flag and any(map(meanings.is_measure, words.tokens(headers[column]))):
            why = why or say("is only ever 0 or 1, as a yes or no is")
        if why:
            doubts[column] = why
    for *factors, takings in counts.products(sample, evidence.amounts()):
        if evidence.roles.get("price") not in factors:
            doubts |= dict.fromkeys(set(factors).intersection(columns), say("may be receipts, or the spend on each"))
        if takings in columns:
            doubts[takings] = counts.as_takings(*map(evidence.name, factors))
    return dict(sorted(doubts.items()))


def _which_are_items(evidence: Evidence, items: list[int], doubts: dict[int, Message]) -> NeedsOption:
    why = evidence.doubts_in_words(doubts)
    every = evidence.choice(next(iter(doubts)), {"across": ("all",)})
    clear = tuple(evidence.headers[column] for column in items if column not in doubts)
    if len(clear) < 3 and not any(map(words.GOODS.within, clear)):
        message = say(
            "there seem to be no items to plan: {why}. {export_advice}. If the columns do count or weigh",
            why=why,
            export_advice=tills.EXPORT_ADVICE,
        )
        return NeedsOption(
            say("{place}: {message} goods, {pass --across all}.", place=evidence.place, message=message),
            "across",
            choices=[every],
            likely=False,
        )
    return NeedsOption(
        say(
            "{place}: not every column looks like an item: {why}. {Pass --across HEADER} for each one that is, or"
            " {pass --across all}.",
            place=evidence.place,
            why=why,
        ),
        "across",
        choices=[Choice({"across": clear}), every],
    )


def _by_their_values(evidence: Evidence) -> list[int]:
    items = evidence.unexplained(*COUNTS, Looks.EMPTY)
    filled = [column for column in items if evidence.looks(column) is not Looks.EMPTY]
    if not filled or len(items) == 1 or filled[0] in evidence.table.unnamed:
        return []
    sold = [column for column in filled if meanings.COUNTING.within(evidence.headers[column])]
    if 0 < len(sold) < len(filled):
        raise evidence.ask("quantity", say("only some of these columns seem to be sales"), sold, likely=len(sold) == 1)
    for edge in (filled[-1], filled[0]) if len(filled) > 2 and len(evidence.sample.rows) >= 5 else ():
        if counts.is_sum_of(evidence.sample, edge, [column for column in filled if column != edge]):
            evidence.rule_out(edge, "it is the sum of the others", Basis.ARITHMETIC)
            items.remove(edge)
            break
    if doubts := _doubts(evidence, [column for column in filled if column in items]):
        raise _which_are_items(evidence, items, doubts)
    return items


def take_items_across(evidence: Evidence) -> bool:
    """Lay the table out so, if its items are across the top."""
    headers = evidence.headers
    if "price" in evidence.roles.keys() - evidence.stated and headers[evidence.roles["price"]] in words.GOODS:
        evidence.take_back("price")  # "Cena" is a price in Polish and a meal in Spanish
    stated = _stated(evidence)
    if not (items := stated or _by_their_values(evidence)):
        return False
    for role in ("price", "total", "sold_out", "left_over", "unit"):
        if role in evidence.stated:
            raise InputError(
                "{place}: items are across the top, so no column can be the {role}. Name none.",
                place=evidence.place,
                role=role,
            )
        evidence.take_back(role)
    evidence.layout.shape, evidence.layout.across = ITEMS_ACROSS, items
    why = (Basis.STATED, "you named them") if stated else (Basis.VALUES, "their numbers can only be counts or weights")
    evidence.layout.findings["items"] = Finding("items", tuple(headers[column] for column in items), *why)
    if apart := [headers[column] for column in items[1:] if column - 1 not in headers]:
        evidence.warn(
            say("the columns from {apart:quoted} on stand apart, but were taken for items too.", apart=apart[0])
        )
    if others := [headers[column] for column in evidence.free() if column not in items]:
        evidence.warn(say("these columns were not taken for items: {others:listed 30}.", others=others))
    return True
