"""The order sheet and what needs attention, as every output shows them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from flows.history.inputs import ItemInputs
from flows.planning.item_plan import ItemPlan
from flows.planning.results import LimitUse, PlanResult
from flows.reports.files import Table
from flows.reports.item.stock import stock_sentences
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.top_up_gains import top_up_remarks
from flows.reports.week import grids
from flows.reports.week.schedule import ingredients, ordered_earlier, without_recipes
from flows.reports.words import columns, moments, top_ups
from flows.text.doors import Door
from flows.text.phrases import amount, counted, in_store, long_date, money, printable, span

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
    return f"{days}, to order on {long_date(inputs.order_date)}" if inputs.lead_days else days


def _then(item: ItemPlan) -> list[str]:
    first, preordered = item.arrivals[0], item.inputs.preordered
    said = [f"Changed by hand from {amount(first.recommended or 0)}."] if first.overridden else []
    said += stock_sentences(item)
    if preordered:
        said.append(f"Set {amount(preordered)} of these aside for pre-orders.")
    rules = top_ups(item.recommended.rule, moments(item.inputs.period_starts))
    return said + [rule for cases in rules.values() for rule in cases]


def _place(line: SheetLine) -> tuple[object, ...]:
    """By store; then by cycle, with the goods that keep last; then the largest expected sales first."""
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


def _limit(limit: LimitUse) -> str:
    name = "budget" if limit.name == "budget" else "shelf space"
    used = in_store(limit.store, f"The opening order uses {amount(limit.used)} of the {name} of {amount(limit.limit)}")
    if not limit.marginal_profit:
        return f"{used}; more {name} would earn nothing."
    said = (
        f"{used}. One more unit of {name} would earn about {limit.marginal_profit:.3g};"
        f" with no limits the plan would earn {money(limit.profit_forgone)} more."
    )
    if round(limit.gap, 2):
        said += f" The search stopped within {money(limit.gap)} of the best possible."
    return said


def remarks(plan: PlanResult, door: Door) -> list[str]:
    """What was assumed, what the limits cost, and every fallback."""
    said = [*top_up_remarks(plan), *plan.assumptions, *without_recipes(plan), *ordered_earlier(plan)]
    if any(len(item.fits) > 1 and not any(item.inputs.costs.order_costs) for item in plan.items):
        said.append(
            "An order is taken to cost nothing, so even a top-up of one unit pays. To change that, pass --order-cost."
        )
    notes = Counter(note for item in plan.items for note in {fit.note for fit in item.fits} if note)
    fallbacks = [f"For {counted(count, 'item')}, in one period or more, {note}." for note, count in notes.items()]
    if joint := sum(not item.additivity.holds for item in plan.items):
        fallbacks.append(
            f"For {counted(joint, 'item')} the periods do not add up independently, so a joint model is used."
        )
    tested = [item.autocorrelation.p_value for item in plan.items if item.autocorrelation.p_value is not None]
    if runs := sum(p < plan.settings.alpha / len(tested) for p in tested):
        fallbacks.append(
            f"For {counted(runs, 'item')} the forecast's misses clearly come in runs or a pattern, so the K-S tests are"
            " rough (autocorrelation.csv)."
        )
    return [*map(_limit, plan.limits), *map(door.worded, said), *sorted(fallbacks)]


def ceiling_words(items: int) -> str:
    """For the head of an order sheet that has no room for the whole warning."""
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
    if (needed := grids.ingredients_by_day(ingredients(plan))).rows:
        parts.append(_grid("Ingredients, with the top-ups expected", needed, most, "ingredients.csv"))
    return parts


def summary(plan: PlanResult, door: Door, most: int = SHOWN) -> str:
    """The order sheet as plain text, of at most so many items."""
    sheet, room = order_sheet(plan), most
    parts = [ceiling_words(len(plan.capped))] if plan.capped else []
    for heading, lines in sheet.items():
        if room > 0:
            parts.append(f"{printable(heading)}\n{_as_columns(lines[:room])}")
        room -= len(lines)
    if room < 0:
        parts.append(f"...and {counted(-room, 'more item')}.")
    return "\n\n".join([*parts, *_days_ahead(plan, min(most, SHOWN)), closing_words(plan, door)])


def closing_words(plan: PlanResult, door: Door) -> str:
    """What ends a summary: the expected profit, the remarks, and what else is worth a look."""
    every = [line for lines in order_sheet(plan).values() for line in lines]
    profit = net_of_rounds(plan, (line.profit for line in every))
    total = f"Expected profit {money(profit, plan.settings.currency)} on {counted(len(every), 'item')}"
    if plan.settings.policy != "single" and any(len(item.fits) > 1 for item in plan.items):
        gain = net_of_rounds(plan, (line.item.gain for line in every))
        total += f", {money(gain, plan.settings.currency)} more than with one order each"
    ending = [f"{total}."]
    if lost := lost_sales(plan):
        ending.append(f"{lost_words(lost, plan.settings.currency)} See sell_outs.csv.")
    ending += remarks(plan, door)
    for notes, what in ((plan.skipped, "not planned (skipped.csv)"), (plan.notes, "worth a look (notes.csv)")):
        if notes:
            which = "namely" if len(notes) == 1 else "such as"
            ending.append(
                f"{counted(len(notes), 'item')} {what}, {which} {notes[0].item}: {door.worded(notes[0].text)}"
            )
    return printable("\n".join(ending))
