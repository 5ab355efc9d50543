"""The recipes sheet: what one unit of each item is made of, down to ingredients that have no recipe."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from flows.ingest.options import ReadOptions
from flows.terms.checks import SheetSource
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import name_key
from flows.text.phrases import quoted

COLUMNS = {
    "item": ("product", "recipe", "article", "artikel", "produit", "producto"),
    "ingredient": ("component", "zutat", "ingrédient", "ingrediente"),
    "amount": ("quantity", "qty", "menge", "quantité", "cantidad"),
    "unit": ("units", "uom", "einheit", "unité", "unidad"),
    "notes": ("note", "comment"),
}
GRAMS = {"mg": 0.001, "g": 1, "gram": 1, "grams": 1, "kg": 1000, "oz": 28.349523125, "lb": 453.59237}
MILLILITRES = {"ml": 1, "cl": 10, "dl": 100, "l": 1000, "litre": 1000, "litres": 1000, "liter": 1000, "liters": 1000}
BULK_UNITS = {"weight": "kg", "volume": "l"}  # a dough's recipe is usually written for one of these
ABOUT_ONE = 1.25  # times; ingredients that add up to within this of one unit make one
MOST_SHRINKING = 100  # times; no sauce boils down so far, so such a recipe was written for another unit


class Ingredient(NamedTuple):
    name: str
    unit: str


class RecipeLine(NamedTuple):
    row: int
    item: str
    ingredient: str
    amount: float
    unit: str


@dataclass(frozen=True)
class Recipes:
    """What each item is made of. `needs` is by the key of an item's name: all that one unit takes, at every depth."""

    needs: Mapping[str, Mapping[Ingredient, float]] = field(default_factory=dict)
    products: tuple[str, ...] = ()  # the items that are no other's ingredient
    warnings: tuple[Message, ...] = ()


def _lines(name: str, rows: list[int], *columns: list) -> list[RecipeLine]:
    """Two lines of one ingredient add up, unless they are the same, as when pasted twice."""
    lines: dict[tuple[str, str, float, str], RecipeLine] = {}
    for row, item, ingredient, quantity, unit in zip(rows, *columns, strict=True):
        place = f"{name}, row {row}"
        if item is None or ingredient is None or quantity is None:
            missing = "item" if item is None else "ingredient" if ingredient is None else "amount"
            raise InputError(
                "{place}: the {missing} is missing. Every row needs an item, an ingredient and an amount.",
                place=place,
                missing=missing,
            )
        if quantity < 0:
            raise InputError(
                "{place}: the amount must be 0 or more; got {quantity:g}. Correct it.", place=place, quantity=quantity
            )
        if earlier := lines.get(key := (name_key(item), name_key(ingredient), quantity, name_key(unit or ""))):
            raise InputError(
                "{place}: {item:quoted} already has that much {ingredient:quoted}, in row {row}. Keep one row, with"
                " the whole amount.",
                place=place,
                item=item,
                ingredient=ingredient,
                row=earlier.row,
            )
        lines[key] = RecipeLine(row, item, ingredient, quantity, (unit or "").rstrip("."))
    return list(lines.values())


def _parts_first(name: str, lines: list[RecipeLine]) -> list[str]:
    """The keys of all that have a recipe, each after its own ingredients. Raises InputError for a loop."""
    sorter, spelt = TopologicalSorter[str](), {name_key(line.item): line.item for line in lines}
    for line in lines:
        sorter.add(name_key(line.item), name_key(line.ingredient))
    try:
        return [key for key in sorter.static_order() if key in spelt]
    except CycleError as error:
        loop = " needs ".join(quoted(spelt[key]) for key in reversed(error.args[1]))
        raise InputError(
            "{name}: the recipes form a loop: {loop}. Remove one of those rows.", name=name, loop=loop
        ) from None


def _size(unit: str) -> tuple[str, float]:
    """What a unit measures, and how many of the smallest usual one it is."""
    key = name_key(unit)
    if key in GRAMS:
        return "weight", GRAMS[key]
    return ("volume", MILLILITRES[key]) if key in MILLILITRES else (key, 1)


def added_up(lines: Sequence[RecipeLine]) -> list[RecipeLine]:
    """One recipe's lines, with those of one ingredient as one, in the first's unit, where that measures the same."""
    found: dict[tuple[str, str], RecipeLine] = {}
    for line in lines:
        kind, size = _size(line.unit)
        if first := found.get(key := (name_key(line.ingredient), kind)):
            line = first._replace(amount=round(first.amount + line.amount * size / _size(first.unit)[1], 9))
        found[key] = line
    return list(found.values())


