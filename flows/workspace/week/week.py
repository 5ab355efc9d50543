"""The week as it stands now: the order lines that people see, by store and item. Loads neither numpy nor pandas."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

from flows.reports.saved_plan import SavedItem
from flows.terms.recipes import Recipes
from flows.terms.suppliers import Article
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import Name
from flows.workspace.ledger.changes import changes_since
from flows.workspace.ledger.diary import Order
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import recipes_of
from flows.workspace.ledger.terms import sheet_is_edited, sheet_path
from flows.workspace.runs.folders import Run, current_plan, newest_look, plan_for, plans
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.diary import Diary
from flows.workspace.week.lines import CANCELLED, TOO_LATE, WAS_ORDERED, Line
from flows.workspace.week.outdated import PLANNED, Outdated

Days: TypeAlias = dict[date, Line]  # one item's, in order
WEEK = timedelta(7)


@dataclass(frozen=True)
class Week:
    """Seven days from `start`. `stores` has the lines of those asked for, from the cycles under way on."""

    run: Run
    today: date
    first_day: date  # of the current plan's week; `start` is later in a look ahead
    start: date
    last_planned: date
    store_names: list[str]
    stores: dict[str, dict[str, Days]]
    days: list[date]  # those on which something arrives or is ordered, or that the calendar closes
    closed: set[tuple[str, date]]  # by the calendar
    dropped: list[tuple[Name, date, Order]]  # pre-orders that fall on a closed day
    preorders: list[tuple[Name, date, Order]]  # the others, by the day on which they are collected
    called_off: list[Line]  # by a closure, where someone must know
    idle_changes: list[tuple[Name, date]]  # for days on which the plan no longer has a delivery
    article: Callable[[Name], Article]
    recipes: Recipes
    is_outdated: bool
    faults: list[Message]  # of the sheets that could not be read

    @property
    def has_passed(self) -> bool:
        """Whether the plan has run out."""
        return self.last_planned < self.today

    @property
    def is_planned(self) -> bool:
        """Whether the plan reaches the last of the seven days."""
        return self.last_planned >= self.start + WEEK - timedelta(1)

    @property
    def articles(self) -> dict[Name, Article]:
        return {(store, item): self.article((store, item)) for store, items in self.stores.items() for item in items}

    def lines(self) -> list[Line]:
        """The lines that arrive from `start` on, in order of store, item and day."""
        every = (line for items in self.stores.values() for days in items.values() for line in days.values())
        return sorted((line for line in every if line.day >= self.start), key=lambda line: (line.name, line.day))


def ruling(days: Days, day: date) -> Line | None:
    """The line whose rule for top-ups holds on a day."""
    return next((line for line in days.values() if line.rule and line.day <= day <= line.last_day), None)


def _with_last_rule(line: Line, earlier: Line) -> SavedItem | None:
    """An estimate's quantity, with the top-ups of the last cycle that was planned in full."""
    if (plan := line._replace(rule=earlier.rule).plan) is None:
        return None
    later = line.day - earlier.day
    starts = (start if ":" in start else str(date.fromisoformat(start) + later) for start in plan.period_starts)
    return replace(plan, cycle_start=line.day, cycle_end=line.last_day, period_starts=tuple(starts))


def _saved_plan(ledger: Ledger, day: date, item: str, store: str | None) -> SavedItem:
    """An item's rule from a run's folder.

    Only a run's folder has the rule of a look at other days, or of a day long past. It has the names of its time.
    """
    try:
        saved = plan_for(ledger.workspace, day, item, store).find(item, store)
    except InputError:
        item, store = ledger.items.current(item), store and ledger.stores.current(store)
        saved = plan_for(ledger.workspace, day, item, store).find(item, store)
    name = ledger.counted_as(saved.store, saved.item)
    change = changes_since(ledger, saved.cycle_start).get((name, saved.cycle_start))
    return replace(saved, rule=replace(saved.rule, changed_to=change))


class Ruling(NamedTuple):
    """An item's rule for a day. If no run planned that day in full, its top-ups are `borrowed_from` another."""

    plan: SavedItem
    borrowed_from: date | None = None


