"""plan.json: the saved plan, and the mid-cycle question that it answers. Loads neither numpy nor pandas."""

import difflib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from flows.terms.cycles import DAY_MINUTES, parse_clock
from flows.terms.settings import Settings
from flows.text.errors import InputError, unknown_format
from flows.text.messages import say
from flows.text.names import name_key
from flows.text.phrases import in_store
from planner.rule import Rule, tidy
from planner.terms import Costs

FORMAT_VERSION = 1


class TopUp(NamedTuple):
    """What to order now. It arrives at the start of the period `arrives`."""

    store: str
    item: str
    cycle_start: date
    period: int
    on_hand: float
    order: float
    arrives: int


class SavedOrder(NamedTuple):
    """The first order of an item that keeps."""

    store: str
    item: str
    order_date: date
    arrival_date: date
    quantity: float


@dataclass(frozen=True)
class SavedItem:
    store: str
    item: str
    cycle: str
    cycle_start: date
    cycle_end: date
    period_starts: tuple[str, ...]
    costs: Costs
    rule: Rule
    expected_profit: float
    expected_demand: tuple[float, ...] = ()  # by period; a plan of the first release has none

    def line(self) -> str:
        saved = vars(self) | {"costs": vars(self.costs), "rule": self.rule.to_json()}
        return json.dumps(saved, default=str, separators=(",", ":"))

    @classmethod
    def from_line(cls, line: str) -> "SavedItem":
        saved = json.loads(line)
        saved |= {name: date.fromisoformat(saved[name]) for name in ("cycle_start", "cycle_end")}
        saved |= {"period_starts": tuple(saved["period_starts"]), "costs": Costs(**saved["costs"])}
        saved["expected_demand"] = tuple(saved.get("expected_demand", ()))
        return cls(**saved | {"rule": Rule.from_json(saved["rule"])})

    def period_at(self, when: str, day_starts: int = 0) -> int:
        """The period named by its number, a clock time, a date, or a date and time."""
        starts, when = self.period_starts, when.strip()
        if when.isdecimal() and 1 <= int(when) <= len(starts):
            return int(when)
        minute, day = parse_clock(when), None
        if minute is None:
            try:
                moment = datetime.fromisoformat(when)
            except ValueError:
                raise InputError(
                    "period must be from 1 to {count}, a time such as 10:30 or a date such as {cycle_start}; got"
                    ' "{when}".',
                    count=len(starts),
                    cycle_start=self.cycle_start,
                    when=when,
                ) from None
            minute = moment.hour * 60 + moment.minute if ":" in when else None
            day = (moment - timedelta(minutes=0 if minute is None else day_starts)).date()
            if not self.cycle_start <= day <= self.cycle_end:
                raise InputError(
                    "{day} is outside this plan, which runs from {cycle_start} to {cycle_end}. Make a plan for that"
                    " day.",
                    day=day,
                    cycle_start=self.cycle_start,
                    cycle_end=self.cycle_end,
                )
        cuts = [parse_clock(start) for start in starts[1:]]
        if minute is not None and None not in cuts:
            return 1 + sum(
                ((cut or 0) - day_starts) % DAY_MINUTES <= (minute - day_starts) % DAY_MINUTES for cut in cuts
            )
        if day is not None and not any(cuts):
            return 1 + sum(start <= day.isoformat() for start in starts[1:])
        raise InputError(
            "This plan's periods start at {starts}. Give the period in that form, or by its number.",
            starts=", ".join(starts),
        )

    def top_up(self, period: int, on_hand: float, orders_placed: int | None = None) -> TopUp:
        if not 0 <= on_hand < float("inf"):
            raise InputError("the stock on hand must be 0 or more; got {on_hand:g}.", on_hand=on_hand)
        if orders_placed is not None and orders_placed < 0:
            raise InputError(
                "the number of orders placed must be 0 or more; got {orders_placed}.", orders_placed=orders_placed
            )
        counts = list(self.rule.cases(period)) if orders_placed is None else [orders_placed]
        orders = {self.rule.order(period, on_hand, placed) for placed in counts}
        if len(orders) > 1:
            raise InputError(
                'For "{item}" the answer depends on how many orders have been placed in this cycle.'
                " {Pass --orders-placed}, counting the first.",
                item=self.item,
            )
        lag = self.rule.constraints.lags(len(self.period_starts))[period - 1] or 0
        order = orders.pop()
        if period == 1 and not lag and not on_hand and not orders_placed:
            order = self.rule.opening_order
        return TopUp(self.store, self.item, self.cycle_start, period, tidy(on_hand), order, period + lag)


