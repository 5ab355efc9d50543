"""Every setting, once: its name, default, meaning and check. Flags, sellby.toml and the Python API all use these."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from datetime import date, time
from pathlib import Path
from typing import Any

from flows.ingest.options import ROLES, ReadOptions
from flows.terms import checks
from flows.terms.checks import SheetSource, choice, number, numbers, switch, text
from flows.terms.cron import as_prefect_writes
from flows.terms.feeds import Feed, parse_feeds
from flows.terms.options import FitOptions, HistoryOptions, PlanOptions, Selection, SharedLimits, TopUpLimits
from flows.terms.toml_files import read_toml
from flows.text.errors import InputError, unknown_format
from flows.text.messages import say

FORMAT_VERSION = 1
MOST_DAYS = 28  # of lead, or of a schedule; the forecast is not tested further off
LONGEST_SHELF_LIFE = 90
POLICY_NAMES = ("optimal", "sellout", "single")


def setting(
    group: str, parse: Callable[[object], object], shown: str, about: str, default: object = None, **more: object
) -> Any:
    """Declare a setting. `shown` stands for its value in --help; `repeat` marks a flag that can be given often.

    A `secret` has no flag, which any user of the machine could read, and its value appears in no message.
    """
    metadata = {"group": group, "parse": parse, "shown": shown, "about": about, **more}
    return field(default=default, repr=not more.get("secret"), metadata=metadata)


READING, CYCLES, COSTS, LIMITS, ITEMS, MODEL = "reading", "shelf life", "costs", "constraints", "items", "model"
KEEPING, SERVING = "goods that keep", "serving"


@dataclass(frozen=True)
class Settings:
    """Checked settings. Make them with `Settings().changed(...)` or `load`, which do the checking."""

    column: Mapping[str, str] | None = setting(
        READING,
        checks.columns,
        "ROLE=HEADER",
        f"which column is which, or none; roles: {', '.join(ROLES)}",
        repeat=True,
    )
    across: tuple[str, ...] = setting(
        READING, checks.texts, "HEADER", "a column that counts the item in its header, or all", (), repeat=True
    )
    count_status: tuple[str, ...] = setting(
        READING, checks.texts, "STATUS", "orders with this status count as sales", (), repeat=True
    )
    sheet: str | None = setting(READING, text, "NAME", "read only this sheet of a workbook")
    date_order: str | None = setting(READING, choice("dmy", "mdy", "ymd"), "dmy|mdy|ymd", "how dates are written")
    decimal: str | None = setting(READING, choice("point", "comma"), "point|comma", "the decimal mark")
    encoding: str | None = setting(READING, text, "NAME", "the text encoding, such as cp1252")
    day_starts: time = setting(READING, checks.time_of_day, "HH:MM", "earlier sales count to the day before", time(0))
    overlap: str = setting(
        READING,
        choice("auto", "replace", "patch", "add"),
        "auto|replace|patch|add",
        "where files overlap: the later wins if alike, or always, or only for what it lists; or both count",
        "auto",
    )
    store: str | None = setting(READING, text, "NAME", "the store that the files are of")
    stores_by_file: bool = setting(READING, switch, "", "take each file's name as its store", False)
    skip_bad_rows: bool = setting(READING, switch, "", "list unreadable rows and go on", False)

    cycle: str = setting(CYCLES, checks.cycle, "day|week|month|Nd", "the shelf life", "day")
    cycle_start: date | None = setting(CYCLES, checks.day, "DATE", "a day on which a cycle starts")
    periods: str | None = setting(
        CYCLES, checks.periods, "N|CUTS", "a count, or cut points: 10:00,12:00 or thu,sat or 11,21; 3 if the data allow"
    )
    for_date: date | None = setting(
        CYCLES, checks.day, "DATE", "plan the cycle holding this day, from earlier sales only", key="for"
    )
    lead_days: int = setting(
        CYCLES, checks.day_count(0, MOST_DAYS), "N", "days from placing an order to its arrival", 0
    )
    days: int | None = setting(
        CYCLES,
        checks.day_count(1, MOST_DAYS),
        "N",
        "plan all that arrives in so many days; else the next cycle, or 7 in a workspace",
    )
    empty_days: str = setting(
        CYCLES, choice("auto", "closed", "zero"), "auto|closed|zero", "what a day with no sales means", "auto"
    )

    shelf_life: int | None = setting(
        KEEPING,
        checks.day_count(1, LONGEST_SHELF_LIFE),
        "N",
        "days on which each delivery sells, with leftovers carried over; in place of a cycle",
    )
    delivery_days: tuple[str, ...] | None = setting(
        KEEPING, checks.weekdays, "mon,thu", "the weekdays on which they can arrive; else every open day"
    )
    newest_first: float = setting(KEEPING, number(0, 1), "X", "the share of customers who take the freshest", 0.0)
    holding_cost: float = setting(KEEPING, number(0), "X", "cost of carrying one unit overnight", 0.0)

    price: float | None = setting(COSTS, number(0), "X", "selling price; else recent prices in the sales")
    typical_price: float | None = setting(
        COSTS, number(0), "X", "selling price of an item for which the sales show none"
    )
    cost: float | None = setting(COSTS, number(0), "X", "cost of one unit")
    cost_ratio: float | None = setting(COSTS, number(0, 1), "X", "cost of one unit, as a share of its price")
    salvage: float = setting(COSTS, number(), "X", "what a leftover unit fetches; negative for a disposal fee", 0.0)
    shortage_cost: float = setting(COSTS, number(0), "X", "loss for each unit of unmet demand, beyond its margin", 0.0)
    order_cost: tuple[float, ...] = setting(
        COSTS, numbers(0), "X[,Y]", "cost of an order; or the first, second...", (0.0,)
    )
    round_cost: float = setting(
        COSTS, number(0), "X", "cost of each top-up time that a store uses, however many items share it", 0.0
    )
    currency: str | None = setting(
        COSTS, checks.currency, "CODE", "shown beside money, such as EUR; nothing is converted"
    )

    case_pack: float | None = setting(LIMITS, number(0), "N", "orders are multiples of this")
    min_order: float | None = setting(LIMITS, number(0), "N", "the smallest order")
    max_orders: int | None = setting(LIMITS, number(1, whole=True), "N", "most orders in a cycle, the first included")
    delivery_periods: tuple[int, ...] | None = setting(
        LIMITS, numbers(1, whole=True), "1,3", "the periods at whose start an order can arrive"
    )
    capacity: float | None = setting(LIMITS, number(0), "N", "most stock on hand plus the order")
    lead_time: int = setting(LIMITS, number(0, 1, whole=True), "0|1", "periods that a top-up takes to arrive", 0)
    top_up_items: int | None = setting(
        LIMITS, number(0, whole=True), "N", "only so many items of each store, those that gain most, get top-ups"
    )
    budget: float | None = setting(LIMITS, number(0), "X", "most that a store's opening order may cost")
    space: float | None = setting(LIMITS, number(0), "X", "most shelf space that a store's opening order may take")

    items: "SheetSource | None" = setting(
        ITEMS, checks.sheet, "FILE", "a sheet of costs and constraints by item; it wins over the flags"
    )
    preorders: "SheetSource | None" = setting(
        ITEMS, checks.sheet, "FILE", "a sheet of pre-orders and standing orders, past and to come"
    )
    recipes: "SheetSource | None" = setting(ITEMS, checks.sheet, "FILE", "a sheet of each item's ingredients")
    suppliers: "SheetSource | None" = setting(
        ITEMS, checks.sheet, "FILE", "a sheet of suppliers' order days, delivery days, minimums and charges"
    )
    supply: "SheetSource | None" = setting(
        ITEMS, checks.sheet, "FILE", "a sheet of the most that all stores together can have of an item on a day"
    )
    item: tuple[str, ...] = setting(ITEMS, checks.texts, "NAME", "plan only this item", (), repeat=True)
    exclude: tuple[str, ...] = setting(ITEMS, checks.texts, "NAME", "leave this item out", (), repeat=True)
    top: int | None = setting(ITEMS, number(1, whole=True), "N", "plan only the best sellers by units")

    policy: str = setting(MODEL, choice(*POLICY_NAMES), "|".join(POLICY_NAMES), "the recommended policy", "optimal")
    demand: str = setting(
        MODEL, choice("adaptive", "stationary"), "adaptive|stationary", "the demand model", "adaptive"
    )
    country: str | None = setting(MODEL, text, "CODE", "use this country's public holidays: FR, or DE-BY for a region")
    calendar: "SheetSource | None" = setting(MODEL, checks.sheet, "FILE", "a sheet of closures, promotions and events")
    drivers: "SheetSource | None" = setting(
        MODEL, checks.sheet, "FILE", "a sheet of weather, school holidays, bookings and the like, by date"
    )
    stock: "tuple[SheetSource, ...]" = setting(
        MODEL, checks.sheets, "FILE", "a record of what was put on sale, left or thrown away", (), repeat=True
    )
    sell_outs: str = setting(
        MODEL,
        choice("auto", "marked", "off"),
        "auto|marked|off",
        "learn of sell-outs from all evidence, from records alone, or not at all",
        "auto",
    )
    alpha: float = setting(MODEL, number(0.001, 0.5), "X", "the level of the tests", 0.05)
    runs: int = setting(MODEL, number(2, 5_000_000, whole=True), "N", "simulated cycles", 10_000)
    seed: int = setting(MODEL, number(0, whole=True), "N", "seed of the random numbers", 0)
    workers: int | None = setting(
        MODEL, number(1, 256, whole=True), "N", "processes for a large job; else one per core"
    )
    scheduler: str | None = setting(MODEL, text, "ADDRESS", "a Dask scheduler to spread the series over")

    cron: str = setting(SERVING, checks.cron, "CRON", "when to plan: minute, hour, day, month, weekday", "0 3 * * *")
    timezone: str | None = setting(SERVING, checks.time_zone, "ZONE", "the shop's time zone; else this machine's")
    notify: tuple[str, ...] = setting(
        SERVING, checks.texts, "URL", "Apprise URLs that are sent each order sheet, or the failure", (), secret=True
    )
    feed: tuple[Feed, ...] = setting(
        SERVING, parse_feeds, "TABLE", "where sales come from by themselves", (), secret=True
    )
    order_name: str | None = setting(
        SERVING, text, "TEXT", "your name and any customer number, as orders to suppliers give them"
    )
    mail_server: str | None = setting(
        SERVING, checks.mail_server, "HOST:PORT", "the SMTP server that sends orders to suppliers"
    )
    mail_from: str | None = setting(SERVING, checks.mail_address, "ADDRESS", "the address that those orders come from")
    mail_user: str | None = setting(SERVING, text, "NAME", "the user at that server; else that address")
    mail_password: str | None = setting(SERVING, text, "TEXT", "the password at that server", secret=True)
    run_minutes: float = setting(SERVING, number(0.001), "N", "a run that takes longer is stopped, and reported", 180)
    keep_runs: int | None = setting(SERVING, number(1, whole=True), "N", "delete all but this many runs; else keep all")
    host: str = setting(SERVING, text, "ADDRESS", "where to listen; beyond loopback needs a password", "127.0.0.1")
    port: int = setting(SERVING, number(0, 65535, whole=True), "P", "the web app's port; 0 takes a free one", 8000)
    password: str | None = setting(SERVING, text, "TEXT", "the web app's password", secret=True)
    allowed_hosts: tuple[str, ...] = setting(
        SERVING, checks.texts, "NAME", "other names by which the web app is reached; needs a password", (), repeat=True
    )
    max_upload_mb: float = setting(SERVING, number(0.01), "MB", "the largest upload", 200)

    @property
    def day_starts_minute(self) -> int:
        return self.day_starts.hour * 60 + self.day_starts.minute

    @property
    def reading(self) -> ReadOptions:
        shared = {each.name: getattr(self, each.name) for each in fields(ReadOptions) if each.name in KEYS}
        return ReadOptions(columns=self.column or {}, **shared)

    @property
    def selection(self) -> Selection:
        return Selection(self.item, self.exclude, self.top)

    @property
    def history(self) -> HistoryOptions:
        return HistoryOptions(self.demand == "adaptive", self.empty_days, self.sell_outs, self.days)

    @property
    def fitting(self) -> FitOptions:
        return FitOptions(self.alpha, self.seed)

    @property
    def planning(self) -> PlanOptions:
        return PlanOptions(self.policy, self.runs, self.seed, has_limits=bool(self.shared_limits))

    @property
    def shared_limits(self) -> SharedLimits:
        return {name: limit for name, limit in (("budget", self.budget), ("space", self.space)) if limit is not None}

    @property
    def top_up_limits(self) -> TopUpLimits:
        return TopUpLimits(self.top_up_items, self.round_cost)

    def changed(self, values: Mapping[str, object], *, place: Callable[[str], str] = str) -> "Settings":
        """These settings with some replaced. `place` turns a key into where the user wrote it, for messages."""
        parsed = {}
        for key, value in values.items():
            known = KEYS.get(key.replace("-", "_"))
            if known is None:
                near = difflib.get_close_matches(key, KEYS, 1)
                way_out = say("Did you mean {key}?", key=near[0]) if near else say("Remove it.")
                raise InputError("{place} is not a setting. {way_out}", place=place(key), way_out=way_out)
            if value is not None:
                try:
                    parsed[known.name] = known.metadata["parse"](value)
                except ValueError as error:
                    written = ", ".join(map(str, value)) if isinstance(value, list) else value
                    got = "" if known.metadata.get("secret") else say('; got "{written}"', written=str(written))
                    raise InputError("{place} {error}{got}.", place=place(key), error=error, got=got) from None
        if "cost" in parsed and "cost_ratio" in parsed:
            raise InputError(
                "{place} and {other_place} both set the cost. Keep one of them.",
                place=place("cost"),
                other_place=place("cost_ratio"),
            )
        if "cost" in parsed or "cost_ratio" in parsed:
            parsed = {"cost": None, "cost_ratio": None} | parsed
        if "column" in parsed:
            parsed["column"] = {**(self.column or {}), **parsed["column"]}
        return replace(self, **parsed)

    def shown(self) -> dict[str, str]:
        """The settings that shape a plan, as text, for its reports."""

        def show(value: object) -> str:
            if isinstance(value, Mapping):
                return ", ".join(f"{role}={header}" for role, header in value.items())
            if isinstance(value, tuple):
                return ", ".join(map(show, value))
            if isinstance(value, float):
                return f"{value:.12g}"
            if isinstance(value, Path):
                return value.name
            return "(a table)" if hasattr(value, "columns") else str(value)

        values = {key_of(each): getattr(self, each.name) for each in fields(self) if each.metadata["group"] in PLANNING}
        unshown = ("workers", "scheduler")
        return {
            key: show(value)
            for key, value in values.items()
            if value is not None and key not in unshown and show(value)
        }


def key_of(declared: Field) -> str:
    """A setting's name in sellby.toml; with hyphens, its flag."""
    return str(declared.metadata.get("key", declared.name))


SHEETS = ("items", "calendar", "drivers", "preorders", "recipes", "suppliers", "supply")
PLANNING = (READING, CYCLES, KEEPING, COSTS, LIMITS, ITEMS, MODEL)
KEYS = {name: each for each in fields(Settings) for name in (each.name, key_of(each))}


def load(path: Path) -> Settings:
    """The settings in a sellby.toml. Paths in it are relative to the file."""
    values = read_toml(path)
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise unknown_format(path, version, FORMAT_VERSION)
    if isinstance(values.get("cron"), str):
        values["cron"] = as_prefect_writes(values["cron"])
    settings = Settings().changed(values, place=lambda key: f"{path}: {key}")
    sheets: dict[str, Any] = {name: path.parent / sheet for name in SHEETS if (sheet := getattr(settings, name))}
    return replace(settings, stock=tuple(path.parent / each for each in settings.stock), **sheets)
