"""A chain's plan at a glance: a row for each store, as a page and as plain text."""

from pathlib import Path

from flows.reports.digest import Digest, StoreLine
from flows.reports.order_sheet import SHOWN
from flows.reports.pages import render
from flows.reports.report import ingredient_grids
from flows.reports.week import grids
from flows.reports.words import columns
from flows.text.messages import by_weight
from flows.text.names import natural_key
from flows.text.phrases import amount, counted, money, quoted
from flows.text.wording import Wording

LONGEST_NAME = 40  # letters of a store's, in the terminal


def _as_people_sort(stores: list[StoreLine]) -> list[StoreLine]:
    return sorted(stores, key=lambda line: natural_key(line.store))


def write_index(path: Path, plan: Digest, wording: Wording) -> None:
    kitchen = (
        "All stores together",
        "The opening orders, for a central kitchen.",
        grids.kitchen(plan.totals),
        "totals.csv",
    )
    render(
        path,
        "index.html",
        plan=plan,
        warnings=[wording.worded(each) for each in by_weight(plan.warnings)],
        stores=_as_people_sort(plan.stores),
        grids=[kitchen, *ingredient_grids(plan.ingredients)],
        currency=plan.settings.currency,
    )


def chain_summary(plan: Digest) -> str:
    stores, currency = _as_people_sort(plan.stores), plan.settings.currency
    rows = [
        [quoted(line.store, LONGEST_NAME)[1:-1], str(line.day or ""), amount(line.items), money(line.profit)]
        for line in stores[:SHOWN]
    ]
    parts = [columns([["Store", "For", "Items", "Profit"], *rows], left=(0, 1))]
    if len(stores) > SHOWN:
        parts.append(f"...and {counted(len(stores) - SHOWN, 'more store')}.")
    profit, items = money(sum(line.profit for line in stores), currency), sum(line.items for line in stores)
    said = f"Expected profit {profit} on {counted(items, 'item')} in {counted(len(stores), 'store')}."
    for name, what in (("skipped", "not planned"), ("notes", "worth a look")):
        if plan.row_counts[name]:
            said += f"\n{counted(plan.row_counts[name], 'item')} {what} ({name}.csv)."
    return "\n\n".join([*parts, said])
