"""A plan's arrivals into the ledger, and the ledger's orders and entries into a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from flows.history.inputs import Arrival
from flows.planning.results import Kept, Planned, PlanResult
from flows.reports.item.kept import sentences, stock_row
from flows.reports.report import REPORT, report_of
from flows.reports.saved_plan import SavedItem
from flows.reports.write import saved_items
from flows.terms.cycles import day_number, parse_clock, parse_cycle, to_date, trading_minute
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import Name
from flows.workspace.clock import trading_day
from flows.workspace.ledger.ledger import WORKING_DAY, Ledger
from flows.workspace.runs.folders import Run
from flows.workspace.week.deriving import Stored, order_lines
from flows.workspace.week.diary import Diary
from flows.workspace.week.lines import CANCELLED, DUE, WAS_ORDERED, Advice, Line
from flows.workspace.week.orders import place, settle
from flows.workspace.week.outdated import PLANNED

IS_LIVE = "is live"  # a fact: some plan has been made for the clock's own days
PEAKS = "peaks"  # a fact: see `calendar.peaks`
RULES_KEPT = timedelta(70)  # after its cycle, a line's rule is needed only while late sales may still come
LOOKS_KEPT = 5
UNTIMED_OPENING = 12 * 60  # where the sales have no times of day, a store is taken to be open by noon


class Recommendations(NamedTuple):
    lines: list[tuple[Name, Stored]]
    first_day: date  # on which its orders can be placed
    last_day: date


def end_of_cycle(cycle_name: str, first: date) -> date:
    cycle = parse_cycle(cycle_name).anchored(first, 0)
    return to_date(cycle.start(cycle.index(day_number(first)) + 1) - 1)


def _last_day(item: Planned | Kept, arrival: date) -> date:
    if isinstance(item, Planned):
        return end_of_cycle(item.inputs.cycle, arrival)
    start = (arrival - item.terms.days[0].start).days
    later = item.terms.arrives[start + 1 : start + item.terms.keeping.shelf_life]
    return arrival + timedelta(later.index(True) if True in later else len(later))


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
    )


def lines_of(plan: PlanResult, run: str) -> Iterator[tuple[Name, Stored]]:
    """Pre-orders that no planned item holds are left out, since the week derives those."""
    by_store = groupby(plan.every_item, lambda item: item.inputs.store)
    items = {item.name: (place, item) for _, its in by_store for place, item in enumerate(its)}
    saved, capped = {(each.store, each.item): each for each in saved_items(plan)}, set(plan.capped)
    is_of_a_chain = plan.is_of_a_chain
    for arrival in (each for each in plan.arrivals if each.recommended is not None):
        name, day, rule = arrival[:2], arrival.arrival_date, None
        place, item = items[name]
        advice = advice_of(arrival, run, item.inputs.costs.loss, item.inputs.cycle)
        if day == item.inputs.cycle_start:
            said = ["A trial."] if item.on_trial else ["Probably too low."] if name in capped else []
            advice = advice._replace(report=report_of(name[0]) if is_of_a_chain else REPORT, place=place, is_firm=True)
            if isinstance(item, Kept):
                advice, said = advice._replace(is_firm=stock_row(item).firm), [*said, *sentences(item)]
            else:
                rule = saved[name].line()
            advice = advice._replace(remarks=" ".join(said), planned_quantity=arrival.quantity)
        yield (
            name,
            Stored(
                day,
                _last_day(item, day),
                arrival.order_date,
                item.inputs.lead_days,
                item.terms.keeping.shelf_life if isinstance(item, Kept) else None,
                arrival.recommended,
                arrival.preordered,
                advice=advice.as_json(),
                forgone=arrival.forgone,
                rule=rule,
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
    """Until a plan reaches the clock's own days, the shop is taken to live on the first day of its plan."""
    is_live = bool(ledger.fact(IS_LIVE)) or last_day >= made_on
    ledger.set_fact(IS_LIVE, is_live)
    ledger.set_fact(WORKING_DAY, None if is_live else first_day)
    ledger.look_again()


def _has_opened(plan: SavedItem, moment: datetime, settings: Settings) -> bool:
    clock, day_starts = parse_clock(plan.period_starts[0]), settings.day_starts_minute
    opening = trading_minute(UNTIMED_OPENING if clock is None else clock, day_starts)
    minute = trading_minute(moment.hour * 60 + moment.minute, day_starts)
    return (trading_day(moment, settings), minute) >= (plan.cycle_start, opening)


