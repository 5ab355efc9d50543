"""What is bought from each supplier, and what the plan says of minimums and of short items."""

from collections.abc import Iterable, Mapping

from flows.history.inputs import Arrival
from flows.planning.results import PlanResult, Shortage, SupplierDelivery
from flows.reports.files import Table
from flows.terms.suppliers import Article
from flows.text.messages import Message, Weight, joined, say
from flows.text.names import Name, name_key
from flows.text.phrases import in_store
from planner.minimum import CENT

PURCHASE_COLUMNS = "store supplier order_date arrival_date item sku quantity cases cost"


def purchase_orders(arrivals: Iterable[Arrival], articles: Mapping[Name, Article]) -> Table:
    """Every scheduled line that has a supplier. `cost` is that of the whole line."""
    rows = []
    for each in arrivals:
        if each.quantity and (article := each.article or articles.get(each[:2])) and article.supplier:
            cost = None if each.cost is None else round(each.quantity * each.cost, 6)
            bought = each.item, article.sku, each.quantity, article.cases(each.quantity), cost
            rows.append((each.store, article.supplier, each.order_date, each.arrival_date, *bought))
    return Table(PURCHASE_COLUMNS.split(), sorted(rows, key=lambda row: row[:5]))


def delivery_costs(plan: PlanResult) -> float:
    """What the suppliers charge for the deliveries that bring the items' first orders."""
    charges = {
        (item.inputs.store, name_key(supplier.name), item.arrivals[0].arrival_date): supplier.delivery_cost or 0
        for item in plan.items
        if (supplier := item.inputs.supplier) and item.arrivals[0].quantity
    }
    return sum(charges.values())


def _waits(delivery: SupplierDelivery) -> Message:
    assert delivery.decision is not None
    value, minimum = delivery.value_alone, delivery.supplier.min_value or 0
    if delivery.comes_with:
        return say(
            "Nothing is ordered, since the delivery of {day:short} also covers this one.", day=delivery.comes_with
        )
    if value >= minimum - CENT:
        why = say("goods worth {value:money} would not pay for the delivery", value=value)
    elif delivery.decision.cost_a_day is None:
        why = say(
            "only goods worth {value:money} are wanted, and the minimum of {minimum:money} is out of reach",
            value=value,
            minimum=minimum,
        )
    else:
        why = say(
            "only goods worth {value:money} are wanted, and filling that up to the minimum of {minimum:money}"
            " would lose more",
            value=value,
            minimum=minimum,
        )
    lost = delivery.lost_by_waiting
    if delivery.next_day is None:
        return say("Nothing is ordered: {why}. Going without loses about {lost:money} in profit.", why=why, lost=lost)
    return say(
        "The order waits for {day:short}: {why}. Waiting loses about {lost:money} in profit.",
        day=delivery.next_day,
        why=why,
        lost=lost,
    )


def what_was_done(delivery: SupplierDelivery) -> Message | None:
    """Why a delivery is not what its items would each get alone. None if it is."""
    decision, minimum = delivery.decision, delivery.supplier.min_value or 0
    if decision is None:
        return None
    if decision.orders is None and delivery.must_come:
        return say(
            "It comes to {value:money}, and the minimum of {minimum:money} is out of reach."
            " Ask whether they will bring it.",
            value=delivery.value_alone,
            minimum=minimum,
        )
    if not delivery.moved:
        return None
    if decision.orders is None:
        return _waits(delivery)
    more = [say("{units:amount} more {item}", units=units, item=item) for item, units in delivery.moved]
    said = []
    if decision.is_filled or delivery.value_alone < minimum - CENT:
        said.append(
            say(
                "The order is filled up to the minimum of {minimum:money}, with {more:first 5}.",
                minimum=minimum,
                more=more,
            )
        )
    else:
        said.append(say("The order is raised, to save a delivery, with {more:first 5}.", more=more))
    if decision.span > 1 and delivery.next_day:
        said.append(say("It is to last until the delivery of {day:short}.", day=delivery.next_day))
    return joined(said)


def supplier_remarks(plan: PlanResult) -> list[Message]:
    """What was done with each delivery. It can be acted on where that brings some item's first order."""
    firsts = {
        (item.inputs.store, item.inputs.supplier.name, item.inputs.cycle_start)
        for item in plan.items
        if item.inputs.supplier
    }
    said = []
    for each in plan.deliveries:
        is_first = (each.store, each.supplier.name, each.day) in firsts
        if done := what_was_done(each):
            message = say(
                "{supplier}, for {day:short}. {done}",
                supplier=in_store(each.store, each.supplier.name),
                day=each.day,
                done=done,
            )
            weight = Weight.ACT if is_first else Weight.METHOD
            said.append(message.for_stores([each.store]).weighing(weight, each.value_alone))
    if charged := delivery_costs(plan):
        said.append(
            say(
                "The deliveries cost {total:money}. That is taken off the plan's expected profit, and not off"
                " each item's.",
                total=charged,
            ).weighing(Weight.METHOD)
        )
    return said


def _shortage(shortage: Shortage) -> Message:
    said = say(
        "Only {supply:amount} {item} can be had on {day:short}, for {wanted:amount} wanted, so there are no top-ups."
        " They are shared out, pre-orders first, which loses about {lost:money} in profit.",
        supply=shortage.supply,
        item=shortage.item,
        day=shortage.day,
        wanted=shortage.wanted,
        lost=shortage.profit_lost,
    )
    unmet = say("{units:amount} of the pre-orders cannot be met. Tell the customers.", units=shortage.unmet)
    return joined([said, unmet if shortage.unmet else None]).weighing(
        Weight.ACT, None if shortage.unmet else shortage.profit_lost
    )


def shortage_remarks(plan: PlanResult) -> list[Message]:
    return [*map(_shortage, plan.shortages)]