def plan_on(ledger: Ledger, day: date, item: str, store: str | None) -> Ruling:
    """An item's rule for a day, with any change; or else its nearest. Raises InputError if it has none."""
    every = order_lines(ledger, day - WEEK, store and ledger.stores.current(store))
    lines = [line for line in every if line.name == ledger.counted_as(line.store, item) and not line.keeps]
    if len(stores := sorted({line.store for line in lines if line.last_day >= day})) > 1:
        raise InputError(
            '"{item}" is planned for: {stores:first 10}. {Pass --store}.',
            item=item,
            stores=[each or "(no store)" for each in stores],
        )
    lines = [line for line in lines if line.store in stores]
    found = next((line for line in lines if line.rule and line.last_day >= day), None)
    if found and found.state == CANCELLED:
        raise InputError(
            'Nothing of "{item}" is to be made for {day}, since it is closed or hidden.', item=item, day=found.day
        )
    if found and found.plan and found.day <= day:
        return Ruling(found.plan)
    if not any(run.look_at and run.covers(day) for run in plans(ledger.workspace)):
        if found and found.plan:
            return Ruling(found.plan)
        estimate = next((line for line in lines if line.day <= day <= line.last_day and line.state != CANCELLED), None)
        last = next((line for line in reversed(lines) if line.rule), None)
        if estimate and last and (plan := _with_last_rule(estimate, last)):
            return Ruling(plan, last.day)
    return Ruling(_saved_plan(ledger, day, item, store))


def store_names(ledger: Ledger) -> list[str] | None:
    """The stores that the current plan has, or that still have orders to come. None if there is no plan."""
    if (run := current_plan(ledger.workspace)) is None:
        return None
    ids = ledger.execute(
        "SELECT id FROM stores WHERE trading IS NOT NULL"
        " UNION SELECT store FROM lines WHERE look = ? AND last_day >= ?",
        [run.look_at or "", str(_first_day(ledger, run))],
    )
    return sorted(ledger.stores.by_id[id] for (id,) in ids)


def stores_selling(ledger: Ledger, item: str) -> list[str]:
    """The week's stores that have had lines of an item lately, or have pre-orders of it."""
    if (run := current_plan(ledger.workspace)) is None:
        return []
    ids = ledger.execute(
        "SELECT DISTINCT store, item FROM lines WHERE look = ? AND last_day >= ?",
        [run.look_at or "", str(_first_day(ledger, run))],
    )
    names = {ledger.series(*each) for each in ids}
    names |= {ledger.counted_as(order.store or "", order.item) for order in Diary(ledger).orders}
    return [store for store in store_names(ledger) or () if ledger.counted_as(store, item) in names]


def items_by_size(ledger: Ledger) -> list[str]:
    """The items that have lines or pre-orders to come, the largest orders first. It reads no line."""
    rows = ledger.execute(
        "SELECT store, item, sum(recommended) FROM lines WHERE last_day >= ? GROUP BY store, item",
        [str(min(ledger.today, date.fromisoformat((ledger.fact(PLANNED) or {}).get("first", str(ledger.today)))))],
    )
    sizes: dict[str, float] = defaultdict(float)
    for store, item, units in rows:
        sizes[ledger.series(store, item)[1]] += units or 0
    for order in Diary(ledger).orders:
        sizes[ledger.counted_as(order.store or "", order.item)[1]] += 0
    return sorted(sizes, key=lambda item: (-sizes[item], item))


def _by_store(lines: list[Line], start: date) -> dict[str, dict[str, Days]]:
    series: dict[Name, Days] = defaultdict(dict)
    for line in lines:
        series[line.name][line.day] = line

    def best_first(name: Name) -> tuple[str, float, str]:
        """A row's place: by demand, which no edit moves, so that a row stays where it was typed in."""
        demand = sum(line.advice.expected_demand or 0 for day, line in series[name].items() if day >= start)
        return name[0], -demand, name[1]

    stores: dict[str, dict[str, Days]] = defaultdict(dict)
    for store, item in sorted(series, key=best_first):
        stores[store][item] = series[store, item]
    return stores


def _span(ledger: Ledger, run: Run) -> tuple[date, date]:
    """The first and last day that a run planned."""
    if run.look_at:
        days = ledger.execute("SELECT min(day), max(day) FROM lines WHERE look = ?", [run.look_at]).fetchone()
    else:
        days = [ledger.fact(PLANNED)[edge] for edge in ("first", "last")]
    return date.fromisoformat(days[0] or run.look_at or ""), date.fromisoformat(days[1] or run.look_at or "")


