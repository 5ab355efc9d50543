"""The order sheet and what needs attention, as every output shows them."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from flows.history.inputs import ItemInputs
from flows.planning.results import LimitUse, Planned, PlanResult
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.words import columns, moments, top_ups
from flows.text.doors import Door
from flows.text.names import Name
from flows.text.phrases import amount, counted, in_store, money, printable, span

SHOWN = 25  # items in the terminal


@dataclass(frozen=True)
class OrderLine:
    """One item on the order sheet. `index` is its place among the plan's items."""

    index: int
    inputs: ItemInputs
    stock: float
    top_ups: list[str]
    profit: float
    low: float
    high: float
    waste: float
    gain: float  # over a single order
    caution: str

    @property
    def ordered(self) -> bool:
        return bool(self.stock or self.top_ups)


def _caution(item: Planned, capped: set[Name]) -> str:
    if item.on_trial:
        return "A trial"
    return "Probably too low" if item.name in capped else ""


def order_sheet(plan: PlanResult) -> dict[str, list[OrderLine]]:
    """Lines under a heading for each store and cycle, the largest expected sales first."""
    lines, capped = [], set(plan.capped)
    for index, item in enumerate(plan.items):
        policies = item.solution.policies
        chosen = policies[plan.settings.policy]
        assert chosen.simulation is not None
        said = [each for cases in top_ups(chosen.rule, moments(item.inputs.period_starts)).values() for each in cases]
        low, high = (chosen.simulation.percentiles[percent] for percent in (5, 95))
        gain = chosen.expected_profit - policies["single"].expected_profit
        lines.append(
            OrderLine(
                index,
                item.inputs,
                chosen.first_order,
                said,
                chosen.expected_profit,
                low,
                high,
                chosen.expected_waste,
                gain,
                _caution(item, capped),
            )
        )

    def heading(line: OrderLine) -> str:
        return in_store(line.inputs.store, span(line.inputs.cycle_start, line.inputs.cycle_end))

    sales = [sum(item.solution.expected_demand) for item in plan.items]
    lines.sort(
        key=lambda line: (
            line.inputs.store,
            line.inputs.cycle_end,
            line.inputs.cycle_start,
            -round(sales[line.index], 6),
        )
    )
    return {title: list(group) for title, group in groupby(lines, heading)}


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
    said = list(plan.assumptions)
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


def ceiling_words(plan: PlanResult) -> str:
    """For the head of an order sheet that has no room for the whole warning."""
    return (
        f"Sales of {counted(len(plan.capped), 'item')} seem limited by supply, so orders marked below are probably too"
        " low. Note what is left each night, and add that beside the sales."
    )


def _as_columns(lines: list[OrderLine]) -> str:
    rows = [["Item", "Stock", "Profit", "Then"]]
    for line in lines:
        first, *more = ([f"{line.caution}."] if line.caution else []) + line.top_ups or [""]
        rows.append([line.inputs.item, amount(line.stock), money(line.profit), first])
        rows += [["", "", "", top_up] for top_up in more]
    return columns(rows, left=(0, 3))


def summary(plan: PlanResult, door: Door, most: int = SHOWN) -> str:
    """The order sheet as plain text, of at most so many items."""
    sheet, room = order_sheet(plan), most
    parts = [ceiling_words(plan)] if plan.capped else []
    for heading, lines in sheet.items():
        if room > 0:
            parts.append(f"{printable(heading)}\n{_as_columns(lines[:room])}")
        room -= len(lines)
    ending = [f"...and {counted(-room, 'more item')}."] if room < 0 else []

    every = [line for lines in sheet.values() for line in lines]
    total = f"Expected profit {money(sum(line.profit for line in every))} on {counted(len(every), 'item')}"
    if plan.settings.policy != "single":
        total += f", {money(sum(line.gain for line in every))} more than with one order each"
    ending.append(f"{total}.")
    if lost := lost_sales(plan):
        ending.append(f"{lost_words(lost)} See sell_outs.csv.")
    ending += remarks(plan, door)
    for notes, what in ((plan.skipped, "not planned (skipped.csv)"), (plan.notes, "worth a look (notes.csv)")):
        if notes:
            which = "namely" if len(notes) == 1 else "such as"
            ending.append(
                f"{counted(len(notes), 'item')} {what}, {which} {notes[0].item}: {door.worded(notes[0].text)}"
            )
    return "\n\n".join([*parts, printable("\n".join(ending))])
