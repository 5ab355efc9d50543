"""A table's shape and the role of each column: by the user's word, a till's layout, header words, then values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from flows.errors import InputError
from flows.ingest import numerals, tills, words
from flows.ingest.clocks import clock_seconds, split_stamp
from flows.ingest.dates import looks_like_date
from flows.ingest.problems import NeedsOption, NoDates, listed, quoted
from flows.ingest.profiles import NUMBERS, Looks, looks
from flows.ingest.tables import Table, cell
from flows.ingest.words import fold

LINES, ITEMS_ACROSS, DATES_ACROSS, ONE_PRODUCT = "lines", "items across", "dates across", "one product"


@dataclass
class Layout:
    """How to read a table. Columns are given by their place in the grid."""

    shape: str = LINES
    till: tills.Till | None = None
    roles: dict[str, int] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    across: list[int] = field(default_factory=list)  # the columns of quantities, one per item or date
    markers: list[tuple[int, tills.Marker]] = field(default_factory=list)
    order: int | None = None
    warnings: list[str] = field(default_factory=list)


def detect_layout(table: Table, stated: Mapping[str, str], place: str) -> Layout:
    """Work out the layout, or raise NeedsOption where a choice would be a coin toss."""
    return _Detector(table, stated, place).run()


class _Detector:
    def __init__(self, table: Table, stated: Mapping[str, str], place: str) -> None:
        self.table, self.stated, self.place = table, stated, place
        self.layout = Layout()
        self.roles = self.layout.roles
        dated = set(table.dates_across)
        self.headers = {column: header for column, header in table.headers.items() if column not in dated}
        self.looks = cache(lambda column: looks(table.values(column)))

    def run(self) -> Layout:
        self._take_stated()
        if self.table.dates_across:
            self._dates_across()
        else:
            self._take_till()
            self._take_date_and_time()
            for role in ("item", "quantity", "store", "price", "sold_out", "left_over"):
                self._take_named(role)
            self._take_markers()
            self._choose_shape()
        for role in sorted(self.layout.guessed):
            header = quoted(self.headers[self.roles[role]])
            self._warn(f"the {role} column was guessed to be {header}. If it is not, pass --column {role}=HEADER.")
        return self.layout

    def _warn(self, text: str) -> None:
        self.layout.warnings.append(f"{self.place}: {text}")

    def _ask(self, role: str, cause: str, choices: list[int] | None = None) -> NeedsOption:
        names = listed(self.headers[column] for column in choices or self.headers)
        message = f"{self.place}: {cause}. Pass --column {role}=HEADER with one of {names}."
        return NeedsOption(message, "columns", role)

    def _free(self) -> list[int]:
        taken = {*self.roles.values(), *(column for column, _ in self.layout.markers), self.layout.order}
        return [column for column in self.headers if column not in taken]

    def _find(self, header: str) -> int | None:
        exact = (column for column, text in self.headers.items() if text.strip() == header.strip())
        alike = (column for column, text in self.headers.items() if fold(text) == fold(header) != "")
        return next(exact, next(alike, None))

    def _guess(self, role: str, column: int) -> None:
        self.roles[role] = column
        self.layout.guessed.add(role)

    def _take_stated(self) -> None:
        for role, header in self.stated.items():
            column = self._find(header)
            if column is None:
                raise self._ask(role, f"there is no column {quoted(header)}")
            if column in self.roles.values() and not {role, *self._roles_of(column)} <= {"date", "time"}:
                raise self._ask(role, f"the column {quoted(header)} was given two roles")
            self.roles[role] = column
        if "time" in self.roles and self.roles["time"] == self.roles.get("date"):
            del self.roles["time"]
        if "price" in self.roles and fold(self.headers[self.roles["price"]]) in words.HEADERS["total"]:
            self.roles["total"] = self.roles.pop("price")

    def _roles_of(self, column: int) -> list[str]:
        return [role for role, taken in self.roles.items() if taken == column]

    def _take_till(self) -> None:
        till = self.layout.till = tills.recognise(list(self.headers.values()))
        if till is None:
            return
        for role, header in till.columns.items():
            column = self._find(header)
            if column is not None and column in self._free() and not (role == "total" and "price" in self.stated):
                self.roles.setdefault(role, column)
        self.layout.order = self._find(till.order) if till.order else None

    def _named(self, role: str) -> list[int]:
        """Free columns whose header is a word for the role, best first."""
        vocabulary = words.HEADERS[role]
        ranked = [
            (self.looks(column) is Looks.EMPTY, min(ranks), column)
            for column in self._free()
            if (ranks := [vocabulary.index(k) for k in words.header_keys(self.headers[column]) if k in vocabulary])
        ]
        return [column for _, _, column in sorted(ranked)]

    def _take_named(self, role: str) -> None:
        if role not in self.roles and not (role == "price" and "price" in self.stated) and (named := self._named(role)):
            self.roles[role] = named[0]

    def _take_date_and_time(self) -> None:
        if "date" not in self.roles:
            dated = [column for column in self.table.date_columns if column in self._free()]
            named = [column for column in self._named("date") if column in dated]
            if not dated:
                raise self._ask("date", "no column of dates is left")
            if named:
                self.roles["date"] = named[0]
            elif len(dated) > 1 and len({tuple(self._days(column)) for column in dated}) > 1:
                raise self._ask("date", "several columns hold dates", dated)
            else:
                self._guess("date", dated[0])
        if "time" in self.roles:
            return
        for column in self._named("time"):
            seconds = [clock_seconds(text) for text in self.table.values(column)[:100]]
            if sum(second >= 0 for second in seconds) > len(seconds) / 2:
                self.roles["time"] = column
                return
        if not any(clock_seconds(split_stamp(text)[1]) > 0 for text in self.table.values(self.roles["date"])[:100]):
            days = self._days(self.roles["date"])
            stamps = [c for c in self.table.date_columns if c in self._free() and self._days(c) == days]
            stamps = [c for c in stamps if any(split_stamp(text)[1] for text in self.table.values(c)[:100])]
            clocks = [c for c in self._free() if self.looks(c) is Looks.CLOCK and len(set(self.table.values(c))) > 1]
            if len(found := stamps[:1] or clocks) == 1:
                self._guess("time", found[0])

    def _days(self, column: int) -> list[str]:
        return [split_stamp(text)[0].strip() for text in self.table.values(column)[:100]]

    def _take_markers(self) -> None:
        free = self._free()
        self.layout.markers = [
            (column, marker)
            for marker in tills.MARKERS
            for column in free
            if fold(self.headers[column]) in marker.headers
            and (marker.values is not None or not self._counts(column))
            and (marker.effect != tills.REFUND or not self._counts(column))
        ]

    def _counts(self, column: int) -> bool:
        """Whether a column holds amounts, such as the number voided that day, rather than yes and no."""
        numeric = self.looks(column) in (*NUMBERS, Looks.MONEY)
        return numeric and not {numerals.rough(text) for text in self.table.values(column)} <= {0, 1}

    def _candidates(self, *kinds: Looks) -> list[int]:
        """Free columns of these kinds whose header does not rule out a product or its quantity."""
        headed = len(self.table.unnamed) < len(self.headers)
        return [
            column
            for column in self._free()
            if not words.is_not_product(self.headers[column])
            and not words.is_known(self.headers[column])
            and self.looks(column) in kinds
            and not (headed and column in self.table.unnamed and self.looks(column) is not Looks.TEXT)
        ]

    def _dated_rows(self) -> list[list[str]]:
        date = self.roles["date"]
        return [list(row) for row in self.table.sample if looks_like_date(cell(row, date), bare_numbers=True)]

    def _repeats(self, *roles: str) -> bool:
        """Whether many rows share their values in these roles."""
        keys = [tuple(cell(row, self.roles[r]) for r in roles if r in self.roles) for row in self._dated_rows()]
        return len(set(keys)) <= 0.75 * len(keys)

    def _name_columns(self) -> list[int]:
        """Columns that could name the item."""
        rows = self._dated_rows() if "date" in self.roles else self.table.sample
        found = self._candidates(Looks.TEXT, Looks.CODE)
        weak = [c for c in self._free() if fold(self.headers[c]) in words.MAYBE_ITEM and c not in found]
        found = found or [c for c in weak if self.looks(c) in (Looks.TEXT, Looks.CODE, Looks.WHOLE)]
        found = [c for c in found if sum(bool(cell(row, c).strip()) for row in rows) >= 0.9 * len(rows)]
        if "date" in self.roles:  # what never repeats is a reference number or a remark
            found = [c for c in found if len(rows) < 50 or len({cell(row, c) for row in rows}) < len(rows)]
        return [column for column in found if self.looks(column) is Looks.TEXT] or found

    def _choose_shape(self) -> None:
        if "item" not in self.roles:
            numbers = self._candidates(*NUMBERS, Looks.COUNTER)
            if "quantity" not in self.stated and self._is_sum_of(self.roles.get("quantity"), numbers):
                del self.roles["quantity"]
            self._guess_item(numbers)
        if "item" in self.roles:
            self._settle_quantity()
        elif "quantity" in self.roles or not self._items_across():
            self.layout.shape = ONE_PRODUCT
            self._settle_quantity()
            if others := self._candidates(*NUMBERS):
                self._warn(f"read as one product; not used: {listed(self.headers[column] for column in others)}.")
        if self.layout.shape != ITEMS_ACROSS and "price" not in self.roles and "total" not in self.roles:
            money = [c for c in self._named("total") if self.looks(c) in (*NUMBERS, Looks.MONEY)]
            if money:
                self.roles["total"] = money[0]
        for column in self._free():
            if fold(self.headers[column]) in words.VARIANTS and len(set(self.table.values(column))) > 1:
                self._warn(
                    f"variants ({quoted(self.headers[column])}) are counted together under their item. "
                    "To keep them apart, pass --column item=HEADER with one that tells them apart, such as the SKU."
                )

    def _guess_item(self, numbers: list[int]) -> None:
        names = self._name_columns()
        rows = self._dated_rows()
        cells = [numerals.rough(cell(row, column)) for row in rows[:200] for column in numbers[:50]]
        sparse = len(numbers) > 1 and sum(not number for number in cells) > 0.25 * len(cells)
        if "quantity" not in self.roles and (sparse or len(numbers) > 3) and not names:
            return
        if numbers and "quantity" not in self.roles and sparse and self._has_times():
            return
        if not self._repeats("date", "time", "store") and not self._has_times():
            one_name = len(names) == 1 and ("quantity" in self.roles or len(numbers) == 1)
            if not names or ((numbers or "quantity" in self.roles) and not (one_name and len(rows) < 20)):
                return  # a row a day, so the text is a remark
        if len(names) == 1 and ("quantity" in self.roles or len(numbers) <= 2):
            self._guess("item", names[0])
        elif names and ("quantity" in self.roles or len(numbers) <= 2):
            raise self._ask("item", "no header says which column names the item", names)
        elif names:
            raise NeedsOption(
                f"{self.place}: it is not clear what {listed(self.headers[c] for c in names)} holds. Pass --column "
                "item=HEADER if it names the item, or --column store=HEADER if the items are across the top.",
                "columns",
                "item",
            )
        elif numbers and not self._has_times() and "quantity" not in self.stated:
            raise self._ask("item", "there are several rows a day, and no header says which column names the item")

    def _has_times(self) -> bool:
        stamps = self.table.values(self.roles["date"])[:100]
        return "time" in self.roles or any(clock_seconds(split_stamp(text)[1]) > 0 for text in stamps)

    def _is_sum_of(self, column: int | None, parts: list[int]) -> bool:
        if column is None or len(parts) < 2:
            return False
        rows = self._dated_rows()[:50]
        totals = [numerals.rough(cell(row, column)) or 0 for row in rows]
        sums = (sum(numerals.rough(cell(row, part)) or 0 for part in parts) for row in rows)
        return any(totals) and all(abs(total - added) < 1e-6 for total, added in zip(totals, sums, strict=True))

    def _settle_quantity(self) -> None:
        if "quantity" in self.roles:
            return
        numbers = self._candidates(*NUMBERS)
        sold = [c for c in self._free() if not words.SOLD.isdisjoint(words.tokens(self.headers[c]))]
        sold = [c for c in sold if self.looks(c) in NUMBERS and not words.is_not_product(self.headers[c])]
        either = [c for c in self._free() if fold(self.headers[c]) in words.MONEY_OR_UNITS and self.looks(c) in NUMBERS]
        per_sale = self._has_times() or self._repeats("date", "store", "item")
        if per_sale:  # beside a line per sale, an "amount" of 2.50 is what it cost
            either = [column for column in either if self.looks(column) is Looks.WHOLE]
            numbers = [column for column in numbers if not self._like_prices(column)]
        choices = sold or either + numbers
        if len(choices) > 1:
            choices = [column for column in choices if not self._like_prices(column)] or choices
        if len(choices) == 1 and not self._like_prices(choices[0]):
            self._guess("quantity", choices[0])
        elif choices:
            raise self._ask("quantity", "no header says which column holds the units sold", choices)
        elif per_sale or (
            "item" in self.roles and not any(self.looks(c) in (*NUMBERS, Looks.MONEY) for c in self._free())
        ):
            self._warn("there is no quantity column, so each row counts as one unit sold.")
        else:
            error = self._ask("quantity", "there are dates, but no column of units sold was found")
            raise error if "item" in self.roles else NoDates(str(error), "columns", "quantity")

    def _like_prices(self, column: int) -> bool:
        texts = [text.strip() for text in self.table.values(column)]
        cents = sum(bool(re.search(r"[.,][0-9]{2}$", text)) for text in texts) > 0.9 * len(texts)
        return cents and self.looks(column) is Looks.FRACTIONAL

    def _items_across(self) -> bool:
        items = self._candidates(*NUMBERS, Looks.COUNTER, Looks.EMPTY)
        filled = [column for column in items if self.looks(column) is not Looks.EMPTY]
        if not filled or len(items) == 1 or filled[0] in self.table.unnamed:
            return False
        sold = [column for column in filled if not words.SOLD.isdisjoint(words.tokens(self.headers[column]))]
        if 0 < len(sold) < len(filled):
            raise self._ask("quantity", "only some of these columns seem to be sales", filled)
        if len(filled) > 2 and len(self._dated_rows()) >= 5:
            items = [c for c in items if c != filled[-1] or not self._is_sum_of(c, filled[:-1])]
        for role in ("price", "total", "sold_out", "left_over"):
            if role in self.stated:
                raise InputError(f"{self.place}: items are across the top, so --column {role} cannot apply. Drop it.")
            self.roles.pop(role, None)
        self.layout.shape, self.layout.across = ITEMS_ACROSS, items
        if others := [self.headers[c] for c in self._free() if c not in items and c not in self.table.unnamed]:
            self._warn(f"these columns were not taken for items: {listed(others, 30)}.")
        return True

    def _dates_across(self) -> None:
        self.layout.shape, self.layout.across = DATES_ACROSS, list(self.table.dates_across)
        if unusable := sorted(set(self.stated) - {"item", "store", "price"}):
            raise InputError(
                f"{self.place}: dates are across the top, so --column {unusable[0]} cannot apply. Drop it."
            )
        for role in ("item", "store", "price"):
            self._take_named(role)
        if "item" not in self.roles:
            names = self._name_columns() or [c for c in self._free() if c < self.layout.across[0]]
            if len(names) != 1:
                raise self._ask("item", "dates are across the top, and no header says which column names the item")
            self._guess("item", names[0])
        for column in self._free():
            header = self.headers[column]
            between = self.layout.across[0] < column < self.layout.across[-1]
            if (between or re.search(r"[0-9][-/.][0-9]", header)) and not words.is_not_product(header):
                if re.search(r"[0-9]", header) and column not in self.table.unnamed:
                    self.layout.across.append(column)  # a mistyped date, to be reported as one
                elif self.looks(column) in NUMBERS:
                    self._warn(f"the column {quoted(header)} has no date above it and was not used.")