def write_saved(
    path: Path,
    lines: Iterable[str],
    kept: Sequence[SavedOrder],
    settings: Settings,
    last_sale: date,
    warnings: Sequence[str],
) -> None:
    """Each item's details are on a line of their own, after its names, so that one is found without parsing all."""
    head = {"format_version": FORMAT_VERSION, "policy": settings.policy, "last_sale": last_sale, "warnings": warnings}
    head["settings"] = settings.shown()
    if kept:
        head["kept"] = [order._asdict() for order in kept]
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, default=str)[:-1] + ', "items": [')
        file.writelines(f"{',' if number else ''}\n{line}" for number, line in enumerate(lines))
        file.write("\n]}\n")


class SavedPlan:
    """A plan.json, given as the file or its folder."""

    def __init__(self, path: Path) -> None:
        self.path = path / "plan.json" if path.is_dir() else path
        try:
            text = self.path.read_text(encoding="utf-8-sig")
            first, *rest = text.rstrip().split("\n")
            as_written = first.endswith('"items": [') and rest[-1:] == ["]}"]
            self.head: dict[str, Any] = json.loads(first + "]}" if as_written else text)
            version = self.head["format_version"]
            if version != FORMAT_VERSION:
                raise unknown_format(self.path, version, FORMAT_VERSION)
            self._lines = (
                [line.rstrip(",") for line in rest[:-1]] if as_written else list(map(json.dumps, self.head["items"]))
            )
            names = (json.loads(line.partition(',"cycle":')[0] + "}" if as_written else line) for line in self._lines)
            self.names: list[tuple[str, str]] = [(each["store"], each["item"]) for each in names]
        except OSError as error:
            raise InputError(
                "{path}: {strerror}. Give the folder that a plan was written to.",
                path=self.path,
                strerror=error.strerror,
            ) from None
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise self._damaged() from None

    @property
    def day_starts(self) -> int:
        return parse_clock(self.head["settings"].get("day_starts", "")) or 0

    def _damaged(self) -> InputError:
        return InputError("{path} is not a whole sellby plan. Make the plan again.", path=self.path)

    def __getitem__(self, index: int) -> SavedItem:
        try:
            return SavedItem.from_line(self._lines[index])
        except (ValueError, KeyError, TypeError):
            raise self._damaged() from None

    def find(self, item: str, store: str | None = None) -> SavedItem:
        key = name_key(item)
        found = [index for index, (_, name) in enumerate(self.names) if name_key(name) == key]
        if not found and (kept := [each for each in self.head.get("kept", ()) if name_key(each["item"]) == key]):
            order = next((each for each in kept if name_key(each["store"]) == name_key(store or "")), kept[0])
            raise InputError(
                '"{item}" keeps, so it has no top-ups. {who} {order:amount} on {ordered}, to arrive on'
                " {arrives}. If the stock is not as the plan took it, add a count to the stock record and plan again.",
                item=item,
                who=in_store(order["store"], "The plan orders"),
                order=order["quantity"],
                ordered=order["order_date"],
                arrives=order["arrival_date"],
            )
        if not found:
            near = difflib.get_close_matches(item, {name for _, name in self.names}, 1)
            hint = (
                say('Did you mean "{item}"?', item=near[0])
                if near
                else say("skipped.csv says why an item was not planned.")
            )
            raise InputError('"{item}" is not in the plan{place}. {hint}', item=item, place=f" {self.path}", hint=hint)
        matching = [index for index in found if store is None or name_key(self.names[index][0]) == name_key(store)]
        if len(matching) != 1:
            stores = ", ".join(self.names[index][0] or "(no store)" for index in found[:10])
            unknown = f', and not for "{store}"' if store is not None else ""
            raise InputError(
                '"{item}" is planned for: {stores}{unknown}. {Pass --store}.', item=item, stores=stores, unknown=unknown
            )
        return self[matching[0]]

    def reorder(
        self,
        item: str,
        *,
        period: int | str,
        on_hand: float,
        store: str | None = None,
        orders_placed: int | None = None,
    ) -> TopUp:
        saved = self.find(item, store)
        return saved.top_up(saved.period_at(str(period), self.day_starts), on_hand, orders_placed)
