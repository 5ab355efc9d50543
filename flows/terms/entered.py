"""What was typed on a workspace's pages, in the forms that the sheets are read into."""

from dataclasses import dataclass

import pandas as pd

from flows.terms.calendar import CalendarRow
from flows.terms.preorders_sheet import Preorder
from flows.terms.recipes import RecipeLine


@dataclass(frozen=True, eq=False)
class Entered:
    """Each is added to any sheet's rows. A figure of stock, or an item's recipe, wins over the sheet's."""

    calendar: tuple[CalendarRow, ...] = ()
    preorders: tuple[Preorder, ...] = ()
    recipes: tuple[RecipeLine, ...] = ()
    stock: pd.DataFrame | None = None


NOTHING_ENTERED = Entered()
