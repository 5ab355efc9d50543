"""The role of each column, with the evidence for it. Here, what the user, a known till and the headers give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from flows.ingest.layout.sample import Sample
from flows.ingest.layout.tables import TablePosition, cell
from flows.ingest.options import ReadOptions
from flows.ingest.problems import Choice, NeedsOption, NoDates
from flows.ingest.sales import Basis, Finding
from flows.ingest.values import numerals
from flows.ingest.values.clocks import clock_seconds, is_clock, split_stamp
from flows.ingest.values.kinds import COUNTS, NUMBERS, Looks, looks
from flows.ingest.values.measures import known_unit
from flows.ingest.vocabulary import meanings, statuses, tills, words
from flows.ingest.vocabulary.words import fold
from flows.text.messages import Message, joined, say
from flows.text.phrases import quoted

LINES, ITEMS_ACROSS, DATES_ACROSS, ONE_PRODUCT = "lines", "items across", "dates across", "one product"
STOCK = "stock record"
SAMPLES = 3  # values of a column, in a question
_SEVERAL_ITEMS = words.Words("several_items")


@dataclass
class Layout:
    """How to read a table. Columns are given by their place in the grid."""

    shape: str = LINES
    till: tills.Till | None = None
    roles: dict[str, int] = field(default_factory=dict)
    findings: dict[str, Finding] = field(default_factory=dict)  # by role, or by the header of a column not used
    across: list[int] = field(default_factory=list)  # the columns of quantities, one per item or date
    markers: dict[int, str] = field(default_factory=dict)  # which of `statuses.HEADERS` each of these columns is
    only: dict[int, str] = field(default_factory=dict)  # the one value under each of these that marks goods
    order: int | None = None
    stock: dict[int, str] = field(default_factory=dict)  # the measure in each of these
    derives_sales: bool = False  # what was stocked, less what was left and wasted, was sold
    warnings: list[Message] = field(default_factory=list)


DOUBTS_NAMED = 3  # more columns than this make a refusal too long to read


class Evidence:
    """Fills in a layout. A column gets a role only through `give`, which needs a reason."""

    def __init__(self, table: TablePosition, options: ReadOptions, place: str) -> None:
        self.table, self.options, self.place = table, options, place
        self.stated: set[str] = set()  # roles that the user named a column for
        self.absent: set[str] = set()  # and those that the user says no column has
        self.layout = Layout()
        self.roles = self.layout.roles
        self.sample = Sample(table, self.roles)
        dated = set(table.dates_across)
        self.headers = {column: header.strip() for column, header in table.headers.items() if column not in dated}
        self.looks = cache(lambda column: looks(table.values(column)))

    def give(self, role: str, column: int, basis: Basis, why: str) -> None:
        self.roles[role] = column
        self.layout.findings.pop(f"not {column}", None)
        self.layout.findings[role] = Finding(role, (self.headers[column],), basis, why)
        if role == "date":
            self.sample = Sample(self.table, self.roles)

    def take_back(self, role: str) -> None:
        self.roles.pop(role, None)
        self.layout.findings.pop(role, None)

    def rule_out(self, column: int, why: str, basis: Basis = Basis.VALUES) -> None:
        self.layout.findings[f"not {column}"] = Finding("", (self.headers[column],), basis, why)

    def warn(self, text: Message) -> None:
        self.layout.warnings.append(say("{place}: {text}", place=self.place, text=text))

    def name(self, column: int) -> str:
        return quoted(self.headers[column])

    def choice(self, column: int, settings: dict[str, object]) -> Choice:
        distinct = dict.fromkeys(text.strip() for text in self.table.values(column))
        return Choice(settings, self.headers[column], tuple(distinct)[:SAMPLES])

    def as_role(self, role: str, column: int) -> Choice:
        return self.choice(column, {"column": {role: self.headers[column]}})

    def ask(self, role: str, cause: Message, columns: Sequence[int] = (), *, likely: bool = True) -> NeedsOption:
        """The question of which column has a role. Only the `columns` that could have it are offered."""
        names = [self.headers[column] for column in columns or self.headers]
        way_out = (
            say("{Pass --column $column}, using one of {names:listed}", column=f"{role}=HEADER", names=names)
            if names
            else say("Add a column of item names")
        )
        choices = [self.as_role(role, column) for column in columns]
        return NeedsOption(
            say("{place}: {cause}. {way_out}.", place=self.place, cause=cause, way_out=way_out),
            "columns",
            role,
            choices=choices,
            likely=likely,
        )

    def doubts_in_words(self, doubts: Mapping[int, Message]) -> Message | None:
        """The first few columns, each with why it is in doubt."""
        said = [say("{column} {doubt}", column=self.name(column), doubt=doubt) for column, doubt in doubts.items()]
        return joined(said[:DOUBTS_NAMED], ", and ") if said else None

    def no_items(self, why: Message, role: str, column: int | None = None) -> NeedsOption:
        """The refusal of takings or whole orders. With a `column` that may have the role, they only seem so."""
        advice = say(
            "{export_advice}. If a column does hold the {role}, {pass --column $column}",
            export_advice=tills.EXPORT_ADVICE,
            role=role,
            column=f"{role}=HEADER",
        )
        if column is None:
            message = say(
                "{place}: there are no items to plan: {why}. {advice}. If this is the weather, {pass --drivers}.",
                place=self.place,
                why=why,
                advice=advice,
            )
            return NoDates(message, "columns", role)
        message = say(
            "{place}: there seem to be no items to plan: {why}. {advice}.", place=self.place, why=why, advice=advice
        )
        return NeedsOption(message, "columns", role, choices=[self.as_role(role, column)], likely=False)

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.absent

    def free(self) -> list[int]:
        """Columns with no role yet."""
        layout = self.layout
        taken = {*self.roles.values(), *layout.markers, *layout.only, *layout.stock, layout.order}
        return [column for column in self.headers if column not in taken]

    def find(self, header: str) -> int | None:
        exact = (column for column, text in self.headers.items() if text == header.strip())
        alike = (column for column, text in self.headers.items() if fold(text) == fold(header) != "")
        return next(exact, next(alike, None))

    def take_stated(self) -> None:
        for role, header in self.options.columns.items():
            column, parts = self.find(header), [self.find(part) for part in header.split("+")]
            if column is None and role in ("stocked", "wasted") and None not in parts:
                self._take_added(role, [part for part in parts if part is not None])
            elif column is None and fold(header) == "none" and role != "date":
                self.absent |= {role, "total"} if role == "price" else {role}
            elif column is None and not (self.options.as_stock or self.options.among_others):
                raise self.ask(role, say("there is no column {header:quoted}", header=header))
            elif column is None:
                if not self.options.as_stock:
                    self.warn(
                        say(
                            "there is no column {header:quoted} here, so the {role} was looked for as usual.",
                            header=header,
                            role=role,
                        )
                    )
            elif column not in self.free() and {role, *(r for r in self.roles if self.roles[r] == column)} - {
                "date",
                "time",
            }:
                raise self.ask(role, say("the column {header:quoted} was given two roles", header=header))
            else:
                is_total = role == "price" and meanings.is_for(header, "total")
                self.give("total" if is_total else role, column, Basis.STATED, "you named it")
        if self.roles.get("time", -1) == self.roles.get("date"):
            self.take_back("time")
        self.stated = set(self.roles)
        if not self.stated.isdisjoint(("price", "total")):
            self.absent |= {"price", "total"} - self.stated

    def _take_added(self, measure: str, columns: list[int]) -> None:
        self.roles[measure], headers = columns[0], tuple(self.headers[column] for column in columns)
        self.layout.stock |= dict.fromkeys(columns, measure)
        self.layout.findings[measure] = Finding(measure, headers, Basis.STATED, "you named them")

    def take_till(self) -> None:
        till = self.layout.till = tills.recognise(self.headers)
        if till is None:
            return
        for role, header in till.columns.items():
            if self.is_open(role) and (column := tills.find(header, self.headers)) in self.free():
                assert column is not None
                self.give(role, column, Basis.TILL, f"{till.name} exports have it")
        if "quantity" not in till.columns:
            self.absent.add("quantity")
        if "total" in self.roles:  # its other prices are before tax, or for the whole line too
            self.absent.add("price")
        self.layout.order = tills.find(till.order, self.headers)
        only = ((tills.find(header, self.headers), value) for header, value in till.only.items())
        self.layout.only = {column: value for column, value in only if column is not None}

    def named(self, role: str) -> list[int]:
        """Free columns whose header is a word for the role, and whose values do not gainsay it. Best first."""
        ranked = [
            (self.looks(column) is Looks.EMPTY, self._stops_early(column), rank, column)
            for column in (self.free() if role not in self.absent else ())
            if (rank := meanings.rank(self.headers[column], role)) is not None and self._could_be(role, column)
        ]
        return [column for *_, column in sorted(ranked)]

    def _could_be(self, role: str, column: int) -> bool:
        header, values, kind = self.headers[column], self.table.values(column)[:100], self.looks(column)
        if role == "time":  # an hour may be a bare number, but not under "Jam", which is the Indonesian for one
            clocks = sum(is_clock(text) if header in words.GOODS else clock_seconds(text) >= 0 for text in values)
            return clocks > len(values) / 2
        if role in ("unit", "quantity") and meanings.is_for(header, "unit"):
            return (role == "unit") == any(map(known_unit, values))
        if role in ("price", "total"):
            return kind in (*NUMBERS, Looks.MONEY, Looks.COUNTER) or (role == "price" and kind is not Looks.EMPTY)
        if role == "item" and header in _SEVERAL_ITEMS:
            return kind is not Looks.WHOLE
        if role == "item" and meanings.is_for(header, "sku"):  # many goods have no code, and a name would serve all
            return self.sample.filled(column) > 0.9 or all(
                self.looks(other) is not Looks.TEXT for other in self.free() if other != column
            )
        return role != "quantity" or kind is not Looks.MONEY

    def _stops_early(self, column: int) -> bool:
        """Whether a column is empty in the lower half of the rows, as that of a side table is."""
        return not any(cell(row, column).strip() for row in self.table.sample[len(self.table.sample) // 2 :])

    def take_named(self, *roles: str) -> None:
        for role in roles:
            if role not in self.roles and (named := self.named(role)):
                self.give(role, named[0], Basis.HEADER, "its header says so")

    def take_date_and_time(self) -> None:
        """The time only if it has a column of its own."""
        dated = [column for column in self.table.date_columns if column in self.free()]
        if "date" not in self.roles:
            if not dated:
                raise self.ask("date", say("no column of dates is left"))
            if named := [column for column in self.named("date") if column in dated]:
                self.give("date", named[0], Basis.HEADER, "its header says so")
            elif len({tuple(self._days(column)) for column in dated}) > 1:
                raise self.ask("date", say("several columns hold dates"), dated)
            else:
                self.give("date", dated[0], Basis.VALUES, "no other column has other dates")
        self.take_named("time")
        if self.is_open("time") and not self.sample.has_times:
            stamps = [c for c in dated if c in self.free() and self._days(c) == self._days(self.roles["date"])]
            stamps = [c for c in stamps if any(split_stamp(text)[1] for text in self.table.values(c)[:100])]
            clocks = [c for c in self.free() if self.looks(c) is Looks.CLOCK and len(set(self.table.values(c))) > 1]
            if len(found := stamps[:1] or [c for c in clocks if c not in self.named("sold_out")]) == 1:
                self.give("time", found[0], Basis.VALUES, "it alone holds times of day")

    def _days(self, column: int) -> list[str]:
        return [split_stamp(text)[0].strip() for text in self.table.values(column)[:100]]

    def take_markers(self) -> None:
        """Find the columns that say whether a row is a sale. One of amounts, such as the day's refunds, does not."""
        if "status" in self.roles:
            self.layout.markers[self.roles["status"]] = statuses.STATUS
        for column in () if self.layout.till and self.layout.till.voids_net_out else self.free():
            marker = next((name for name, known in statuses.HEADERS.items() if self.headers[column] in known), None)
            values = set(self.table.values(column))
            if marker is None and self.looks(column) is Looks.TEXT and statuses.are_sold_and_stock(values):
                marker = statuses.KIND
            if marker is None and self.looks(column) is Looks.TEXT and statuses.are_statuses(values):
                marker = statuses.STATUS
            if marker == statuses.STATUS and "status" in self.absent:
                continue
            if marker in (None, statuses.STATUS) or self.looks(column) not in (*NUMBERS, Looks.MONEY):
                self.layout.markers |= {column: marker} if marker else {}
            elif marker and set(map(numerals.rough, values)) <= {0, 1}:
                self.layout.markers[column] = marker

    def amounts(self) -> list[int]:
        """Every column of numbers that could be money."""
        named = [self.roles[role] for role in ("price", "total") if role in self.roles]
        return [*named, *(column for column in self.free() if self.looks(column) in (*NUMBERS, Looks.MONEY))]

    def speaking_of_units(self) -> list[int]:
        """Free columns of numbers under a longer header with a word such as "qty"."""
        return [c for c in self.free() if meanings.speaks_of_units_sold(self.headers[c]) and self.looks(c) in COUNTS]

    def unexplained(self, *kinds: Looks) -> list[int]:
        """Free columns of these kinds whose header does not rule out a product or its quantity."""
        headed = len(self.table.unnamed) < len(self.headers)
        return [
            column
            for column in self.free()
            if (header := self.headers[column]) in words.GOODS
            or not (meanings.is_not_product(header) or meanings.is_for(header))
            if self.looks(column) in kinds
            and not (headed and column in self.table.unnamed and self.looks(column) is not Looks.TEXT)
        ]
