"""Recipes. One typed for an item takes the place of that item's in the recipes sheet."""

from collections.abc import Mapping, Sequence

from flows.terms.recipes import RecipeLine, Recipes, read_recipes, sheet_lines, under_names
from flows.text.names import name_key
from flows.text.phrases import amount
from flows.workspace.ledger.ledger import Ledger


def typed_lines(ledger: Ledger) -> list[RecipeLine]:
    names = ledger.items.by_id
    stored = ledger.execute("SELECT * FROM recipes ORDER BY rowid")
    rows = [(names[item], names[part], *rest) for item, part, *rest in stored]
    in_order = sorted(rows, key=lambda row: name_key(row[0]))
    return [RecipeLine._make([number, *row]) for number, row in enumerate(in_order, 2)]  # as in the exported sheet


def _latest_name(ledger: Ledger, name: str) -> str:
    name = ledger.items.current(name)
    return ledger.renamed.get(name, name)


def recipes_of(ledger: Ledger) -> Recipes:
    """All the recipes, worked out. Raises InputError if they cannot be used, as when they form a loop."""
    settings = ledger.settings
    return read_recipes(
        settings.recipes, settings.reading, typed_lines(ledger), lambda name: _latest_name(ledger, name)
    )


def recipes_by_item(ledger: Ledger) -> dict[str, list[RecipeLine]]:
    """The recipes' lines by the item's key, as they were written."""
    found: dict[str, list[RecipeLine]] = {}
    for written in (sheet_lines(ledger.settings.recipes, ledger.settings.reading)[1], typed_lines(ledger)):
        lines = under_names(written, lambda name: _latest_name(ledger, name))
        found |= {name_key(line.item): [] for line in lines}
        for line in lines:
            found[name_key(line.item)].append(line)
    return found


def _in_words(lines: Sequence[RecipeLine]) -> str | None:
    parts = [(amount(each.amount), each.unit, each.ingredient) for each in lines]
    parts += [("makes", amount(each.makes), each.makes_unit) for each in lines[:1] if each.makes]
    return "; ".join(" ".join(filter(None, part)) for part in parts) or None


def save_recipes(ledger: Ledger, recipes: Mapping[str, Sequence[RecipeLine]]) -> int:
    """Whole recipes, by item. Gives how many changed. Raises InputError if a plan could not use them."""
    known, changed = typed_lines(ledger), 0
    for item, lines in recipes.items():
        item = _latest_name(ledger, item)
        before = [line for line in known if name_key(_latest_name(ledger, line.item)) == name_key(item)]
        rows = [(ledger.items.id_of(item), ledger.items.id_of(line.ingredient), *line[3:]) for line in lines]
        if [row[1:] for row in rows] != [(ledger.items.find(line.ingredient), *line[3:]) for line in before]:
            ledger.database.executemany(
                "DELETE FROM recipes WHERE item = ?", [[ledger.items.find(each.item)] for each in before]
            )
            ledger.database.executemany("INSERT INTO recipes VALUES (?, ?, ?, ?, ?, ?)", rows)
            ledger.note("recipe", _in_words(before), _in_words(lines), item=item)
            changed += 1
    recipes_of(ledger)
    return changed
