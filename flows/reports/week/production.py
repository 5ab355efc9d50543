"""What the kitchen makes on a day: the items for sale, those that other items use, and the doughs and fillings."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, NamedTuple

from flows.reports.files import Table
from flows.terms.recipes import Ingredient, Recipe, Recipes
from flows.terms.units import COUNT, measure_of
from flows.text.names import name_key
from planner.rule import tidy

DUST = 1e-6  # of a unit


class ToMake(NamedTuple):
    """One item on the bake list. What other items use is rounded up, since nobody bakes half a baguette."""

    item: str
    for_sale: float
    for_other_items: float
    quantity: float


class Mix(NamedTuple):
    """A dough or a filling, with what goes into the day's amount of it."""

    recipe: Recipe
    amount: float
    ingredients: list[tuple[Ingredient, float]]

    @property
    def batches(self) -> float | None:
        return self.recipe.batch and self.amount / self.recipe.batch


class Production(NamedTuple):
    to_make: list[ToMake]
    mixes: list[Mix]  # each before any that it goes into
    bought: list[tuple[Ingredient, float]]  # the ingredients that have no recipe
    uncounted: list[Ingredient]  # items for sale that a recipe weighs or measures, and so are not on the bake list


def production_of(for_sale: Mapping[str, float], sold: Collection[str], recipes: Recipes) -> Production:
    """One day's work, from its opening orders by item. `sold` are all the items that have a plan, on any day."""
    names = {name_key(item): item for item in (*sold, *for_sale)}
    units, used = defaultdict[str, float](float), defaultdict[Ingredient, float](float)
    for item, quantity in for_sale.items():
        units[name_key(item)] += quantity
    mixes, for_others = [], dict[str, float]()
    for key, recipe in reversed([*recipes.by_item.items()]):
        needed = used.pop(Ingredient(recipe.item, recipe.unit), 0)
        if needed and measure_of(recipe.unit).kind == COUNT:
            needed = for_others[key] = math.ceil(needed - DUST)
            names.setdefault(key, recipe.item)
        elif needed:
            mixes.append(
                Mix(recipe, needed, [(ingredient, each * needed) for ingredient, each in recipe.takes.items()])
            )
        for ingredient, each in recipe.takes.items():
            used[ingredient] += each * (needed + units.get(key, 0))
    for ingredient in [each for each in used if name_key(each.name) in names and measure_of(each.unit).kind == COUNT]:
        for_others[name_key(ingredient.name)] = math.ceil(used.pop(ingredient) - DUST)
    to_make = [
        ToMake(names[key], tidy(round(own, 6)), others, tidy(round(own + others, 6)))
        for key in dict.fromkeys([*units, *(key for key, others in for_others.items() if others)])
        for own, others in [(units.get(key, 0), for_others.get(key, 0))]
    ]
    measured = [
        *(each for each in used if used[each]),
        *(Ingredient(mix.recipe.item, mix.recipe.unit) for mix in mixes),
    ]
    bought = sorted((ingredient, amount) for ingredient, amount in used.items() if amount)
    return Production(to_make, mixes[::-1], bought, [each for each in measured if name_key(each.name) in names])


def production(totals: Table, recipes: Recipes) -> Table:
    """Each day's bake list, from the opening orders of all stores."""
    by_day: dict[date, dict[str, float]] = defaultdict(dict)
    rows: list[Any] = list(totals.rows)
    for day, item, units in rows:
        by_day[day][item] = units
    sold = {item for _, item, _ in rows}
    found = [(day, *each) for day, its in by_day.items() for each in production_of(its, sold, recipes).to_make]
    return Table(["date", *ToMake._fields], sorted(found))
