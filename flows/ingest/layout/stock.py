"""Columns that count what was put out, left or thrown away: beside the sales, or as a stock record alone."""

from pathlib import PurePath

import numpy as np

from flows.ingest.formats.grid import Origin
from flows.ingest.layout import counts
from flows.ingest.layout.evidence import STOCK, Evidence
from flows.ingest.problems import NeedsOption, NoDates
from flows.ingest.sales import Basis, Finding
from flows.ingest.values.kinds import COUNTS, NUMBERS, Looks
from flows.ingest.vocabulary import meanings, words
from flows.ingest.vocabulary.meanings import MEASURES, UNCLEAR
from flows.text.messages import say

STOCK_HEADERS = "date, item, and any of stocked, left_over, wasted and sold_out"
_COUNTS = (*COUNTS, Looks.EMPTY)
_MAY_BE_SALES = words.HeaderWords("money_or_units", "maybe_quantity")
_SENT_BACK = words.HeaderWords("sent_back", table="stock")


def named_for(origin: Origin) -> str | None:
    """The measure that the sheet's name, or else the file's, stands for."""
    names = (origin.sheet or "", PurePath(origin.name).name.partition(".")[0])
    return next(filter(None, map(meanings.meaning_of_name, names)), None)


def _meanings(evidence: Evidence) -> dict[int, str]:
    """By column: one of MEASURES, "expires" or UNCLEAR. One that holds text such as "2 cases" must fail, not vanish."""
    found = {evidence.roles[role]: role for role in MEASURES if role in evidence.roles} | evidence.layout.stock
    for column in evidence.free():
        meaning, product = meanings.counted_in(evidence.headers[column])
        if meaning is None or meaning in (meanings.SOLD, *evidence.stated, *evidence.absent):
            continue
        if (
            meaning == "expires"
            or (not product and evidence.looks(column) is Looks.TEXT)
            or (evidence.looks(column) in _COUNTS and ("item" in evidence.roles or not product))
        ):
            found[column] = meaning
    for column in evidence.free():
        if _SENT_BACK.within(evidence.headers[column]) and evidence.looks(column) in _COUNTS and column not in found:
            is_left = "stocked" in found.values() and "left_over" not in (*found.values(), *evidence.absent)
            if not meanings.counts_no_goods(evidence.headers[column]):
                found[column] = "left_over" if is_left else UNCLEAR
    return found


def _unclear(evidence: Evidence, what: str, columns: list[int]) -> NeedsOption:
    cause = say(
        "{what} speaks of stock, so this is not taken for sales. A stock record needs the columns {stock_headers}",
        what=what,
        stock_headers=STOCK_HEADERS,
    )
    return evidence.ask(
        "quantity", say("{cause}. But these may be sales after all", cause=cause), columns, likely=False
    )


def _what_it_counts(evidence: Evidence, column: int) -> NeedsOption:
    """Sales that are worked out from the stock are wrong if any count of it is left out."""

    def joined(measure: str, *more: int) -> str:
        columns = [*(c for c, its in evidence.layout.stock.items() if its == measure), *more]
        return "+".join(evidence.headers[each] for each in columns)

    ways = [
        ("stocked", joined("stocked")),
        ("stocked", joined("stocked", column)),
        ("wasted", joined("wasted", column)),
    ]
    neither, more, lost = (f'"{measure}={headers}"' for measure, headers in ways)
    return NeedsOption(
        say(
            "{place}: sales are worked out from the stock, and no header says what {column} counts. If it is more put"
            " on sale, {pass --column $more}. If it went without being sold, {pass --column $lost}. If neither,"
            " {pass --column $neither}.",
            place=evidence.place,
            column=evidence.name(column),
            more=more,
            lost=lost,
            neither=neither,
        ),
        "columns",
        "stocked",
        choices=[evidence.choice(column, {"column": {measure: headers}}) for measure, headers in ways],
        likely=False,
    )


def _take_measures(evidence: Evidence, found: dict[int, str]) -> None:
    """Several bakes or kinds of waste add up, unless one column is their total. Of several counts, the last stands."""
    for measure in MEASURES:
        columns = [column for column, meaning in found.items() if meaning == measure]
        totals = [column for column in columns if meanings.mentions_total(evidence.headers[column])]
        columns = totals[-1:] or (columns[-1:] if measure == "left_over" else columns)
        evidence.layout.stock |= dict.fromkeys(columns, measure)
        if columns and measure not in evidence.stated:
            evidence.roles[measure], headers = columns[0], tuple(evidence.headers[column] for column in columns)
            evidence.layout.findings[measure] = Finding(measure, headers, Basis.HEADER, "its header says so")


