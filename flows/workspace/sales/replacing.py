"""What a file would add, change and remove, were it put in use."""

import contextlib
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows.ingest.merge.combining import PATCH_DAYS
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.reader import SourceSales, combine
from flows.ingest.sales import Sales
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, say
from flows.text.names import name_key
from flows.text.phrases import in_store, listed
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import SalesFile, sales_files
from flows.workspace.sales.reading import Renames, as_settled, read_file

SAME_EXPORT = 0.8  # a file of the same name with this share of an earlier one's days is that one, made again
NAMED = 3  # items, in a sentence


class Difference(NamedTuple):
    """One item's sales, on the days on which they would change."""

    store: str
    item: str
    first_day: date
    last_day: date
    days: int
    before: float
    after: float


class Replacement(NamedTuple):
    """What a file does to the sales on the days that earlier files have."""

    files: list[str]
    changed: list[Difference]  # by the figures that it has
    removed: list[Difference]  # by what it lacks, if it replaces its days whole
    whole_days: list[str]  # the first and last of those

    @property
    def removal(self) -> Message | None:
        said = [
            say(
                "{units:amount} of {item:quoted} on {days}",
                units=each.before - each.after,
                item=in_store(*each[:2]),
                days=each.first_day if each.days == 1 else how_many(each.days, "day", "days"),
            )
            for each in self.removed
        ]
        return say("{removed:first 3}", removed=said) if said else None


class Replaces(NeedsOption):
    """The question whether a file may replace earlier figures."""

    def __init__(self, file: SalesFile, replacement: Replacement) -> None:
        earlier, self.replacement = listed(replacement.files, NAMED), replacement
        if replacement.removed:
            question = say(
                "{file}: it corrects {earlier}, and lacks {removal}. To remove that too, {pass --overlap replace}. To"
                " keep it, {pass --overlap patch}.",
                file=file.name,
                earlier=earlier,
                removal=replacement.removal,
            )
        else:
            question = say(
                "{file}: it would replace other figures in {earlier}. To agree, {pass --overlap replace}.",
                file=file.name,
                earlier=earlier,
            )
        answers = ("replace", "patch") if replacement.removed else ("replace",)
        super().__init__(question, "overlap", headers=file.headers, choices=one_of("overlap", *answers))


def meeting(workspace: Workspace, file: SalesFile) -> list[SalesFile]:
    """The other files in use whose days meet those of a file's entry. The sample meets no real file."""
    first, last = file.whole_days or (file.first_day or "", file.last_day or "")
    return [
        each
        for each in sales_files(workspace)
        if (each.first_day or "") <= last
        and first <= (each.last_day or "")
        and each.has_sales
        and each.sample == file.sample
        and not file.stands_in_for(each)
    ]


def overlapping(workspace: Workspace, file: SalesFile, settings: Settings) -> dict[str, tuple[SalesFile, SourceSales]]:
    """The earlier files that overlap it in its stores, by id, each with its sales."""
    renames, found = Renames.of(workspace), {}
    stores = {name_key(renames.store(store)) for store in file.stores}
    for each in meeting(workspace, file):
        if not each.stores or not stores.isdisjoint(name_key(renames.store(store)) for store in each.stores):
            with contextlib.suppress(InputError):  # the next run reports it
                found[each.id] = each, renames(as_settled(read_file(workspace, each, settings), each))
    return found


def _figures(sales: Sales, renamed: dict[str, str], spelt: dict[str, str]) -> pd.Series:
    """Units by store, item and day. Each name goes by its latest, and by the first spelling met."""
    units = (
        sales.lines.dropna(subset="quantity")
        .groupby(["store", "item", "day"], observed=True)["quantity"]
        .sum()
        .reset_index()
    )
    for column, latest in (("store", {}), ("item", renamed)):
        names = (latest.get(name, name) for name in units[column].cat.categories)
        units[column] = np.array([spelt.setdefault(name_key(name), name) for name in names], object)[
            units[column].cat.codes
        ]
    return units.groupby(["store", "item", "day"])["quantity"].sum()


def _differences(before: pd.Series, after: pd.Series) -> list[Difference]:
    both = pd.DataFrame({"before": before, "after": after}).fillna(0)
    both = both[~np.isclose(both["before"], both["after"])].reset_index()
    found = [
        Difference(
            str(store),
            str(item),
            rows["day"].min().date(),
            rows["day"].max().date(),
            len(rows),
            *(float(rows[side].sum()) for side in ("before", "after")),
        )
        for (store, item), rows in both.groupby(["store", "item"])
    ]
    return sorted(found, key=lambda each: -abs(each.after - each.before))


def _span(file: SalesFile, earlier: list[SalesFile]) -> list[str]:
    """The days that a correction replaces.

    They are its own; or those of an earlier export by the same name, of which it lacks only a few at either end.
    """

    def days(of: SalesFile) -> int:
        return (date.fromisoformat(of.last_day or "") - date.fromisoformat(of.first_day or "")).days + 1

    own = [file.first_day or "", file.last_day or ""]
    for each in reversed(earlier):
        theirs = [each.first_day or "", each.last_day or ""]
        if (
            each.name == file.name
            and theirs[0] <= own[0]
            and own[1] <= theirs[1]
            and days(file) >= SAME_EXPORT * days(each)
        ):
            return theirs
    return own


def _is_correction(file: SalesFile, own: pd.Series, before: pd.Series, lacked: pd.Index) -> bool:
    """Whether it is its days' sales made again, and not a patch for the few items and days that it lists.

    A correction has most of the figures that those days had; or, where it has other names, half of their units.
    """
    shared, names = own.index.intersection(before.index), set(before.index.get_level_values("item"))
    if len(shared) == len(lacked) and not file.asks_first and own.index.get_level_values("day").nunique() <= PATCH_DAYS:
        is_most = False  # one of two items on a day or two, with nobody looking
    else:
        is_most = len(shared) >= len(lacked)
    has_other_names = not names.issuperset(own.index.get_level_values("item"))
    return is_most or (has_other_names and own.sum() >= (before[lacked].sum() + before[shared].sum()) / 2)


def replacement(
    file: SalesFile, part: SourceSales, others: list[tuple[SalesFile, SourceSales]], overlap: str
) -> Replacement:
    """A feed's file replaces only what it lists, since nobody is there to ask."""
    if not others or overlap == "add":
        return Replacement([], [], [], [])
    earlier, span = [sales for _, sales in others], _span(file, [each for each, _ in others])
    patched, spelt = combine([*earlier, as_settled(part, replace(file, whole_days=[]))]), dict[str, str]()
    renamed = dict(patched.renamed)
    before, after = _figures(combine(earlier), renamed, spelt), _figures(patched, renamed, spelt)
    on_known_days = after.index.droplevel("item").isin(before.index.droplevel("item"))
    found = Replacement([each.name for each, _ in others], _differences(before, after[on_known_days]), [], [])
    if file.feed or overlap == "patch":
        return found
    whole = _figures(combine([*earlier, as_settled(part, replace(file, whole_days=span))]), renamed, spelt)
    own = _figures(combine([part]), renamed, spelt)
    if not _is_correction(file, own, before, after.index.difference(whole.index)):
        return found
    removed = _differences(after, whole)
    # One that was agreed to stays the truth for its days, even if an earlier correction is withdrawn.
    return found._replace(removed=removed, whole_days=span if removed or overlap == "replace" else [])
