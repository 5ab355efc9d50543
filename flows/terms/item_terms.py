"""The terms on which each item is planned: the settings, overridden by the items sheet."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property

from flows.terms.cycles import WEEKDAYS, Cycle, ShelfLife, parse_cycle
from flows.terms.item_rows import ItemRow, ItemsSheet, Key
from flows.terms.settings import Settings
from flows.terms.suppliers import Article, Supplier, Suppliers, Timetable, weekday_numbers
from flows.text.errors import InputError
from flows.text.messages import Message, Weight, say
from flows.text.names import Name, name_key
from flows.text.phrases import counted
from planner.terms import Constraints, Costs, Keeping, TermsError

DAY_BY_DAY = ShelfLife(Cycle(1), 1)  # how the demand for goods that keep is fitted
WITHIN_A_CYCLE = ("max_orders", "delivery_periods", "lead_time")
ONLY_FOR_KEEPING = ("newest_first", "holding_cost")


class MissingTerm(InputError):
    """An item has no cost or no price. It cannot be planned yet, but nothing that was given is wrong."""

    def __init__(self, term: str, message: Message) -> None:
        super().__init__(message.weighing(Weight.ACT))
        self.term = term


class ImpossibleTerms(InputError):
    """An item's terms contradict each other. `fault` says how, without the way out."""

    def __init__(self, fault: ValueError) -> None:
        super().__init__(
            say("{fault}. Correct it in the items sheet or the settings.", fault=fault).weighing(Weight.ACT)
        )
        self.fault = fault


@dataclass(frozen=True)
class Terms:
    costs: Costs
    constraints: Constraints
    space: float | None  # shelf space that one unit takes


def keeping_of(settings: Settings) -> Keeping | None:
    if settings.shelf_life is None:
        return None
    days = weekday_numbers(settings.delivery_days)
    return Keeping(settings.shelf_life, settings.lead_days, days, settings.newest_first, settings.holding_cost)


def constraints_of(settings: Settings) -> Constraints:
    names = [each.name for each in fields(Constraints) if not (settings.shelf_life and each.name in WITHIN_A_CYCLE)]
    return Constraints(**{name: getattr(settings, name) for name in names})


def _terms_at(settings: Settings, price: float) -> Terms:
    cost = settings.cost if settings.cost is not None else price * (settings.cost_ratio or 0)
    try:
        costs = Costs(price, cost, settings.salvage, settings.shortage_cost, settings.order_cost)
        return Terms(costs, constraints_of(settings), settings.space)
    except TermsError as error:
        raise ImpossibleTerms(error) from None


def _cycle(settings: Settings, first_sale: int) -> Cycle:
    return parse_cycle(settings.cycle).anchored(settings.cycle_start, first_sale)


