"""The order sheet and what needs attention, as every output shows them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from flows.history.inputs import ItemInputs
from flows.planning.item_plan import ItemPlan
from flows.planning.results import PlanResult
from flows.reports.files import Table
from flows.reports.item.stock import stock_sentences
from flows.reports.remarks import to_act_on
from flows.reports.week import grids
from flows.reports.week.production import production
from flows.reports.week.purchases import delivery_costs
from flows.reports.week.schedule import ingredients, totals
from flows.reports.words import columns, moments, top_ups
from flows.text.messages import Weight
from flows.text.phrases import amount, counted, in_store, long_date, money, printable, span
from flows.text.wording import Wording

SHOWN = 25  # items in the terminal


@dataclass(frozen=True)
class SheetLine:
    """One item on the order sheet. `index` is its place in the plan. `then` has its stock and its top-ups."""

    index: int
    item: ItemPlan
    heading: str
    then: list[str]
    caution: str

    @property
    def inputs(self) -> ItemInputs:
        return self.item.inputs

    @property
    def quantity(self) -> float:
        return self.item.arrivals[0].quantity

    @property
    def profit(self) -> float:
        return self.item.recommended.expected_profit

    @property
    def ordered(self) -> bool:
        return bool(self.quantity or self.then)


def _heading(item: ItemPlan) -> str:
    inputs = item.inputs
    if item.stock:
        estimate = "" if item.is_firm else " (an estimate until then)"
        return f"Goods that keep, to order on {long_date(inputs.order_date)}{estimate}"
    days = span(inputs.cycle_start, inputs.cycle_end)
    return f"{days}, to order on {long_date(inputs.order_date)}" if inputs.order_date < inputs.cycle_start else days


def _then(item: ItemPlan) -> list[str]:
    first, preordered = item.arrivals[0], item.inputs.preordered
    said = [f"Changed by hand from {amount(first.recommended or 0)}."] if first.overridden else []
    said += map(str, stock_sentences(item))
    if preordered:
        said.append(f"Set {amount(preordered)} of these aside for pre-orders.")
    rules = top_ups(item.recommended.rule, moments(item.inputs.period_starts))
    return said + [rule for cases in rules.values() for rule in cases]


def _place(line: SheetLine) -> tuple[object, ...]:
    """A line's place on the sheet: by store; then by cycle, with the goods that keep last; then the largest expected
    sales first.
    """
    inputs = line.inputs
    cycle = (date.max,) if line.item.stock else (inputs.cycle_end, inputs.cycle_start)
    return inputs.store, cycle, inputs.order_date, line.heading, -round(sum(line.item.expected_demand), 6)


def order_sheet(plan: PlanResult) -> dict[str, list[SheetLine]]:
    """The lines, under a heading for each store and cycle, or day of ordering."""
    lines, capped = [], set(plan.capped)
    for index, item in enumerate(plan.items):
        caution = "A trial" if item.on_trial else "Probably too low" if item.name in capped else ""
        lines.append(SheetLine(index, item, in_store(item.inputs.store, _heading(item)), _then(item), caution))
    return {title: list(group) for title, group in groupby(sorted(lines, key=_place), lambda line: line.heading)}


def main_days(lines: Sequence[SheetLine]) -> tuple[date, date]:
    """The first and last day that a plan is titled by: those that most items are stocked for, or else ordered on."""
    cycles = [(line.inputs.cycle_start, line.inputs.cycle_end) for line in lines if not line.item.stock]
    orders = [(line.item.stock.today,) * 2 for line in lines if line.item.stock]
    counts = Counter(cycles or orders)
    return min(counts, key=lambda days: (-counts[days], days))


def net_of_rounds(plan: PlanResult, figures: Iterable[float]) -> float:
    """The items' profits or gains together, less the cost of the top-up times."""
    return sum(figures) - sum(rounds.cost for rounds in plan.rounds)


def expected_profit(plan: PlanResult) -> float:
    """The profit of the items' first orders, less the cost of the top-up times and of the deliveries."""
    return net_of_rounds(plan, (item.recommended.expected_profit for item in plan.items)) - delivery_costs(plan)


def ceiling_words(items: int) -> str:
    """The warning of ceilings, for the head of an order sheet that has no room for the whole warning."""
    return (
        f"Sales of {counted(items, 'item')} seem limited by supply, so orders marked below are probably too"
        " low. Note what is left each night, and add that beside the sales."
    )


def _as_columns(lines: list[SheetLine]) -> str:
    rows = [["Item", "Order", "Profit", ""] if lines[0].item.stock else ["Item", "Stock", "Profit", "Then"]]
    for line in lines:
        first, *more = ([f"{line.caution}."] if line.caution else []) + line.then or [""]
        rows.append([line.inputs.item, amount(line.quantity), money(line.profit), first])
        rows += [["", "", "", top_up] for top_up in more]
    return columns(rows, left=(0, 3))


def _grid(title: str, table: Table, most: int, file: str) -> str:
    rows = [[*map(grids.shown, row)] for row in table.rows[:most]]
    texts = [index for index, cell in enumerate(table.rows[0]) if isinstance(cell, str)]
    more = f"\n...and {len(table.rows) - most:,} more in {file}." if len(table.rows) > most else ""
    return f"{title}\n{columns([table.columns, *rows], left=texts)}{more}"


def _days_ahead(plan: PlanResult, most: int) -> list[str]:
    parts = (
        [_grid(f"The days ahead. {grids.ESTIMATES}", grids.week(plan.arrivals), most, "schedule.csv")]
        if grids.has_week(plan)
        else []
    )
    if plan.recipes.needs and (to_make := grids.bake_list(production(totals(plan), plan.recipes))):
        parts.append(_grid("To make, with what other items use", to_make, most, "production.csv"))
    if (needed := grids.ingredients_by_day(ingredients(plan))).rows:
        parts.append(_grid("Ingredients, with the top-ups expected", needed, most, "ingredients.csv"))
    return parts


def summary(plan: PlanResult, wording: Wording, most: int = SHOWN) -> str:
    """The order sheet as plain text, of at most so many items."""
    sheet, room = order_sheet(plan), most
    parts = [ceiling_words(len(plan.capped))] if plan.capped else []
    for heading, lines in sheet.items():
        if room > 0:
            parts.append(f"{printable(heading)}\n{_as_columns(lines[:room])}")
        room -= len(lines)
    if room < 0:
        parts.append(f"...and {counted(-room, 'more item')}.")
    return "\n\n".join([*parts, *_days_ahead(plan, min(most, SHOWN)), closing_words(plan, wording)])


def closing_words(plan: PlanResult, wording: Wording) -> str:
    """What ends a summary: the expected profit, and what can be acted on. The report has the rest."""
    every = [line for lines in order_sheet(plan).values() for line in lines]
    profit = expected_profit(plan)
    total = f"Expected profit {money(profit, plan.settings.currency)} on {counted(len(every), 'item')}"
    if plan.settings.policy != "single" and any(len(item.fits) > 1 for item in plan.items):
        gain = net_of_rounds(plan, (line.item.gain for line in every))
        total += f", {money(gain, plan.settings.currency)} more than with one order each"
    left_out = f" {counted(len(plan.skipped), 'item')} not planned (skipped.csv)." if plan.skipped else ""
    to_do = [wording.worded(each) for each in to_act_on(plan)]
    is_said = all(each.weight == Weight.ACT for each in plan.skipped)
    return printable("\n".join([f"{total}.{'' if is_said else left_out}", *to_do]))