def _is_on_the_shelf(ledger: Ledger, line: Line, planned_at: datetime) -> bool:
    """Whether it is an opening order that was planned before its store opened today, and the store now has."""
    if line.state != DUE or (plan := line.plan) is None or line.day != ledger.today:
        return False
    with suppress(InputError, ValueError):  # its row is at fault, which the run says
        if ledger.terms.keeping(line.name):  # it was never made daily, as its terms now say
            return False
    return _has_opened(plan, ledger.now, ledger.settings) and not _has_opened(plan, planned_at, ledger.settings)


def store_plan(ledger: Ledger, run: Run, found: Recommendations, inputs: str, made_on: date) -> None:
    """Replace every recommendation that is not yet placed or past. Nothing else of an earlier run stays."""
    set_working_day(ledger, found.first_day, found.last_day, made_on)
    settle(ledger)
    today, taken = ledger.today, set()
    if ledger.fact(PLANNED) and not ledger.fact(WORKING_DAY):
        planned_at = datetime.fromisoformat(ledger.fact(PLANNED)["at"])
        place(ledger, [line for line in order_lines(ledger, today) if _is_on_the_shelf(ledger, line, planned_at)])
    for line in order_lines(ledger, min([today, *(row.day for _, row in found.lines)])):
        is_past = line.is_placed or line.order_date < max(found.first_day, today)
        if line.called_off == WAS_ORDERED:  # it stands again if the closure is removed
            taken.add((line.name, line.day))
        elif is_past and line.state != CANCELLED and (line.is_settled or line.recommended is not None):
            taken.add((line.name, line.day))
            place(ledger, [line] if line.is_placed else [])
        elif not is_past or line.day >= found.first_day:
            ledger.remove("lines", line.name, look="", day=line.day)
    new = [(name, row) for name, row in found.lines if (ledger.counted_as(*name), row.day) not in taken]
    insert_lines(ledger, new)
    if late := [row.day for _, row in new if row.order_day < today]:
        place(ledger, [line for line in order_lines(ledger, min(late)) if line.order_date < today])
    ledger.set_fact(PLANNED, {"first": found.first_day, "last": found.last_day, "inputs": inputs, "at": run.started})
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


def store_filed(ledger: Ledger, deliveries: Mapping[tuple[Name, date], float]) -> None:
    """Note on the lines of goods that keep what the stock records among the sales files say came."""
    ledger.execute("UPDATE lines SET filed = NULL WHERE filed IS NOT NULL")
    ledger.database.executemany(
        "UPDATE lines SET filed = ? WHERE look = '' AND day = ? AND store = ? AND item = ? AND shelf_life IS NOT NULL",
        [(units, str(day), *ledger.ids(name)) for (name, day), units in deliveries.items()],
    )


def ordered(ledger: Ledger, first_day: date) -> list[tuple[Name, date, date, float]]:
    """Each delivery that the shop has ordered or is to order, with its order day and its arrival, as the pages show it.

    One that is placed counts as ordered before `first_day`, so that a plan takes it as given.
    """
    diary, since, eve = Diary(ledger), min(ledger.today, first_day), first_day - timedelta(1)
    past: dict[tuple[Name, date, date], float] = defaultdict(float)
    for store, item, order_day, day, units in ledger.execute(
        "SELECT store, item, order_day, day, placed FROM lines WHERE look = '' AND last_day < ?"
        " AND shelf_life IS NOT NULL AND placed IS NOT NULL AND NOT is_cancelled",
        [str(since)],
    ):
        past[ledger.series(store, item), date.fromisoformat(order_day), date.fromisoformat(day)] += units
    found = [(*key, units) for key, units in past.items() if not diary.is_closed(key[0], key[2])]
    for line in order_lines(ledger, since, diary=diary):
        if line.state != CANCELLED and not line.is_unordered and (line.keeps or line.day >= first_day):
            is_given = line.is_placed and first_day >= ledger.today  # else this plan goes back, and replaces it
            found.append(
                (line.name, min(line.order_date, eve) if is_given else line.order_date, line.day, line.quantity)
            )
    return found
