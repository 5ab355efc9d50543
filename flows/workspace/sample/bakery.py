"""Making the sample: two shops that bake once a day by eye, with twelve weeks of sales up to yesterday."""

import io
from datetime import date, timedelta

import numpy as np

from flows.reports.files import Cell, Table, print_csv
from flows.terms.cycles import clock
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.workspace.folder import Workspace
from flows.workspace.ledger.items import current_rows, laid_over, save_rows
from flows.workspace.ledger.terms import Rows
from flows.workspace.runs.folders import run_names
from flows.workspace.sales.files import sales_files
from flows.workspace.sales.intake import keep
from flows.workspace.sample.removal import note_before_sample
from flows.workspace.week.orders import editing

DAYS, SEED = 84, 2019
SHOPS = ("Sample High Street", "Sample Station")
SIZES = (1, 0.6)  # of the shops
# Units on an ordinary day, price, cost, and the busiest hour.
GOODS = {
    "Baguette": (70, 1.3, 0.45, 11.5),
    "Croissant": (48, 1.4, 0.55, 9.0),
    "Pain au chocolat": (32, 1.6, 0.65, 9.5),
    "Sourdough loaf": (22, 4.8, 1.7, 12.0),
    "Ham sandwich": (20, 5.5, 2.6, 12.5),
    "Cinnamon bun": (16, 2.6, 0.9, 13.5),
    "Rye loaf": (11, 3.9, 1.4, 11.0),
    "Lemon tart": (9, 3.2, 1.3, 14.5),
}
WEEKDAYS = (0.8, 0.85, 0.9, 0.9, 1.05, 1.45, 1.2)
BY_EYE = 1.3  # the shops bake this many times what such a day usually sells
OPENS, CLOSES, HOURS_SPREAD = 7, 18, 2.8
BUSY_DAYS = 60  # the shape of the gamma that makes one day busier than another
TERMS: dict[str, str | float] = {"periods": "10:00,13:00", "order_cost": 1.0}


def _trade(today: date) -> tuple[Table, Table]:
    """The till's lines, and the stock record."""
    rng, sales, stock = np.random.default_rng(SEED), list[tuple[Cell, ...]](), list[tuple[Cell, ...]]()
    for day in (today - timedelta(back) for back in range(DAYS, 0, -1)):
        for shop, size in zip(SHOPS, SIZES, strict=True):
            busy = rng.gamma(BUSY_DAYS, 1 / BUSY_DAYS)
            for item, (units, price, _, peak) in GOODS.items():
                usual = units * size * WEEKDAYS[day.weekday()]
                baked, hours = round(BY_EYE * usual), rng.normal(peak, HOURS_SPREAD, rng.poisson(usual * busy))
                minutes = np.sort(60 * (OPENS + (hours - OPENS) % (CLOSES - OPENS))).astype(int)[:baked]
                sales += [(day, clock(minute), shop, item, 1, price) for minute in minutes.tolist()]
                stock.append((day, shop, item, baked - len(minutes)))
    return Table("date time store item quantity price".split(), sales), Table(
        "date store item left_over".split(), stock
    )


def add_sample(workspace: Workspace, today: date) -> None:
    """Add the sample bakery. Its costs are rows for its own shops, so it changes no setting."""
    if any(not file.sample for file in sales_files(workspace)) or run_names(workspace):
        raise InputError("The sample is only for an empty workspace, so that it cannot mix with real sales.")
    with editing(workspace) as ledger:
        note_before_sample(ledger)
    for name, table in zip(("Synthetic sales.csv", "Synthetic leftovers.csv"), _trade(today), strict=True):
        print_csv(text := io.StringIO(), table)
        keep(workspace, io.BytesIO(text.getvalue().encode()), name, workspace.settings(), sample=True)
    rows: Rows = {
        (name_key(shop), name_key(item)): {"store": shop, "item": item, "cost": cost, **TERMS}
        for shop in SHOPS
        for item, (_, _, cost, _) in GOODS.items()
    }
    with editing(workspace) as ledger:
        save_rows(ledger, laid_over(current_rows(ledger), rows), [])
