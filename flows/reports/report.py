"""A store's report: the order sheet, what needs attention, and each item's details."""

import base64
import mmap
import re
import zlib
from itertools import groupby
from pathlib import Path

from markupsafe import Markup

from flows.planning.results import PlanResult
from flows.reports.digest import StoreLine
from flows.reports.files import Table
from flows.reports.item.details import item_details
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.order_sheet import SheetLine, expected_profit, main_days, net_of_rounds, order_sheet
from flows.reports.pages import render
from flows.reports.remarks import remarks, top_up_remarks
from flows.reports.tables import table_of
from flows.reports.week import grids
from flows.reports.week.schedule import ingredients
from flows.text.messages import by_weight
from flows.text.wording import Wording

REPORT, STORE_REPORTS = "report.html", "store_reports"
# Past so many items, details are packed and a script unpacks them when opened: a browser cannot hold thousands.
UNPACKED = 200
LARGE_CHAIN, UNPACKED_IN_ONE = 1000, 10  # items in all, and in each store; unpacked, they would fill gigabytes
END_OF_ITEM = "<!--item-->"
Grid = tuple[str, str, Table, str]  # its title, a word on it, and after it the file that has it in full


def report_of(store: str) -> str:
    """The path of a store's report in a chain's plan. Whatever its name, this is safe and is its own."""
    readable = "-".join(re.findall(r"[a-z0-9]+", store.lower()))[:40] or "store"
    return f"{STORE_REPORTS}/{readable}-{zlib.crc32(store.encode(errors='replace')):08x}.html"


def ingredient_grids(needs: Table) -> list[Grid]:
    about = f"{grids.WITH_TOP_UPS} One with its own recipe is listed beside its parts."
    return [("Ingredients", about, grids.ingredients_by_day(needs), "ingredients.csv")] if needs.rows else []


def write_report(
    folder: Path, name: str, plan: PlanResult, wording: Wording, chain_items: int | None = None
) -> StoreLine:
    """Write the report of one store. `chain_items` is about how many its chain has, if it is in one."""
    drivers = {name: list(rows) for name, rows in groupby(plan.drivers, lambda row: (row.store, row.item))}
    sell_outs = {name: list(days) for name, days in groupby(plan.sell_outs, lambda day: (day.store, day.item))}
    unpacked = UNPACKED_IN_ONE if (chain_items or 0) >= LARGE_CHAIN else UNPACKED

    def details(line: SheetLine, place: int) -> Markup:
        markup = item_details(
            line.item, plan.settings, drivers.get(line.inputs.name, []), sell_outs.get(line.inputs.name, [])
        )
        if place < unpacked:
            return markup
        return Markup(f"<template>{base64.b64encode(zlib.compress(markup.encode(), 1)).decode()}</template>")

    sheet, lost = order_sheet(plan), lost_sales(plan)
    lines = [line for group in sheet.values() for line in group]
    ahead = (
        [("The days ahead", grids.ESTIMATES, grids.week(plan.arrivals), "schedule.csv")] if grids.has_week(plan) else []
    )
    whole = StoreLine(
        store=lines[0].inputs.store,
        report=name,
        day=main_days(lines)[0],
        items=len(lines),
        skipped=len(plan.skipped),
        profit=expected_profit(plan),
        gain=net_of_rounds(plan, (line.item.gain for line in lines)),
        waste_cost=sum(line.item.waste_cost for line in lines),
        lost_takings=sum(each.takings for each in lost),
    )
    render(
        folder / name,
        "report.html",
        plan=plan,
        warnings=[wording.worded(each) for each in by_weight(plan.warnings)],
        notes_table=table_of(plan, "notes", wording).rows,
        skipped_table=table_of(plan, "skipped", wording).rows,
        whole=whole,
        in_chain=chain_items is not None,
        sheet=sheet,
        lines=lines,
        remarks=[*map(wording.worded, remarks(plan))],
        top_up_words=[*map(wording.worded, top_up_remarks(plan))],
        grids=ahead + ingredient_grids(ingredients(plan)),
        lost=lost,
        lost_words=wording.worded(lost_words(lost, plan.settings.currency)),
        currency=plan.settings.currency,
        end_of_item=Markup(END_OF_ITEM),
        details=details,
        unpacked=unpacked,
    )
    return whole


def write_in_chain(folder: Path, wording: Wording, chain_items: int, of_store: tuple[str, PlanResult]) -> StoreLine:
    """A store of which nothing could be planned has a line in the index, but no report."""
    store, plan = of_store
    if not plan.items:
        return StoreLine(store, skipped=len(plan.skipped))
    return write_report(folder, report_of(store), plan, wording, chain_items)


def read_details(path: Path, index: int) -> Markup | None:
    """What a report shows of the item at that place in its plan. None if an earlier release wrote it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as report:
        opening = report.find(f'<details class="item" id="item-{index}"'.encode())
        if opening < 0 or (end := report.find(END_OF_ITEM.encode(), opening)) < 0:
            return None
        markup = report[opening:end].partition(b"</summary>")[2]
    if markup.startswith(b"<template>"):
        markup = zlib.decompress(base64.b64decode(markup.removeprefix(b"<template>").removesuffix(b"</template>")))
    return Markup(markup.decode())
