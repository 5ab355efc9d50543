"""The order sheet and what needs attention, as every output shows them."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from flows.planning.results import ItemInputs, Limit, Plan
from flows.reports.words import amount, columns, moments, money, printable, span, top_ups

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

    @property
    def ordered(self) -> bool:
        return bool(self.stock or self.top_ups)


def order_sheet(plan: Plan) -> dict[str, list[OrderLine]]:
    """Lines under a heading for each store and cycle, the largest expected sales first."""
    lines = []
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
            )
        )

    def heading(line: OrderLine) -> str:
        return f"{line.inputs.store}: " * bool(line.inputs.store) + span(line.inputs.cycle_start, line.inputs.cycle_end)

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


def _limit(limit: Limit) -> str:
    name = "budget" if limit.name == "budget" else "shelf space"
    used = (
        f"{limit.store}: " * bool(limit.store)
        + f"The opening order uses {amount(limit.used)} of the {name} of {amount(limit.limit)}"
    )
    if not limit.marginal_profit:
        return f"{used}; more {name} would earn nothing."
    near = f" The search stopped within {money(limit.gap)} of the best possible." * (limit.gap > 0.005)
    return (
        f"{used}. One more unit of {name} would earn about {limit.marginal_profit:.3g};"
        f" with no limits the plan would earn {money(limit.profit_forgone)} more.{near}"
    )


def remarks(plan: Plan) -> list[str]:
    """What was assumed, what the limits cost, and every fallback."""
    said = [*map(_limit, plan.limits), *plan.assumptions]
    if any(len(item.fits) > 1 and not any(item.inputs.costs.order_costs) for item in plan.items):
        said.append("An order is taken to cost nothing, so even a top-up of one unit pays; --order-cost changes that.")
    notes = Counter(note for item in plan.items for note in {fit.note for fit in item.fits} if note)
    fallbacks = [f"For {count} item(s), in one period or more, {note}." for note, count in notes.items()]
    if joint := sum(not item.additivity.holds for item in plan.items):
        fallbacks.append(
            f"For {joint} item(s) the periods do not add up independently, so they are planned with a joint model."
        )
    return said + sorted(fallbacks)


def summary(plan: Plan, most: int | None = SHOWN) -> str:
    """The order sheet as plain text, of at most so many items."""
    sheet, parts = order_sheet(plan), []
    room = len(plan.items) if most is None else most
    for heading, lines in sheet.items():
        if shown := lines[: max(room, 0)]:
            rows = [["Item", "Stock", "Profit", "Then"]]
            for line in shown:
                then = line.top_ups or [""]
                rows += [
                    [line.inputs.item, amount(line.stock), money(line.profit), then[0]],
                    *(["", "", "", more] for more in then[1:]),
                ]
            parts.append(f"{printable(heading)}\n{columns(rows, left=(0, 3))}")
        room -= len(lines)
    every = [line for lines in sheet.values() for line in lines]
    total = f"Expected profit {money(sum(line.profit for line in every))} on {len(every)} item(s)"
    total += (
        f", {money(sum(line.gain for line in every))} more than with one order each."
        if plan.settings.policy != "single"
        else "."
    )
    ending = [f"...and {-room} more item(s)."] * (room < 0) + [total, *remarks(plan)]
    for notes, what in ((plan.skipped, "not planned (skipped.csv)"), (plan.notes, "worth a look (notes.csv)")):
        if notes:
            ending.append(f"{len(notes)} item(s) {what}, such as {notes[0].item}: {notes[0].text}")
    return "\n\n".join([*parts, printable("\n".join(ending))])
