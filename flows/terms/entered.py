"""What a workspace's ledger holds, in the forms that the sheets are read into."""

from dataclasses import dataclass

import pandas as pd

from flows.terms.calendar import CalendarRow
from flows.terms.item_rows import ItemsSheet
from flows.terms.preorders_sheet import Preorder
from flows.terms.recipes import RecipeLine
from flows.terms.suppliers import Supplier


@dataclass(frozen=True, eq=False)
class Entered:
    """What was typed in a workspace.

    Each is added to any sheet's rows. A figure of stock, an item's recipe or a supplier's terms win over the sheet's.

    `items` takes the place of the items sheet. In `stock`, a count marked `sellable` leaves out what ended that night.
    """

    calendar: tuple[CalendarRow, ...] = ()
    preorders: tuple[Preorder, ...] = ()
    recipes: tuple[RecipeLine, ...] = ()
    suppliers: tuple[Supplier, ...] = ()
    stock: pd.DataFrame | None = None
    items: ItemsSheet | None = None


NOTHING_ENTERED = Entered()
