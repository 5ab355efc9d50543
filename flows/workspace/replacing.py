"""What a file would replace, were it put in use."""

import contextlib
from typing import NamedTuple

import numpy as np

from flows.ingest.merge.overlaps import covered, differing, with_shared_names
from flows.ingest.reader import SourceSales
from flows.ingest.rows.sales_lines import Lines, joined
from flows.terms.cycles import to_date
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.folder import Workspace
from flows.workspace.reading import read_file
from flows.workspace.sales_index import SalesFile, sales_files


class Replaced(NamedTuple):
    """The sales of an earlier file on the days that a later one speaks for."""

    name: str
    first_day: str
    last_day: str
    units: float
    new_units: float
    figures: int  # of an item on a day, that differ


def meeting(workspace: Workspace, file: SalesFile) -> list[SalesFile]:
    """The other files in use whose days meet those of a file's entry."""
    return [
        each
        for each in sales_files(workspace)
        if each.has_sales
        and not file.stands_in_for(each)
        and (each.first_day or "") <= (file.last_day or "")
        and (file.first_day or "") <= (each.last_day or "")
    ]


def lines_of(part: SourceSales) -> Lines:
    return joined([table.lines for table in part.tables])


def replaced_by(workspace: Workspace, file: SalesFile, settings: Settings) -> list[Replaced]:
    """Only where the figures differ: a new export often repeats the last one's days."""
    shop, found = file.options.get("store"), []
    others = [each for each in meeting(workspace, file) if not shop or each.options.get("store") in (shop, None)]
    if not others or not file.has_sales or file.options.get("overlap", settings.overlap) == "add":
        return []
    lines = lines_of(read_file(workspace, file, settings))
    for each in reversed(others):
        with contextlib.suppress(InputError):  # the next run reports it
            earlier, later = with_shared_names([lines_of(read_file(workspace, each, settings)), lines], [])
            old = earlier.take(covered(earlier, later))
            new = later.take(covered(later, old))
            if len(old.day) and (figures := differing(earlier, later)[0]):
                first, last = (str(to_date(int(day))) for day in (old.day.min(), old.day.max()))
                before, after = (float(np.nansum(side.quantity)) for side in (old, new))
                found.append(Replaced(each.name, first, last, before, after, figures))
    return found
