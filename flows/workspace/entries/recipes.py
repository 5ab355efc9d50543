"""Recipes. One typed for an item takes the place of that item's in the recipes sheet."""

import sqlite3
from collections.abc import Mapping, Sequence

from flows.terms.recipes import RecipeLine, read_recipes, sheet_lines
from flows.terms.settings import Settings
from flows.text.names import name_key
from flows.workspace.entries.database import revise


def lines_in(database: sqlite3.Connection) -> list[RecipeLine]:
    rows = database.execute("SELECT item, ingredient, amount, unit FROM recipes ORDER BY item_key, rowid")
    return [RecipeLine(number, *row) for number, row in enumerate(rows, 2)]  # as in the exported sheet


def recipes_by_item(database: sqlite3.Connection, settings: Settings) -> dict[str, list[RecipeLine]]:
    """By the item's key."""
    found: dict[str, list[RecipeLine]] = {}
    for lines in (sheet_lines(settings.recipes, settings.reading)[1], lines_in(database)):
        found |= {name_key(line.item): [] for line in lines}
        for line in lines:
            found[name_key(line.item)].append(line)
    return found


def save_recipes(database: sqlite3.Connection, recipes: Mapping[str, Sequence[RecipeLine]], settings: Settings) -> None:
    """Whole recipes, by item. Raises InputError if a plan could not use them, as when they form a loop."""
    for item, lines in recipes.items():
        database.execute("DELETE FROM recipes WHERE item_key = ?", [name_key(item)])
        rows = [(name_key(item), name_key(line.ingredient), item, *line[2:]) for line in lines]
        database.executemany("REPLACE INTO recipes VALUES (?, ?, ?, ?, ?, ?)", rows)
    read_recipes(settings.recipes, settings.reading, lines_in(database))
    revise(database)