def _first_day(ledger: Ledger, run: Run) -> date:
    """Today; or where the plan is for other days altogether, its first."""
    first, last = _span(ledger, run)
    is_current = ledger.execute(
        "SELECT 1 FROM lines WHERE look = '' AND last_day >= :today AND order_day <= :today LIMIT 1",
        {"today": str(ledger.today)},
    ).fetchone()
    return ledger.today if not run.look_at and (is_current or first <= ledger.today <= last) else first


def read_week(
    ledger: Ledger,
    store: str | None = None,
    start: date | None = None,
    since: date = date.max,
    *,
    until: date = date.max,
    items: Collection[str] | None = None,
) -> Week | None:
    """One store's week, or every store's; None if there is no plan. It also has the lines from the day `since`.

    A later `start` shows the newest look at that date, if there is one. A page that needs less can
    hold it to some `items`, or to the days up to `until`.
    """
    if (run := current_plan(ledger.workspace)) is None:
        return None
    first_day = _first_day(ledger, run)
    start = max(start or first_day, first_day)
    look = newest_look(ledger.workspace, start) if start > first_day else None
    if look and (look.number > run.number or _span(ledger, run)[1] < start + WEEK - timedelta(1)):
        run = look
    diary, outdated = Diary(ledger), Outdated(ledger, run.revision if run.look_at else 0)
    since = min(since, start, ledger.today) if not run.look_at else min(since, start)
    every = order_lines(
        ledger,
        since,
        store,
        until=until,
        ordered_by=until,
        items=items,
        look=run.look_at or "",
        diary=diary,
        outdated=outdated,
    )
    lines = [line for line in every if line.stands]
    names = store_names(ledger) or []
    shown, seven = (
        [name for name in names if store in (None, name)],
        [start + timedelta(each) for each in range(WEEK.days)],
    )
    closed = {(name, day) for name in shown for day in seven if diary.trading(name).is_stated_closed(day)}
    unread = ledger.execute(
        "SELECT DISTINCT day FROM lines WHERE look = ? AND day >= ? AND day > ? AND (? OR store = ?)",
        [
            run.look_at or "",
            str(start),
            str(until if items is None else date.min),
            store is None,
            ledger.stores.find(store or ""),
        ],
    )
    busy = (
        {date.fromisoformat(day) for (day,) in unread}
        | {line.day for line in lines}
        | {line.order_date for line in lines if line.quantity}
        | {day for _, day in closed}
    )
    faults, recipes = list(diary.faults), Recipes()
    try:
        recipes = recipes_of(ledger)
        ledger.sheet_suppliers()
    except InputError as error:
        faults.append(error.message)
    if sheet_is_edited(ledger):
        faults.append(
            say(
                "{sheet} cannot be read, so what was last changed in it does not count yet.",
                sheet=sheet_path(ledger).name,
            )
        )
    by_store, last_planned = _by_store(lines, start), _span(ledger, run)[1]
    return Week(
        run=run,
        today=ledger.today,
        first_day=first_day,
        start=start,
        last_planned=last_planned,
        store_names=names,
        stores={name: by_store.get(name, {}) for name in shown},
        days=[day for day in seven if day in busy],
        closed=closed,
        dropped=[each for each in diary.due(start, seven[-1], closed=True) if each[0][0] in shown],
        preorders=[each for each in diary.due(start, seven[-1]) if each[0][0] in shown],
        called_off=[
            line
            for line in every
            if line.called_off in (WAS_ORDERED, TOO_LATE) and line.quantity and start <= line.day <= seven[-1]
        ],
        idle_changes=[
            (name, day)
            for name, day in changes_since(ledger, start).keys() - {(line.name, line.day) for line in every}
            if day <= min(seven[-1], last_planned, until)
            and name[0] in shown
            and name[1] in by_store.get(name[0], ())
            and not diary.is_closed(name, day)
        ],
        article=ledger.terms.article,
        recipes=recipes,
        is_outdated=outdated.lacks_lines(store) or any(line.is_outdated for line in lines),
        faults=faults,
    )
