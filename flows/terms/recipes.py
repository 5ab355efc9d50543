"""The recipes sheet: what one unit of each item is made of, down to ingredients that have no recipe."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from flows.ingest.options import ReadOptions
from flows.terms.checks import SheetSource
from flows.terms.units import VOLUME, WEIGHT, is_us_volume, measure_of
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import name_key
from flows.text.phrases import quoted

COLUMNS = {
    "item": ("product", "recipe", "article", "artikel", "produit", "producto"),
    "ingredient": ("component", "zutat", "ingrédient", "ingrediente"),
    "amount": ("quantity", "qty", "menge", "quantité", "cantidad"),
    "unit": ("units", "uom", "einheit", "unité", "unidad"),
    "yield": ("makes", "batch yield", "batch size"),
    "yield_unit": ("makes unit", "batch unit"),
    "notes": ("note", "comment"),
}
BULK_UNITS = {WEIGHT: "kg", VOLUME: "l"}  # a dough's recipe is usually written for one of these
ABOUT_ONE = 1.25  # times; ingredients that add up to within this of one unit make one
MOST_SHRINKING = 100  # times; no sauce boils down so far, so such a recipe was written for another unit


class Ingredient(NamedTuple):
    name: str
    unit: str


class RecipeLine(NamedTuple):
    """One ingredient of a recipe. The recipe is for one unit, or for a batch that `makes` so many of `makes_unit`."""

    row: int
    item: str
    ingredient: str
    amount: float
    unit: str
    makes: float | None = None
    makes_unit: str = ""


class Recipe(NamedTuple):
    """What one `unit` of an item `takes` directly. `batch` is how many of that unit its recipe was written for."""

    item: str
    unit: str
    batch: float | None
    takes: Mapping[Ingredient, float]


@dataclass(frozen=True)
class Recipes:
    """What each item is made of. `needs` is by the key of an item's name: all that one unit takes, at every depth."""

    needs: Mapping[str, Mapping[Ingredient, float]] = field(default_factory=dict)
    products: tuple[str, ...] = ()  # the items that are no other's ingredient
    warnings: tuple[Message, ...] = ()
    by_item: Mapping[str, Recipe] = field(default_factory=dict)  # by key, each after its own ingredients


def _lines(name: str, rows: list[int], *columns: list) -> list[RecipeLine]:
    """Two lines of one ingredient add up, unless they are the same, as when pasted twice."""
    lines: dict[tuple[str, str, float, str], RecipeLine] = {}
    for row, item, ingredient, quantity, unit, makes, makes_unit in zip(rows, *columns, strict=True):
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
        lines[key] = RecipeLine(
            row, item, ingredient, quantity, (unit or "").rstrip("."), makes, (makes_unit or "").rstrip(".")
        )
    return _with_yields(name, list(lines.values()))


def _with_yields(name: str, lines: list[RecipeLine]) -> list[RecipeLine]:
    """Each line with its recipe's yield, which need stand on only one of its rows."""
    stated: dict[str, RecipeLine] = {}
    for line in (line for line in lines if line.makes is not None or line.makes_unit):
        first, place = stated.setdefault(name_key(line.item), line), f"{name}, row {line.row}"
        if line.makes is None or line.makes <= 0:
            raise InputError("{place}: the yield must be above 0. Correct it, or empty it and its unit.", place=place)
        if (line.makes, measure_of(line.makes_unit)) != (first.makes, measure_of(first.makes_unit)):
            raise InputError(
                "{place}: row {row} gives {item:quoted} another yield. Keep one.",
                place=place,
                row=first.row,
                item=line.item,
            )
    return [
        line._replace(makes=its.makes, makes_unit=its.makes_unit) if (its := stated.get(name_key(line.item))) else line
        for line in lines
    ]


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


def added_up(lines: Sequence[RecipeLine]) -> list[RecipeLine]:
    """One recipe's lines, with those of one ingredient as one, in the first's unit, where that measures the same."""
    found: dict[tuple[str, str], RecipeLine] = {}
    for line in lines:
        kind, size = measure_of(line.unit)
        if first := found.get(key := (name_key(line.ingredient), kind)):
            line = first._replace(amount=round(first.amount + line.amount * size / measure_of(first.unit)[1], 9))
        found[key] = line
    return list(found.values())