def _unit_made(uses: list[RecipeLine], recipe: list[RecipeLine]) -> str | None:
    """The unit of which a recipe makes one, such as a dough's; None if its uses leave that open.

    Where it is measured in several, its own ingredients tell, since they add up to about one of that unit.
    """
    units = {_size(line.unit): line.unit for line in reversed(uses)}
    (kind, *other_kinds) = {kind for kind, _ in units}
    total = sum(line.amount * _size(line.unit)[1] for line in recipe if _size(line.unit)[0] in BULK_UNITS)
    if other_kinds:
        return None
    if kind not in BULK_UNITS or not total:
        return uses[0].unit if len(units) == 1 else None
    if 1 / ABOUT_ONE <= total / _size(BULK_UNITS[kind])[1] <= ABOUT_ONE:
        return units.get(_size(BULK_UNITS[kind]), BULK_UNITS[kind])
    return units[min(units, key=lambda size: abs(math.log(total / size[1])))]


def _in_one_unit(name: str, lines: list[RecipeLine]) -> list[RecipeLine]:
    """Each ingredient by one spelling, and in one unit: that which its own recipe makes, or else the largest used."""
    uses, recipes = defaultdict(list), defaultdict(list)
    for line in lines:
        uses[name_key(line.ingredient)].append(line)
        recipes[name_key(line.item)].append(line)
    found = []
    for key, its in uses.items():
        if (made := _unit_made(its, recipes[key]) if key in recipes else None) is None and key in recipes:
            other = next(line for line in its if _size(line.unit) != _size(its[0].unit))
            raise InputError(
                "{name}, rows {row} and {other_row}: {ingredient:quoted} is measured in {value:listed}, so its own"
                " recipe could be for one of either. Use one unit.",
                name=name,
                row=its[0].row,
                other_row=other.row,
                ingredient=other.ingredient,
                value=[its[0].unit, other.unit],
            )
        for line in its:
            kind, size = _size(line.unit)
            largest = max((each.unit for each in its if _size(each.unit)[0] == kind), key=lambda each: _size(each)[1])
            unit = largest if made is None else made
            found.append(
                line._replace(ingredient=its[0].ingredient, amount=line.amount * size / _size(unit)[1], unit=unit)
            )
    return found


def _check_yield(name: str, use: RecipeLine, recipe: list[RecipeLine]) -> None:
    kind, size = _size(use.unit)
    total = sum(line.amount * _size(line.unit)[1] for line in recipe if _size(line.unit)[0] == kind)
    if kind in ("weight", "volume") and total > MOST_SHRINKING * size:
        raise InputError(
            "{name}, row {row}: {ingredient:quoted} is measured in {unit}, so its recipe is for 1 {unit}, yet that"
            " adds up to {total:amount} {unit}. Give the recipe for 1 {unit}, or measure it in the unit that the"
            " recipe makes.",
            name=name,
            row=use.row,
            ingredient=use.ingredient,
            unit=use.unit,
            total=total / size,
        )


def sheet_lines(
    source: "SheetSource | None", options: ReadOptions
) -> tuple[str, list[RecipeLine], tuple[Message, ...]]:
    """The sheet's name, its lines, and any warnings."""
    if source is None:
        return "", [], ()
    from flows.ingest.sheets import read_sheet  # it loads pandas, which a worker that is sent a plan has no use for

    sheet = read_sheet(source, known=COLUMNS, required=["item", "ingredient", "amount"], options=options)
    cells = sheet.text("item"), sheet.text("ingredient"), sheet.numbers("amount"), sheet.text("unit")
    return sheet.name, _lines(sheet.name, sheet.rows, *cells), (*sheet.ignored("a recipes sheet"), *sheet.warnings)


def under_names(lines: Sequence[RecipeLine], latest: Callable[[str], str]) -> list[RecipeLine]:
    """Recipe lines, with each item by its latest name. An old name's recipe gives way to one that the new name has."""
    own = {name_key(line.item) for line in lines}
    return [
        line._replace(item=item, ingredient=latest(line.ingredient))
        for line in lines
        if name_key(item := latest(line.item)) == name_key(line.item) or name_key(item) not in own
    ]


def read_recipes(
    source: "SheetSource | None",
    options: ReadOptions,
    entered: Sequence[RecipeLine] = (),
    latest: Callable[[str], str] = str,
) -> Recipes:
    """An item with `entered` lines has those in place of the sheet's. `latest` gives what an item is called now."""
    name, lines, warnings = sheet_lines(source, options)
    lines, entered = under_names(lines, latest), under_names(entered, latest)
    if entered:
        replaced = {name_key(line.item) for line in entered}
        name, lines = "The recipes", [*(line for line in lines if name_key(line.item) not in replaced), *entered]
    in_order, recipes = _parts_first(name, lines), defaultdict(list)
    for line in _in_one_unit(name, lines):
        recipes[name_key(line.item)].append(line)
    needs: dict[str, dict[Ingredient, float]] = {}
    for key in in_order:
        needs[key] = defaultdict(float)
        for line in recipes[key]:
            needs[key][Ingredient(line.ingredient, line.unit)] += line.amount
            _check_yield(name, line, recipes.get(name_key(line.ingredient), []))
            for ingredient, each in needs.get(name_key(line.ingredient), {}).items():
                needs[key][ingredient] += line.amount * each
    used = {name_key(line.ingredient) for line in lines}
    products = tuple(its[0].item for key, its in recipes.items() if key not in used)
    return Recipes(needs, products, warnings)
