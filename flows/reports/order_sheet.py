"""The order sheet and what needs attention, as every output shows them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from flows.history.inputs import ItemInputs
from flows.planning.kept import kept_arrivals
from flows.planning.results import Kept, LimitUse, Planned, PlanResult
from flows.planning.week import arrival_of
from flows.reports.files import Table
from flows.reports.item.kept import sentences, stock_row
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.top_up_gains import top_up_remarks
from flows.reports.week import grids
from flows.reports.week.schedule import ingredients, ordered_earlier, without_recipes
from flows.reports.words import columns, moments, top_ups
from flows.text.doors import Door
from flows.text.phrases import amount, counted, in_store, long_date, money, printable, span

SHOWN = 25  # items in the terminal


@dataclass(frozen=True)
class OrderLine:
    """One item on the sheet. `index` is its place in the plan. `then` has its top-ups or, if it keeps, its stock."""

    index: int
    item: Planned | Kept
    heading: str
    stock: float
    then: list[str]
    profit: float
    low: float
    high: float
    waste: float
    gain: float  # over a single order
    caution: str

    @property
    def inputs(self) -> ItemInputs:
        return self.item.inputs

    @property
    def keeps(self) -> bool:
        return isinstance(self.item, Kept)

    @property
    def ordered(self) -> bool:
        return bool(self.stock or self.then)


def _preordered(inputs: ItemInputs) -> list[str]:
    return [f"Set {amount(inputs.preordered)} of these aside for pre-orders."] if inputs.preordered else []


def _changed(item: Planned | Kept, policy: str) -> list[str]:
    if not item.inputs.changes:
        return []
    first = next(kept_arrivals(item)) if isinstance(item, Kept) else arrival_of(item, policy)
    return [f"Changed by hand from {amount(first.recommended or 0)}."] if first.overridden else []


def _cycle_line(index: int, item: Planned, policy: str, caution: str) -> OrderLine:
    inputs, chosen = item.inputs, item.solution.policies[policy]
    assert chosen.simulation is not None
    heading = span(inputs.cycle_start, inputs.cycle_end)
    if inputs.lead_days:
        heading += f", to order on {long_date(inputs.order_date)}"
    said = [each for cases in top_ups(chosen.rule, moments(inputs.period_starts)).values() for each in cases]
    return OrderLine(
        index,
        item,
        heading=in_store(inputs.store, heading),
        stock=chosen.rule.opening_order,
        then=_changed(item, policy) + _preordered(inputs) + said,
        profit=chosen.expected_profit,
        low=chosen.simulation.percentiles[5],
        high=chosen.simulation.percentiles[95],
        waste=chosen.expected_waste,
        gain=item.gain(policy),
        caution="A trial" if item.on_trial else caution,
    )


def _kept_line(index: int, item: Kept, policy: str, caution: str) -> OrderLine:
    row, solution = stock_row(item), item.solution
    heading = (
        f"Goods that keep, to order on {long_date(row.order_date)}{'' if row.firm else ' (an estimate until then)'}"
    )
    return OrderLine(
        index,
        item,
        heading=in_store(item.inputs.store, heading),
        stock=item.opening_order,
        then=_changed(item, policy) + sentences(item) + _preordered(item.inputs),
        profit=solution.profit,
        low=solution.profit_p05,
        high=solution.profit_p95,
        waste=solution.waste,
        gain=0,
        caution="A trial" if item.on_trial else caution,
    )


def _place(line: OrderLine) -> tuple[object, ...]:
    inputs = line.inputs
    cycle = () if line.keeps else (inputs.cycle_end, inputs.cycle_start)
    return inputs.store, line.keeps, cycle, inputs.order_date, line.heading, -round(sum(line.item.expected_demand), 6)


def order_sheet(plan: PlanResult) -> dict[str, list[OrderLine]]:
    """Lines under a heading for each store and cycle, or day of ordering; the largest expected sales first."""
    lines, capped = [], set(plan.capped)
    for index, item in enumerate(plan.every_item):
        caution = "Probably too low" if item.name in capped else ""
        if isinstance(item, Kept):
            lines.append(_kept_line(index, item, plan.settings.policy, caution))
        else:
            lines.append(_cycle_line(index, item, plan.settings.policy, caution))
    return {title: list(group) for title, group in groupby(sorted(lines, key=_place), lambda line: line.heading)}


def main_days(lines: Sequence[OrderLine]) -> tuple[date, date]:
    """The first and last day that a plan is titled by: those that most items are stocked for, or else ordered on."""
    cycles = [(line.inputs.cycle_start, line.inputs.cycle_end) for line in lines if not line.keeps]
    orders = [(line.item.terms.days[0].start,) * 2 for line in lines if isinstance(line.item, Kept)]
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
    if plan.kept and plan.settings.shared_limits:
        said.append("The budget and the shelf space do not count goods that keep. Give those a capacity instead.")
    if any(len(item.fits) > 1 and not any(item.inputs.costs.order_costs) for item in plan.items):
        said.append(
            "An order is taken to cost nothing, so even a top-up of one unit pays. To change that, pass --order-cost."
        )
    notes = Counter(note for item in plan.every_item for note in {fit.note for fit in item.fits} if note)
    fallbacks = [f"For {counted(count, 'item')}, in one period or more, {note}." for note, count in notes.items()]
    if joint := sum(not item.additivity.holds for item in plan.items):
        fallbacks.append(
            f"For {counted(joint, 'item')} the periods do not add up independently, so a joint model is used."
        )
    tested = [item.autocorrelation.p_value for item in plan.every_item if item.autocorrelation.p_value is not None]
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


def _as_columns(lines: list[OrderLine]) -> str:
    rows = [["Item", "Order", "Profit", ""] if lines[0].keeps else ["Item", "Stock", "Profit", "Then"]]
    for line in lines:
        first, *more = ([f"{line.caution}."] if line.caution else []) + line.then or [""]
        rows.append([line.inputs.item, amount(line.stock), money(line.profit), first])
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
        gain = net_of_rounds(plan, (line.gain for line in every))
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