def _unit_made(uses: list[RecipeLine], recipe: list[RecipeLine]) -> str | None:
    """The unit of which a recipe makes one, such as a dough's; None if its uses leave that open.

    Where it is measured in several, its own ingredients tell, since they add up to about one of that unit.
    """
    if recipe[0].makes:
        return recipe[0].makes_unit
    units = {measure_of(line.unit): line.unit for line in reversed(uses)}
    (kind, *other_kinds) = {kind for kind, _ in units}
    total = sum(line.amount * measure_of(line.unit)[1] for line in recipe if measure_of(line.unit)[0] in BULK_UNITS)
    if other_kinds:
        return None
    if kind not in BULK_UNITS or not total or (len(units) == 1 and is_us_volume(uses[0].unit)):
        return uses[0].unit if len(units) == 1 else None
    if 1 / ABOUT_ONE <= total / measure_of(BULK_UNITS[kind])[1] <= ABOUT_ONE:
        return units.get(measure_of(BULK_UNITS[kind]), BULK_UNITS[kind])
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
            other = next(line for line in its if measure_of(line.unit) != measure_of(its[0].unit))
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
            kind, size = measure_of(line.unit)
            if made is not None and measure_of(made).kind != kind:
                raise InputError(
                    "{name}, row {row}: {item:quoted} measures {ingredient:quoted} in {unit}, but that recipe makes"
                    " {made}. Use weights for both, volumes for both, or the same unit.",
                    name=name,
                    row=line.row,
                    item=line.item,
                    ingredient=line.ingredient,
                    unit=line.unit or say("pieces"),
                    made=made or say("pieces"),
                )
            largest = max(
                (each.unit for each in its if measure_of(each.unit)[0] == kind), key=lambda each: measure_of(each)[1]
            )
            unit = largest if made is None else made
            found.append(
                line._replace(ingredient=its[0].ingredient, amount=line.amount * size / measure_of(unit)[1], unit=unit)
            )
    return found


def _check_yield(name: str, use: RecipeLine, recipe: list[RecipeLine]) -> None:
    kind, size = measure_of(use.unit)
    total = sum(line.amount * measure_of(line.unit)[1] for line in recipe if measure_of(line.unit)[0] == kind)
    if kind in BULK_UNITS and total > MOST_SHRINKING * size and not recipe[0].makes:
        raise InputError(
            "{name}, row {row}: {ingredient:quoted} is measured in {unit}, so its recipe is for 1 {unit}, yet that"
            " adds up to {total:amount} {unit}. Give the recipe for 1 {unit}, or say how much the"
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
    yields = sheet.numbers("yield"), sheet.text("yield_unit")
    return (
        sheet.name,
        _lines(sheet.name, sheet.rows, *cells, *yields),
        (*sheet.ignored("a recipes sheet"), *sheet.warnings),
    )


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
    used = {
        name_key(line.ingredient): Ingredient(line.ingredient, line.unit) for its in recipes.values() for line in its
    }
    needs, by_item = dict[str, dict[Ingredient, float]](), dict[str, Recipe]()
    for key in in_order:
        first, takes, needs[key] = recipes[key][0], defaultdict[Ingredient, float](float), defaultdict(float)
        for line in recipes[key]:
            _check_yield(name, line, recipes.get(name_key(line.ingredient), []))
            takes[Ingredient(line.ingredient, line.unit)] += line.amount / (line.makes or 1)
        for part, units in takes.items():
            needs[key][part] += units
            for ingredient, each in needs.get(name_key(part.name), {}).items():
                needs[key][ingredient] += units * each
        by_item[key] = Recipe(*used.get(key, Ingredient(first.item, first.makes_unit)), first.makes, dict(takes))
    products = tuple(its[0].item for key, its in recipes.items() if key not in used)
    return Recipes(needs, products, warnings, by_item)
