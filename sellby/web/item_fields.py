"""The columns of the items sheet that have a field, and the lines of a recipe."""

from collections.abc import Sequence

from flows.terms.item_rows import Cell
from flows.terms.recipes import RecipeLine, added_up
from flows.terms.settings import Settings
from flows.text.messages import say
from flows.text.names import name_key
from flows.workspace.sales.catalogue import Catalogue
from sellby.web.forms import Edits, typed_name, typed_number, typed_signed

# Each with its label and a hint.
COLUMNS = {
    "category": ("Category", "Items of one category learn from each other."),
    "supplier": ("Supplier", "Its terms are under Orders."),
    "sku": ("Article code", "The supplier's, for its orders."),
    "shelf_life": ("Shelf life, in days", "Empty for goods of one day."),
    "lead_days": ("Days from order to arrival", ""),
    "max_orders": ("Most orders in a day", "1 gives it no top-ups, as for goods that are bought in."),
    "delivery_days": ("Delivery days", "Such as mon, thu. Else its supplier's."),
    "case_pack": ("Pack or tray size", "Orders are multiples of it."),
    "min_order": ("Smallest batch", ""),
    "price": ("Price", "Else the till's."),
    "cost": ("Cost of one", ""),
    "salvage": ("What a leftover fetches", ""),
    "same_as": ("Merge into", "Its sales then count as that item's."),
}
TEXTS = ("category", "supplier", "sku", "delivery_days", "same_as")


def typed_cell(column: str, text: str, catalogue: Catalogue) -> Cell:
    """A term, as it was typed. Raises ValueError with words for beside the field."""
    if not text:
        return None
    if column == "same_as":
        if (other := next((item for item in catalogue.sold if name_key(item.name) == name_key(text)), None)) is None:
            raise ValueError(say("The sales have no “{text}”. Choose one of the items.", text=text))
        return other.name
    if column in ("category", "supplier", "sku"):
        return typed_name(text)
    value = text if column in TEXTS else typed_signed(text) if column == "salvage" else typed_number(text)
    if value == 0 and column in ("price", "cost", "case_pack"):
        raise ValueError(say("This must be above 0, or empty."))
    checked = getattr(Settings().changed({column: value}, place=lambda key: "This"), column)
    return ", ".join(checked) if column == "delivery_days" else value


def typed_line(edits: Edits, ending: str = "") -> RecipeLine | None:
    """A recipe's line, from the fields ingredient, amount and unit.

    It is not yet any item's. None if blank, or at fault.
    """
    ingredient, amount, unit = (f"{name}{ending}" for name in ("ingredient", "amount", "unit"))
    if not (edits.typed.get(ingredient) or edits.typed.get(amount)):
        return None
    with edits.checking(amount):
        if (quantity := typed_number(edits.typed.get(amount, ""))) is None:
            raise ValueError(say("Type how much goes into one. To take the ingredient out, type 0."))
        with edits.checking(ingredient):
            if not (name := typed_name(edits.typed.get(ingredient, ""))):
                raise ValueError(say("Type the ingredient's name."))
            return RecipeLine(0, "", name, quantity, typed_name(edits.typed.get(unit, "")).rstrip("."))
    return None


def with_lines(recipe: Sequence[RecipeLine], lines: Sequence[RecipeLine]) -> list[RecipeLine]:
    """A recipe with some lines laid over it. Those of one ingredient add up, and an amount of 0 takes that out."""
    by_ingredient: dict[str, list[RecipeLine]] = {}
    for line in recipe:
        by_ingredient.setdefault(name_key(line.ingredient), []).append(line)
    for key in dict.fromkeys(name_key(line.ingredient) for line in lines):
        by_ingredient[key] = added_up([line for line in lines if name_key(line.ingredient) == key and line.amount])
    found = [line for its in by_ingredient.values() for line in its]
    return with_yield(found, recipe[0].makes, recipe[0].makes_unit) if recipe else found


def with_yield(recipe: Sequence[RecipeLine], makes: float | None, unit: str) -> list[RecipeLine]:
    return [line._replace(makes=makes, makes_unit=unit) for line in recipe]


def typed_yield(edits: Edits) -> tuple[float | None, str] | None:
    """What a batch of a recipe makes. None if those fields were left as they were, or are at fault."""
    typed = edits.typed
    if all(typed.get(name, "") == typed.get(f"was-{name}", "") for name in ("makes", "makes_unit")):
        return None
    with edits.checking("makes"):
        makes, unit = typed_number(typed.get("makes", "")), typed_name(typed.get("makes_unit", "")).rstrip(".")
        if makes == 0 or (unit and makes is None):
            raise ValueError(say("Type how much one batch makes, or empty the unit too."))
        return makes, unit
    return None
