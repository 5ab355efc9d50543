"""A plan's arrivals into the ledger, and the ledger's orders and entries into a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from flows.history.inputs import Arrival
from flows.planning.results import PlanResult
from flows.reports.item.stock import stock_sentences
from flows.reports.report import REPORT, report_of
from flows.reports.saved_plan import SavedItem
from flows.reports.week.purchases import what_was_done
from flows.reports.write import saved_item
from flows.text.messages import joined, say
from flows.text.names import Name
from flows.workspace.ledger.counts import rounds_since
from flows.workspace.ledger.ledger import WORKING_DAY, Ledger
from flows.workspace.ledger.receipts import receipts_since
from flows.workspace.runs.folders import AFTER_ENTRY, Run
from flows.workspace.week.deriving import Stored, order_lines
from flows.workspace.week.diary import Diary
from flows.workspace.week.lines import CANCELLED, Advice
from flows.workspace.week.opening import openings
from flows.workspace.week.orders import place, settle
from flows.workspace.week.outdated import PLANNED

IS_LIVE = "is live"  # a fact: some plan has been made for the clock's own days
PEAKS = "peaks"  # a fact: see `calendar.peaks`
RULES_KEPT = timedelta(70)  # after its cycle, a line's rule is needed only while late sales may still come
LOOKS_KEPT = 5


class Recommendations(NamedTuple):
    lines: list[tuple[Name, Stored]]
    first_day: date  # on which its orders can be placed
    last_day: date


def _after(top_ups: Iterable[tuple[date, float]], arrival: date) -> tuple[tuple[int, float], ...]:
    return tuple(((day - arrival).days, units) for day, units in top_ups)


def advice_of(arrival: Arrival, run: str, loss: float, cycle: str) -> Advice:
    day, is_changed = arrival.arrival_date, arrival.overridden
    return Advice(
        run,
        cycle,
        arrival.expected_demand,
        arrival.demand_p10,
        arrival.demand_p90,
        top_ups=_after(arrival.recommended_top_ups if is_changed else arrival.top_ups, day),
        planned_change=arrival.quantity - arrival.preordered if is_changed else None,
        top_ups_as_changed=_after(arrival.top_ups if is_changed else (), day),
        loss=loss,
        cost=arrival.cost,
    )


def lines_of(plan: PlanResult, run: str) -> Iterator[tuple[Name, Stored]]:
    """Pre-orders that no planned item holds are left out, since the week derives those."""
    capped, is_of_a_chain = set(plan.capped), plan.is_of_a_chain
    done = {(each.store, each.supplier.name, each.day): what_was_done(each) for each in plan.deliveries}
    for store, items in groupby(plan.items, lambda item: item.inputs.store):
        for index, item in enumerate(items):
            inputs, stock = item.inputs, item.stock
            for arrival in item.arrivals:
                advice, rule = advice_of(arrival, run, inputs.costs.loss, inputs.cycle), None
                if inputs.supplier and (why := done.get((store, inputs.supplier.name, arrival.arrival_date))):
                    advice = advice._replace(delivery=why.to_json())
                if arrival is item.arrivals[0]:
                    said = [say("A trial.")] if item.on_trial else [say("Probably too low.")] * (item.name in capped)
                    said += stock_sentences(item)
                    rule = None if stock else saved_item(item).line()
                    advice = advice._replace(
                        report=report_of(store) if is_of_a_chain else REPORT,
                        place=index,
                        is_firm=item.is_firm,
                        remarks=joined(said).to_json() if said else "",
                        planned_quantity=arrival.quantity,
                        promised=round(item.promised, 6),
                    )
                yield (
                    item.name,
                    Stored(
                        arrival.arrival_date,
                        arrival.last_day or arrival.arrival_date,
                        arrival.order_date,
                        inputs.timetable.notice(arrival.arrival_date),
                        stock.keeping.shelf_life if stock else None,
                        arrival.recommended,
                        arrival.preordered,
                        advice=advice.as_json(),
                        forgone=arrival.forgone,
                        rule=rule,
                        alone=arrival.alone or None,
                    ),
                )


def insert_lines(ledger: Ledger, lines: Iterable[tuple[Name, Stored]], look: str = "") -> None:
    rows = [
        (look, str(row.day), *ledger.ids(name), str(row.last_day), str(row.order_day), *row[3:]) for name, row in lines
    ]
    ledger.database.executemany(f"REPLACE INTO lines VALUES ({', '.join('?' * (len(Stored._fields) + 3))})", rows)


def store_look(ledger: Ledger, run: Run, found: Recommendations) -> None:
    """A look at other days is kept beside the real lines, and changes none of them."""
    ledger.execute(
        "DELETE FROM lines WHERE look = :look OR look != '' AND look NOT IN"
        " (SELECT look_at FROM runs WHERE look_at IS NOT NULL ORDER BY number DESC LIMIT :kept)",
        {"look": run.look_at, "kept": LOOKS_KEPT},
    )
    insert_lines(ledger, found.lines, run.look_at or "")


def set_working_day(ledger: Ledger, first_day: date, last_day: date, made_on: date) -> None:
    """Note which day the shop is working on.

    Until a plan reaches the clock's own days, the shop is taken to live on the first day of its plan.
    """
    is_live = bool(ledger.fact(IS_LIVE)) or last_day >= made_on
    ledger.set_fact(IS_LIVE, is_live)
    ledger.set_fact(WORKING_DAY, None if is_live else first_day)
    ledger.look_again()


def _renew_top_ups(ledger: Ledger, lines: Iterable[tuple[Name, Stored]]) -> None:
    """Give the lines that were made today the new rules. One with a round on record keeps its periods."""
    counted = {name for name, _, _ in rounds_since(ledger, ledger.today)}
    before = {line.name: line.plan for line in order_lines(ledger, ledger.today) if line.day == ledger.today}
    for name, row in lines:
        old, new = before.get(name), SavedItem.from_line(row.rule or "")
        if name not in counted or (old and old.period_starts == new.period_starts):
            ledger.execute(
                "UPDATE lines SET rule = ?, advice = ? WHERE look = '' AND day = ? AND store = ? AND item = ?",
                [row.rule, row.advice, str(row.day), *ledger.ids(name)],
            )


def store_plan(ledger: Ledger, run: Run, found: Recommendations, inputs: str, made_on: date) -> None:
    """Replace every recommendation that is not yet placed or past. Nothing else of an earlier run stays."""
    set_working_day(ledger, found.first_day, found.last_day, made_on)
    settle(ledger)
    today, made_at = ledger.today, run.started
    taken = {(line.name, line.day) for line in openings(ledger)} if run.trigger == AFTER_ENTRY else set()
    if taken:  # they are still the morning's plan
        made_at = ledger.fact(PLANNED)["at"]
    for line in order_lines(ledger, min([today, *(row.day for _, row in found.lines)])):
        is_past = line.is_placed or line.order_date < max(found.first_day, today)
        if (line.name, line.day) in taken:
            continue
        if line.was_placed_before_closure:  # it stands again if the closure is removed
            taken.add((line.name, line.day))
        elif is_past and line.state != CANCELLED and (line.is_settled or line.recommended is not None):
            taken.add((line.name, line.day))
            place(ledger, [line] if line.is_placed else [], is_assumed=True)
        elif not is_past or line.day >= found.first_day:
            ledger.remove("lines", line.name, look="", day=line.day)
    new = [(name, row) for name, row in found.lines if (ledger.counted_as(*name), row.day) not in taken]
    insert_lines(ledger, new)
    if made := [(name, row) for name, row in found.lines if row.rule and row.day == today and (name, today) in taken]:
        _renew_top_ups(ledger, made)
    if late := [row.day for _, row in new if row.order_day < today]:
        place(ledger, [line for line in order_lines(ledger, min(late)) if line.order_date < today], is_assumed=True)
    ledger.set_fact(PLANNED, {"first": found.first_day, "last": found.last_day, "inputs": inputs, "at": made_at})
    (newest,) = ledger.execute("SELECT max(revision) FROM outdated WHERE revision <= ?", [run.revision]).fetchone()
    ledger.execute("DELETE FROM outdated WHERE revision <= ?", [run.revision])
    ledger.execute(
        "DELETE FROM lines WHERE look != '' AND look NOT IN"
        " (SELECT look_at FROM runs WHERE look_at IS NOT NULL AND json_extract(record, '$.revision') >= ?)",
        [newest or 0],
    )
    ledger.execute(
        "UPDATE lines SET rule = NULL, forgone = NULL WHERE look = ''"
        " AND last_day BETWEEN ? AND ? AND forgone IS NOT NULL",
        [str(today - 2 * RULES_KEPT), str(today - RULES_KEPT)],
    )


def store_stock(ledger: Ledger, plan: PlanResult) -> None:
    """Keep what a plan took to be on the shelves, so that the pages need not read the sales."""
    ledger.execute("DELETE FROM stock")
    rows = [
        (*ledger.ids(item.name), str(stock.today), shelf.at_opening if shelf.known else None, shelf.expired)
        for item in plan.items
        if (stock := item.stock)
        for shelf in [stock.on_hand]
    ]
    ledger.database.executemany("INSERT INTO stock VALUES (?, ?, ?, ?, ?)", rows)


def store_filed(ledger: Ledger, deliveries: Mapping[tuple[Name, date], float]) -> None:
    """Note on the lines of goods that keep what the stock records among the sales files say came."""
    ledger.execute("UPDATE lines SET filed = NULL WHERE filed IS NOT NULL")
    ledger.database.executemany(
        "UPDATE lines SET filed = ? WHERE look = '' AND day = ? AND store = ? AND item = ? AND shelf_life IS NOT NULL",
        [(units, str(day), *ledger.ids(name)) for (name, day), units in deliveries.items()],
    )


class Ordered(NamedTuple):
    name: Name
    order_day: date
    day: date
    units: float
    is_late: bool = False  # it is the rest of an earlier delivery, so the day's own can still be ordered


def ordered(ledger: Ledger, first_day: date) -> list[Ordered]:
    """Each delivery that the shop has ordered or is to order, as the pages show it.

    One that is placed counts as ordered before `first_day`, so that a plan takes it as given.
    """
    diary, since, eve = Diary(ledger), min(ledger.today, first_day), first_day - timedelta(1)
    past: dict[tuple[Name, date, date], float] = defaultdict(float)
    for store, item, order_day, day, units in ledger.execute(
        "SELECT store, item, order_day, day, coalesce(units, placed) FROM lines"
        " LEFT JOIN shares USING (day, store, item) WHERE look = '' AND last_day < ?"
        " AND shelf_life IS NOT NULL AND placed IS NOT NULL AND NOT is_cancelled",
        [str(since)],
    ):
        past[ledger.series(store, item), date.fromisoformat(order_day), date.fromisoformat(day)] += units
    found = [Ordered(*key, units) for key, units in past.items() if not diary.is_closed(key[0], key[2])]
    found += [
        Ordered(name, min(day, eve), each.on, each.units, is_late=True)
        for (name, day), receipts in receipts_since(ledger).items()
        for each in receipts[1:]
    ]
    for line in order_lines(ledger, since, diary=diary):
        if line.state != CANCELLED and not line.is_unordered and (line.keeps or line.day >= first_day):
            is_given = line.is_placed and first_day >= ledger.today  # else this plan goes back, and replaces it
            found.append(
                Ordered(line.name, min(line.order_date, eve) if is_given else line.order_date, line.day, line.quantity)
            )
    return found
