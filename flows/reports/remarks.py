"""What a plan says of itself: what its limits and top-ups are worth, what it assumed, and every fallback."""

from collections import Counter
from itertools import groupby

from flows.planning.results import LimitUse, PlanResult, Rounds
from flows.reports.lost_sales import lost_sales, sell_out_advice
from flows.reports.week.purchases import shortage_remarks, supplier_remarks
from flows.reports.week.schedule import ordered_earlier, without_recipes
from flows.text.messages import Message, Weight, costliest_first, how_many, joined, say
from flows.text.phrases import in_store
from planner.minimum import CENT

FIRST_FEW = 5  # items whose share of the top-ups' gain is given
STORES_NAMED = 3
MOST_TO_ACT_ON = 5  # under a list; nobody reads more before the ovens go on


def _in_store(store: str, message: Message) -> Message:
    return (say("{store}: {message}", store=store, message=message) if store else message).for_stores([store])


def _limit(limit: LimitUse, *, has_stock: bool) -> Message:
    name = say("budget") if limit.name == "budget" else say("shelf space")
    used = say(
        "The opening order uses {used:amount} of the {name} of {limit:amount}",
        used=limit.used,
        name=name,
        limit=limit.limit,
    )
    if limit.used > limit.limit + CENT:
        over = say("{used}, since pre-orders, deliveries on their way and suppliers' minimums are not cut.", used=used)
        return _in_store(limit.store, over).weighing(Weight.ACT)
    if not limit.marginal_profit:
        return _in_store(limit.store, say("{used}; more {name} would earn nothing.", used=used, name=name)).weighing(
            Weight.METHOD
        )
    said = say(
        "{used}. One more unit of {name} would earn about {marginal:.3g}; with no limits the plan would earn"
        " {forgone:money} more.",
        used=used,
        name=name,
        marginal=limit.marginal_profit,
        forgone=limit.profit_forgone,
    )
    if has_stock:
        said = joined([said, say("For goods that keep, that is after later orders have made up for a cut.")])
    if round(limit.gap, 2):
        said = joined([said, say("The search stopped within {gap:money} of the best possible.", gap=limit.gap)])
    return _in_store(limit.store, said).weighing(Weight.ACT, limit.profit_forgone)