def _unsold(evidence: Evidence) -> np.ndarray:
    stock = evidence.layout.stock
    return np.nansum([evidence.sample.numbers(c) * (1 if stock[c] == "stocked" else -1) for c in stock], axis=0)


def _warn_unused(evidence: Evidence, column: int) -> None:
    if not meanings.counts_no_goods(evidence.headers[column]):
        evidence.warn(
            say(
                "the column {column} was not used. If it counts stock, name it stocked (put on sale, delivered or on"
                " its way), left_over (counted at closing) or wasted.",
                column=evidence.name(column),
            )
        )


def take_stock(evidence: Evidence, origin: Origin) -> bool:
    """Take any such columns, and say whether the table is a stock record with no column of sales."""
    layout, roles, as_stock = evidence.layout, evidence.roles, evidence.options.as_stock
    if not as_stock and (
        layout.till or (evidence.sample.has_times and evidence.sample.repeats("date", "store", "item"))
    ):
        return False  # a till's lines, perhaps with the stock that each sale left
    found, name = _meanings(evidence), named_for(origin)
    if not as_stock and evidence.sample.has_times and found:
        flags = [set(counts.known(evidence.sample.numbers(column))) <= {1} for column in found]
        if all(flag or meaning == UNCLEAR for flag, meaning in zip(flags, found.values(), strict=True)) and not name:
            return False
    either = [c for c in evidence.free() if evidence.headers[c] in _MAY_BE_SALES and evidence.looks(c) in _COUNTS]
    sold = [*evidence.speaking_of_units(), *([roles["quantity"]] if "quantity" in roles else [])]
    others = [c for c in dict.fromkeys([*sold, *evidence.unexplained(*NUMBERS), *either]) if c not in found]
    is_sales = not as_stock and "quantity" in {*evidence.stated, *evidence.absent}
    measured = set(found.values()) & set(MEASURES)
    if (
        name
        and others
        and not (measured or is_sales or any(meanings.speaks_of_sales(evidence.headers[c]) for c in others))
    ):
        if name not in MEASURES or len(others) > 1:
            raise _unclear(evidence, "its name", others)
        found, measured, others, sold = {others[0]: name}, {name}, [], []
        evidence.warn(
            say(
                "by its name, this was read as a stock record of {name} units, not as sales.",
                name=name.replace("_", " "),
            )
        )
    _take_measures(evidence, found)
    layout.derives_sales = (
        not as_stock and "stocked" in measured and len(measured) > 1 and measured == set(found.values())
    )
    if layout.derives_sales and evidence.is_open("quantity"):
        for column in others:
            if counts.agree(evidence.sample.numbers(column), _unsold(evidence)):
                evidence.give("quantity", column, Basis.ARITHMETIC, "it is what was stocked, less what was left")
                return False
        unknown = [
            c for c in others if evidence.looks(c) is Looks.WHOLE and len(counts.known(evidence.sample.numbers(c)))
        ]
        if unknown and not (sold or is_sales) and evidence.stated.isdisjoint(("stocked", "wasted")):
            raise _what_it_counts(evidence, unknown[0])
    has_sales = is_sales or sold or (others and not layout.derives_sales)
    if not as_stock and (has_sales or not (measured or UNCLEAR in found.values() or "sold_out" in roles)):
        for column in others if "stocked" in measured and sold else ():
            if column not in sold and evidence.looks(column) is Looks.WHOLE:
                _warn_unused(evidence, column)
        return False
    if not measured and "sold_out" not in roles:
        if unclear := [column for column, meaning in found.items() if meaning == UNCLEAR]:
            raise _unclear(evidence, evidence.name(unclear[0]), unclear)
        raise NoDates(
            say(
                "{place}: a stock record needs the columns {stock_headers}. Its headers are {headers:listed}. Rename"
                " the one that counts the stock.",
                place=evidence.place,
                stock_headers=STOCK_HEADERS,
                headers=evidence.headers.values(),
            ),
            "columns",
            "left_over",
        )
    for column in others:
        _warn_unused(evidence, column)
    layout.shape, layout.markers = STOCK, {}
    for role in ("quantity", "time"):
        evidence.take_back(role)
    if "item" not in roles and len(names := evidence.unexplained(Looks.TEXT)) == 1:
        evidence.give("item", names[0], Basis.VALUES, "it is the only column of names")
    for column in [column for column, meaning in found.items() if meaning == "expires"][:1]:
        evidence.give("expires", column, Basis.HEADER, "its header says so")
    return True