class ItemTerms:
    """Methods take a store and an item as the sales name them, and raise InputError if its row is at fault."""

    def __init__(
        self,
        defaults: Settings,
        sheet: ItemsSheet,
        renamed: Mapping[str, str] | None = None,
        suppliers: Suppliers | None = None,
    ) -> None:
        """What the sheet says of a name that was `renamed` holds for the new one, where that has nothing of its own."""
        self._defaults = replace(defaults, space=None)  # there it is the store's limit; in a row, what one unit takes
        self._sheet_warnings = sheet.warnings
        self._suppliers = suppliers or Suppliers()
        self._settings: dict[Name, Settings] = {}
        self._constraints: dict[Name, Constraints] = {}
        self._timetables: dict[Name, Timetable] = {}
        self._terms: dict[tuple[Name, float], Terms] = {}  # by price, as a backtest asks for them every day
        self._rows: dict[Key, ItemRow] = {}
        for row in sheet.rows:
            earlier = self._rows.get(row.key)
            if earlier and (earlier.fault or row.fault or earlier.settings != row.settings):
                row = replace(
                    row,
                    fault=say("{place}: the item is listed again with other values. Keep one row.", place=row.place),
                )
            self._rows[row.key] = row
        self._renamed = {name_key(old): new for old, new in (renamed or {}).items()}
        for store, old in [key for key in self._rows if key[1] in self._renamed]:
            row, key = self._rows.pop((store, old)), (store, name_key(self._renamed[old]))
            own = self._rows.get(key, row)
            if "cost" in own.settings or "cost_ratio" in own.settings:
                row = replace(row, settings={k: v for k, v in row.settings.items() if k not in ("cost", "cost_ratio")})
            cells = {**row.cells, **{column: cell for column, cell in own.cells.items() if cell is not None}}
            self._rows[key] = replace(own, key=key, cells=cells, settings={**row.settings, **own.settings})
        self._with_own_rows = {key for key in self._rows if key[0]}
        self._with_own_suppliers = {store for store, _ in self._suppliers.rows if store}

    def _like(self, name: Name) -> Name:
        """The name under which an item's terms are remembered: that of all stores, unless this one has its own."""
        store = name_key(name[0])
        return (
            name
            if store in self._with_own_suppliers or (store, name_key(name[1])) in self._with_own_rows
            else ("", name[1])
        )

    @property
    def faults(self) -> list[Message]:
        return [row.fault for row in self._rows.values() if row.fault]

    def warnings(
        self, sold: Iterable[Name], is_elsewhere: Callable[[str, str], bool] = lambda *name: False
    ) -> list[Message]:
        """What reading the sheet gave, and its rows that match none of the series `sold`."""
        keys = {(each, name_key(item)) for store, item in sold for each in ("", name_key(store))}
        unsold = [row.item for key, row in self._rows.items() if key not in keys and not is_elsewhere(*key)]
        said = [*self._sheet_warnings, *self._unused_terms(), *self._unmatched_suppliers()]
        if unsold:
            rows = counted(len(unsold), "row of the items sheet matches", "rows of the items sheet match")
            said.append(say("{rows} no sales, and will not be planned: {unsold:listed 10}.", rows=rows, unsold=unsold))
        return said

    def _unmatched_suppliers(self) -> list[Message]:
        named = {name_key(str(row.cells.get("supplier") or "")) for row in self._rows.values()}
        with_terms, names = {key for _, key in self._suppliers.rows}, self.supplier_names
        said = [
            say(
                "{written:quoted} has no terms, but {near:quoted} has. If they are one supplier, write it one way.",
                written=names[key],
                near=names[near[0]],
            )
            for key in sorted(named - with_terms - {""})
            if (near := difflib.get_close_matches(key, with_terms, 1))
        ]
        if unused := [names[key] for key in sorted(with_terms - named)]:
            said.append(
                say(
                    "No item has {unused:listed 5} as its supplier, so those terms were not used. Write the name the"
                    " same way for the items.",
                    unused=unused,
                )
            )
        return said

    def _unused_terms(self) -> list[Message]:
        """Terms for another kind of goods, which would otherwise be passed over in silence."""
        defaults, rows = self._defaults, self._rows.values()
        if defaults.shelf_life and (defaults.lead_time or any(row.settings.get("lead_time") for row in rows)):
            return [say("lead_time is of top-ups, and was not used for goods that keep. For those, set lead_days.")]
        if defaults.shelf_life:
            return []
        keeping = {row.key[1] for row in rows if "shelf_life" in row.settings}
        idle = [row for row in rows if row.key[1] not in keeping and any(map(row.settings.get, ONLY_FOR_KEEPING))]
        if not idle and (keeping or not any(getattr(defaults, name) for name in (*ONLY_FOR_KEEPING, "delivery_days"))):
            return []
        which = say(" for {idle:listed 5}", idle=[row.item for row in idle]) if idle else ""
        return [
            say(
                "Newest first, holding costs and delivery days for all items are only for goods that keep, and were not"
                " used{which}."
                " Give a shelf_life in the items sheet, or {pass --shelf-life}.",
                which=which,
            )
        ]

    def _settings_of(self, name: Name) -> Settings:
        """The settings under its supplier's terms, under the item's row, under its row for this store."""
        if (name := self._like(name)) not in self._settings:
            store, item = map(name_key, name)
            found, supplier = self._defaults, self.supplier(name)
            if supplier and supplier.fault:
                raise InputError(supplier.fault.weighing(Weight.ACT))
            if supplier and supplier.stated.keys() - {"email"}:  # what a van brings is not topped up
                has_own = any(self.label(name, column) for column in ("max_orders", "delivery_periods"))
                once = {} if has_own else {"max_orders": 1, "delivery_periods": [1]}
                found = found.changed({"lead_days": supplier.lead_days, **once})
            for row in filter(None, map(self._rows.get, dict.fromkeys([("", item), (store, item)]))):
                if row.fault:
                    raise InputError(row.fault.weighing(Weight.ACT))
                other_cycle = found.changed({"cycle": row.settings.get("cycle")}).cycle != found.cycle
                if other_cycle and found.periods is not None and not found.periods.isdecimal():
                    found = replace(found, periods=None)  # cut points that were meant for another cycle
                if "cycle" in row.settings:
                    found = replace(found, shelf_life=None)  # one that was meant for other items
                found = found.changed(row.settings)
            self._timetables[name] = timetable = self._timetable(name, found, supplier)
            days = tuple(WEEKDAYS[day][:3] for day in timetable.delivery_days or ())
            if (timetable.lead_days, days) != (found.lead_days, found.delivery_days or ()):
                found = replace(found, lead_days=timetable.lead_days, delivery_days=days or None)
            self._settings[name] = found
        return self._settings[name]

    def _timetable(self, name: Name, own: Settings, supplier: Supplier | None) -> Timetable:
        """The delivery days of the settings are only for goods that keep, and whose supplier says nothing of days."""
        days, order_days = own.delivery_days, supplier and supplier.order_days
        if not self.label(name, "delivery_days"):
            days = (supplier and supplier.delivery_days) or (days if own.shelf_life and not order_days else None)
        return Timetable.of(own.lead_days, weekday_numbers(order_days or None), weekday_numbers(days))

    def label(self, name: Name, column: str) -> str | None:
        """A cell that is no setting, such as its category, as written."""
        store, item = map(name_key, name)
        for row in (self._rows.get((store, item)), self._rows.get(("", item))):
            if row and (cell := row.cells.get(column)):
                return str(cell)
        return None

    def hidden(self, name: Name) -> bool:
        return self.label(name, "hide") == "yes"

    @cached_property
    def merged(self) -> set[str]:
        """The keys of the items that count as another, in some store."""
        return {key[1] for key, row in self._rows.items() if row.cells.get("same_as")}

    def counted_as(self, name: Name) -> str:
        """The item whose sales these are, through any chain of `same_as`. Raises InputError for a loop."""
        store, chain = name[0], [self._renamed.get(name_key(name[1]), name[1])]
        while (other := self.label((store, chain[-1]), "same_as")) and name_key(other) != name_key(chain[-1]):
            if name_key(other) in map(name_key, chain):
                raise InputError(
                    "In the items sheet, same_as leads in a loop: {value:listed}. Clear one.", value=[*chain, other]
                )
            chain.append(self._renamed.get(name_key(other), other))
        return chain[-1]

    @cached_property
    def supplier_names(self) -> dict[str, str]:
        """Every supplier that an item names or that has terms, by its key, each by one spelling."""
        named = (str(row.cells["supplier"]) for row in self._rows.values() if row.cells.get("supplier"))
        return {
            name_key(each): each for each in reversed([*named, *(row.name for row in self._suppliers.rows.values())])
        }

    def supplier(self, name: Name) -> Supplier | None:
        """An item's supplier, with its terms for that store."""
        written = self.label(name, "supplier")
        return self.terms_with(name[0], written) if written else None

    def terms_with(self, store: str, supplier: str) -> Supplier:
        return self._suppliers.of(store, self.supplier_names.get(name_key(supplier), supplier))

    def supplier_name(self, name: Name) -> str:
        return self.supplier_names.get(name_key(self.label(name, "supplier") or ""), "")

    def article(self, name: Name) -> Article:
        pack = None
        with suppress(ValueError):  # its row is at fault, which a run says
            pack = self._settings_of(name).case_pack
        return Article(self.supplier_name(name), self.label(name, "sku"), pack)

    @property
    def usual_lead_days(self) -> int:
        return self._defaults.lead_days

    def timetable(self, name: Name) -> Timetable:
        self._settings_of(name)
        return self._timetables[self._like(name)]

    def keeping(self, name: Name) -> Keeping | None:
        return keeping_of(self._settings_of(name))

    def constraints(self, name: Name) -> Constraints:
        """An item's constraints. Raises ValueError if they are impossible."""
        if (name := self._like(name)) not in self._constraints:
            self._constraints[name] = constraints_of(self._settings_of(name))
        return self._constraints[name]

    def usual_cycle(self, first_sale: int) -> Cycle:
        """The cycle of an item with none of its own. Raises ValueError if it cannot start as stated."""
        return _cycle(self._defaults, first_sale)

    def shelf_life(self, name: Name, first_sale: int) -> ShelfLife:
        """An item's cycle and periods. Raises ValueError if the periods do not suit the cycle."""
        own = self._settings_of(name)
        if own.shelf_life:
            return DAY_BY_DAY
        cycle = _cycle(own, first_sale)
        if own.periods is None:
            return ShelfLife(cycle, None)
        return ShelfLife(cycle, cycle.parse_periods(own.periods, own.day_starts_minute))

    def terms(self, name: Name, recent_price: Callable[[], float | None]) -> Terms:
        """An item's costs, constraints and space.

        Raises InputError, naming the field, where the costs are missing or impossible.
        """
        own = self._settings_of(name)
        if own.cost is None and own.cost_ratio is None:
            raise MissingTerm(
                "cost", say("cost is missing. {Pass --cost or --cost-ratio}, or put one in the items sheet.")
            )
        price = own.price if own.price is not None else recent_price() or own.typical_price
        if price is None:
            raise MissingTerm(
                "price",
                say("price is missing, and the sales show none. {Pass --price}, or put one in the items sheet."),
            )
        if (name, price) not in self._terms:
            self._terms[name, price] = _terms_at(own, price)
        return self._terms[name, price]