def _worth_of_top_ups(plan: PlanResult) -> list[Message]:
    """What they gain, and how few of them give most of it."""
    stores = [[row for row in rows if row.gain > 0] for _, rows in groupby(plan.top_ups, lambda row: row.store)]
    whole, gainers = sum(row.gain for row in plan.top_ups), sum(map(len, stores))
    if round(whole, 2) <= 0:
        return []
    few, is_limited = min(FIRST_FEW, max((max(map(len, stores)) + 1) // 2, 1)), plan.settings.top_up_limits.any
    said = say(
        "Top-ups for {items} {gain} {whole:money}, and {share:.0%} of that comes from {best}.",
        items=how_many(gainers, "item", "items"),
        gain=say("would gain") if is_limited else say("gain"),
        whole=whole,
        share=sum(row.gain for rows in stores for row in rows[:few]) / sum(row.gain for rows in stores for row in rows),
        best=say("the first {few} in each store", few=few)
        if len(stores) > 1
        else [f'"{row.item}"' for row in stores[0][:few]],
    )
    if is_limited:
        given = sum(item.gain > 0 and any(item.recommended.expected_top_ups) for item in plan.items)
        chosen = say(
            "This plan tops up {items}, for {share:.0%} of it (top_ups.csv).",
            items=how_many(given, "item", "items"),
            share=sum(row.planned_gain for row in plan.top_ups) / whole,
        )
        return [joined([said, chosen]).weighing(Weight.METHOD)]
    if gainers > few:
        return [joined([said, say("For a shorter list, {pass --top-up-items}.")]).weighing(Weight.ACT, whole)]
    return [said.weighing(Weight.METHOD)]


def _rounds(rounds: Rounds) -> Message:
    said = say("No round of top-ups is worth its cost.")
    if rounds.times:
        said = say("A round of top-ups is worth its cost at {times}.", times=joined(rounds.times, " and at "))
    if not rounds.proved:
        said = joined(
            [said, say("There are too many to try every choice, but adding, dropping or moving one would not pay.")]
        )
    return _in_store(rounds.store, said).weighing(Weight.ACT, rounds.cost)


def top_up_remarks(plan: PlanResult) -> list[Message]:
    said = _worth_of_top_ups(plan) + [_rounds(rounds) for rounds in plan.rounds[:STORES_NAMED]]
    if plan.rounds:
        total = say(
            "The rounds cost {total:money}. That is taken off the plan's expected profit, and not off each item's.",
            total=sum(rounds.cost for rounds in plan.rounds),
        )
        said.append(total.weighing(Weight.METHOD))
    return said


def _free_orders(plan: PlanResult) -> list[Message]:
    """A remark, if orders cost nothing.

    It is worth acting on if the plan has top-ups, since some of them would then not pay.
    """
    if not (free := [item for item in plan.items if len(item.fits) > 1 and not any(item.inputs.costs.order_costs)]):
        return []
    said = say(
        "An order is taken to cost nothing, so even a top-up of one unit pays. To change that, {pass --order-cost}."
    )
    gain = sum(item.gain for item in free)
    return [said.weighing(Weight.ACT if gain > 0 and not plan.settings.round_cost else Weight.METHOD, gain)]


def _fallbacks(plan: PlanResult) -> list[Message]:
    notes = Counter(note for item in plan.items for note in {fit.note for fit in item.fits} if note)
    said = [
        say("For {items}, in one period or more, {note}.", items=how_many(count, "item", "items"), note=note)
        for note, count in sorted(notes.items())
    ]
    if joint := sum(not item.additivity.holds for item in plan.items):
        items = how_many(joint, "item", "items")
        said.append(say("For {items} the periods do not add up independently, so a joint model is used.", items=items))
    tested = [item.autocorrelation.p_value for item in plan.items if item.autocorrelation.p_value is not None]
    if runs := sum(p < plan.settings.alpha / len(tested) for p in tested):
        said.append(
            say(
                "For {items} the forecast's misses clearly come in runs or a pattern, so the K-S tests are rough"
                " (autocorrelation.csv).",
                items=how_many(runs, "item", "items"),
            )
        )
    return [each.weighing(Weight.METHOD) for each in said]


def remarks(plan: PlanResult) -> list[Message]:
    """All of a plan's remarks, for the report, the workbook and the Python API."""
    with_stock = {item.inputs.store for item in plan.items if item.stock}
    of_the_sums = [each.weighing(Weight.ACT, 0) for each in (*without_recipes(plan), *ordered_earlier(plan))]
    return [
        *(_limit(limit, has_stock=limit.store in with_stock) for limit in plan.limits),
        *shortage_remarks(plan),
        *supplier_remarks(plan),
        *top_up_remarks(plan),
        *plan.assumptions,
        *of_the_sums,
        *_free_orders(plan),
        *_fallbacks(plan),
    ]


def _of_items(notes: list[Message], *, are_skipped: bool) -> list[Message]:
    """One message for the items' notes that can be acted on, which quotes the costliest."""
    if not (notes := costliest_first(notes)):
        return []
    items, first = how_many(len(notes), "item", "items"), notes[0]
    which = say("namely") if len(notes) == 1 else say("such as")
    what = say("not planned (skipped.csv)") if are_skipped else say("worth a look (notes.csv)")
    said = say(
        "{items} {what}, {which} {item}: {note}",
        items=items,
        what=what,
        which=which,
        item=in_store(*first.name),
        note=first,
    )
    return [said.weighing(Weight.ACT, first.stake)]


def to_act_on(plan: PlanResult) -> list[Message]:
    """What goes under a list: the things that whoever bakes or orders can do something about, the costliest first."""
    of_items = [*_of_items(plan.skipped, are_skipped=True), *_of_items(plan.notes, are_skipped=False)]
    sold_out = sell_out_advice(lost_sales(plan), plan)
    return costliest_first([*of_items, *sold_out, *remarks(plan)])[:MOST_TO_ACT_ON]
