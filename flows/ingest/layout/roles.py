"""The role of each column: by the user's word, a till's layout, header words, then values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from flows.ingest.layout.tables import TablePosition, cell
from flows.ingest.problems import NeedsOption
from flows.ingest.values import numerals
from flows.ingest.values.clocks import clock_seconds, is_unix_time, split_stamp
from flows.ingest.values.dates import looks_like_date
from flows.ingest.values.kinds import NUMBERS, Looks, looks
from flows.ingest.vocabulary import tills, words
from flows.ingest.vocabulary.words import fold
from flows.text.phrases import listed, quoted

LINES, ITEMS_ACROSS, DATES_ACROSS, ONE_PRODUCT = "lines", "items across", "dates across", "one product"
STOCK = "stock record"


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
    stock: dict[int, tuple[str, str]] = field(default_factory=dict)  # by column: its measure, and any item it is of
    warnings: list[str] = field(default_factory=list)


class Picker:
    """Fills in a layout, one role at a time."""

    def __init__(self, table: TablePosition, stated: Mapping[str, str], place: str) -> None:
        self.table, self.stated, self.place = table, dict(stated), place
        self.absent: set[str] = set()  # roles that the user says no column has
        self.layout = Layout()
        self.roles = self.layout.roles
        dated = set(table.dates_across)
        self.headers = {column: header for column, header in table.headers.items() if column not in dated}
        self.looks = cache(lambda column: looks(table.values(column)))

    def warn(self, text: str) -> None:
        """Note something for the user."""
        self.layout.warnings.append(f"{self.place}: {text}")

    def ask(self, role: str, cause: str, choices: list[int] | None = None) -> NeedsOption:
        """The error that asks the user to name a column."""
        names = listed(self.headers[column] for column in choices or self.headers)
        message = f"{self.place}: {cause}. Pass --column {role}=HEADER, using one of {names}."
        return NeedsOption(message if names else f"{self.place}: {cause}. Add a column of item names.", "columns", role)

    def free(self) -> list[int]:
        """Columns with no role yet."""
        taken = {*self.roles.values(), *(column for column, _ in self.layout.markers), self.layout.order}
        return [column for column in self.headers if column not in taken]

    def _find(self, header: str) -> int | None:
        exact = (column for column, text in self.headers.items() if text.strip() == header.strip())
        alike = (column for column, text in self.headers.items() if fold(text) == fold(header) != "")
        return next(exact, next(alike, None))

    def guess(self, role: str, column: int) -> None:
        """Give a column a role on the strength of its values."""
        self.roles[role] = column
        self.layout.guessed.add(role)

    def take_stated(self) -> None:
        """Assign the columns that the user named."""
        for role, header in list(self.stated.items()):
            column = self._find(header)
            if column is None and fold(header) == "none" and role != "date":
                self.absent |= {role, "total"} if role == "price" else {role}
                del self.stated[role]
                continue
            if column is None:
                raise self.ask(role, f"there is no column {quoted(header)}")
            if column in self.roles.values() and not {role, *self._roles_of(column)} <= {"date", "time"}:
                raise self.ask(role, f"the column {quoted(header)} was given two roles")
            self.roles[role] = column
        if "time" in self.roles and self.roles["time"] == self.roles.get("date"):
            del self.roles["time"]
        if "price" in self.roles and fold(self.headers[self.roles["price"]]) in words.HEADERS["total"]:
            self.roles["total"] = self.roles.pop("price")

    def _roles_of(self, column: int) -> list[str]:
        return [role for role, taken in self.roles.items() if taken == column]

    def take_till(self) -> None:
        """Assign the columns of a known till's export."""
        till = self.layout.till = tills.recognise(list(self.headers.values()))
        if till is None:
            return
        for role, header in till.columns.items():
            column = None if role in self.absent else self._find(header)
            if column is not None and column in self.free() and not (role == "total" and "price" in self.stated):
                self.roles.setdefault(role, column)
        self.layout.order = self._find(till.order) if till.order else None

    def named(self, role: str) -> list[int]:
        """Free columns whose header is a word for the role, best first."""
        vocabulary = () if role in self.absent else words.HEADERS[role]
        ranked = [
            (self.looks(column) is Looks.EMPTY, self._stops_early(column), min(ranks), column)
            for column in self.free()
            if (ranks := [vocabulary.index(k) for k in words.header_keys(self.headers[column]) if k in vocabulary])
        ]
        return [column for *_, column in sorted(ranked)]

    def _stops_early(self, column: int) -> bool:
        """Whether a column is empty in the lower half of the rows, as that of a side table is."""
        return not any(cell(row, column).strip() for row in self.table.sample[len(self.table.sample) // 2 :])

    def take_named(self, role: str) -> None:
        """Assign a role by header words, if it is still open."""
        if role not in self.roles and not (role == "price" and "price" in self.stated) and (named := self.named(role)):
            self.roles[role] = named[0]

    def take_date_and_time(self) -> None:
        """Assign the date, and the time if it has a column of its own."""
        if "date" not in self.roles:
            dated = [column for column in self.table.date_columns if column in self.free()]
            named = [column for column in self.named("date") if column in dated]
            if not dated:
                raise self.ask("date", "no column of dates is left")
            if named:
                self.roles["date"] = named[0]
            elif len(dated) > 1 and len({tuple(self._days(column)) for column in dated}) > 1:
                raise self.ask("date", "several columns hold dates", dated)
            else:
                self.guess("date", dated[0])
        if "time" in self.roles or "time" in self.absent:
            return
        for column in self.named("time"):
            seconds = [clock_seconds(text) for text in self.table.values(column)[:100]]
            if sum(second >= 0 for second in seconds) > len(seconds) / 2:
                self.roles["time"] = column
                return
        if not any(clock_seconds(split_stamp(text)[1]) > 0 for text in self.table.values(self.roles["date"])[:100]):
            days = self._days(self.roles["date"])
            stamps = [c for c in self.table.date_columns if c in self.free() and self._days(c) == days]
            stamps = [c for c in stamps if any(split_stamp(text)[1] for text in self.table.values(c)[:100])]
            clocks = [c for c in self.free() if self.looks(c) is Looks.CLOCK and len(set(self.table.values(c))) > 1]
            clocks = [c for c in clocks if c not in self.named("sold_out")]
            if len(found := stamps[:1] or clocks) == 1:
                self.guess("time", found[0])

    def _days(self, column: int) -> list[str]:
        return [split_stamp(text)[0].strip() for text in self.table.values(column)[:100]]

    def take_markers(self) -> None:
        """Find the columns that mark voids and refunds."""
        free = self.free()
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

    def candidates(self, *kinds: Looks) -> list[int]:
        """Free columns of these kinds whose header does not rule out a product or its quantity."""
        headed = len(self.table.unnamed) < len(self.headers)
        return [
            column
            for column in self.free()
            if not words.is_not_product(self.headers[column])
            and not words.is_known(self.headers[column])
            and self.looks(column) in kinds
            and not (headed and column in self.table.unnamed and self.looks(column) is not Looks.TEXT)
        ]

    def dated_rows(self) -> list[list[str]]:
        """The sample's rows that have a date."""
        date = self.roles["date"]
        cells = ((row, cell(row, date)) for row in self.table.sample)
        return [list(row) for row, text in cells if looks_like_date(text, bare_numbers=True) or is_unix_time(text)]

    def repeats(self, *roles: str) -> bool:
        """Whether many rows share their values in these roles."""
        keys = [tuple(cell(row, self.roles[r]) for r in roles if r in self.roles) for row in self.dated_rows()]
        return len(set(keys)) <= 0.75 * len(keys)

    def has_times(self) -> bool:
        """Whether the rows have times of day."""
        stamps = self.table.values(self.roles["date"])[:100]
        return "time" in self.roles or any(clock_seconds(split_stamp(text)[1]) > 0 for text in stamps)
