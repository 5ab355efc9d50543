"""What must hold after every move. Each check takes the bakery and the model."""

import io
import re
from collections import Counter
from datetime import date, timedelta

import pytest
from openpyxl import load_workbook

from tests.living import browser
from tests.living.model import ITEMS, STORES


def _day(text):
    return date.fromisoformat(text)


def _key(model, line, day="arrival_date"):
    """A row's store and item by the till's names, which fails for a name that is no longer current."""
    meant = {name: original for original, name in model.names.items()}
    return meant[line["store"]], meant[line["item"]], _day(line[day])


def schedule(shop, model):
    lines = browser.rows(shop.page("/week/schedule.csv"))
    by_key = {_key(model, line): line for line in lines}
    assert len(by_key) == len(lines), "an item arrives twice on one day"
    return by_key


def order_lines(shop, model):
    return {_key(model, line): line for line in shop.sheet("order_lines")}


def the_grid_and_the_print_outs_agree_with_the_download(shop, model):
    week = schedule(shop, model)
    for store in STORES:
        own = {(model.names[item], day): line for (its, item, day), line in week.items() if its == store}
        first = min([shop.today, *(day for _, day in own)])
        page = shop.page("/", store=model.names[store])
        start = _day(browser.form_in(shop.web, page, "/week").values.get("from") or str(first))
        shown = browser.grid(page)
        assert shown.items() <= {(item, day.day): float(line["quantity"]) for (item, day), line in own.items()}.items()
        assert all((item, day.day) in shown for item, day in own if day < start + timedelta(7))
        for day in (shop.today, shop.today + timedelta(1)):
            made, ordered = browser.printed(shop.page("/print", store=model.names[store], day=day))
            coming = {key: line for key, line in own.items() if float(line["quantity"])}
            if day >= first:
                assert {item: units for item, units in made.items() if units} == {
                    item: float(line["quantity"]) for (item, its), line in coming.items() if its == day
                }
            assert ordered == {
                (item, its.day): float(line["quantity"])
                for (item, its), line in coming.items()
                if _day(line["order_date"]) == day < its
            }


def the_workbook_and_the_totals_agree_with_the_download(shop, model):
    week, totals = schedule(shop, model), Counter()
    sheet = load_workbook(io.BytesIO(shop.web.get("/week/orders.xlsx").content), read_only=True)["Week"]
    header, *rows = (row for row in sheet.values if len(row) > 1 and row[1])
    cells = {
        (*row[:2], int(head.split()[1])): units
        for row in rows
        for head, units in zip(header[2:], row[2:], strict=False)
        if units is not None
    }
    assert cells == {
        (line["store"], line["item"], day.day): float(line["quantity"]) for (_, _, day), line in week.items()
    }
    for line in week.values():
        totals[line["arrival_date"], line["item"]] += float(line["quantity"])
    lines = browser.rows(shop.page("/week/totals.csv"))
    assert {(line["arrival_date"], line["item"]): float(line["quantity"]) for line in lines} == dict(totals)


def the_exports_agree_with_the_download(shop, model):
    week, lines = schedule(shop, model), order_lines(shop, model)
    assert shop.sheet("week") == list(week.values())
    for key, shown in week.items():
        line = lines[key]
        assert line["state"] != "cancelled" and line["order_date"] == shown["order_date"]
        assert float(line["placed"] or line["changed_to"] or shown["quantity"]) == float(shown["quantity"])
        assert line["changed_to"] or line["placed"] or model.has_come(key) or line["recommended"] == shown["quantity"]


def each_sale_counts_once(shop, model):
    units = Counter()
    for (_, item, _), each in model.sold().items():
        units[model.names[item]] += each
    assert shop.units() == dict(units)


def every_entry_is_where_it_was_typed(shop, model):
    stock = shop.sheet("stock")
    for column, entries in (("left_over", model.left), ("wasted", model.milk_wasted())):
        assert {_key(model, line, "date"): float(line[column]) for line in stock if line[column]} == model.merged(
            entries
        )
    stocked = {_key(model, line, "date"): float(line["stocked"]) for line in stock if line["stocked"]}
    lines, checked = order_lines(shop, model), {}
    for (store, _, day), (_, came) in model.receipts.items():
        placed = {day: float(lines.get((store, "Milk", day), {}).get("placed") or 0)}
        checked |= {} if came is None else {(store, "Milk", day): model.milk_delivered(store, placed)[day]}
    assert {key: units for key, units in stocked.items() if key[1] == "Milk"} == checked | model.came
    meant = {name: original for original, name in model.names.items()}
    supply = {(meant[line["item"]], _day(line["date"])): float(line["quantity"]) for line in shop.sheet("supply")}
    assert supply == model.supply
    assert {(store, day) for store, item, day in stocked if item != "Milk"} == set(model.rounds)
    orders = [(*_key(model, line, "date"), float(line["quantity"])) for line in shop.sheet("preorders")]
    assert sorted(orders) == sorted(model.preorders)
    closures = {(line["store"], line["item"], line["date"], line["end"]) for line in shop.sheet("calendar")}
    assert closures == {
        (model.names[store], model.names.get(item, ""), str(first), str(last))
        for store, item, first, last in model.closures
    }
    changes, week = (
        {_key(model, line, "date"): line["quantity"] for line in shop.sheet("changes")},
        schedule(shop, model),
    )
    assert changes.keys() == model.merged(model.changes).keys()
    assert all(
        changes[key] == line["quantity"]
        for key, line in week.items()
        if line["overridden"] == "true" and not model.is_short(key)
    )


def nothing_arrives_or_is_ordered_when_it_cannot(shop, model):
    for (store, item, day), line in schedule(shop, model).items():
        was_counted = item != "Milk" and (store, day) in model.rounds
        assert not model.is_closed(store, item, day) or model.has_come((store, item, day)) or was_counted
        ordered = _day(line["order_date"])
        if (
            ordered >= shop.today
            and (store, item, day) not in model.placed
            and not model.has_come((store, item, day))
            and not model.is_short((store, item, day))
        ):
            assert not model.is_closed(store, None, ordered)
        assert item == model.counts_as(item)
        assert item != "Tart" or not model.is_hidden or float(line["preordered"]) or (store, item, day) in model.placed


def preorders_count_once(shop, model):
    week, changes, shares = schedule(shop, model), model.merged(model.changes), model.merged(model.shares)
    for key, line in week.items():
        store, item, day = key
        later = [its for (*name, its) in week if name == [store, item] and its > day]
        if item == "Milk" and key in model.came and not line["expected_demand"]:
            continue  # a delivery that nobody ordered
        later = [its for its in later if week[store, item, its]["expected_demand"]]
        if item != "Milk" or (later and not model.is_closed(store, item, day)):
            until = min(later) - timedelta(1) if item == "Milk" else day
            assert float(line["preordered"]) == model.preordered(store, item, day, until), key
        is_open_to_change = (
            key not in model.placed
            and not (model.has_come(key) or model.is_short(key))
            and _day(line["order_date"]) >= shop.today
        )
        if key in changes and is_open_to_change and line["expected_demand"]:
            assert float(line["quantity"]) == changes[key] + shares.get(key, 0) + float(line["preordered"]), key
        assert float(line["quantity"]) >= float(line["preordered"]) or not is_open_to_change
    last = max((day for _, _, day in week), default=date.min)
    for store, item, day, _ in model.preorders:
        if item != "Milk" and shop.today <= day <= last and not model.is_closed(store, item, day):
            assert (store, model.counts_as(item), day) in week or (
                store,
                model.counts_as(item),
                day,
            ) in model.never_ordered


def a_placed_order_is_unchanged(shop, model):
    lines = order_lines(shop, model)
    for key, units in ((key, units) for key, units in model.placed.items() if not model.is_short(key)):
        assert float(lines[key]["placed"] or units) == units, key
        assert lines[key]["placed"] or _day(lines[key]["order_date"]) == key[2], key
        assert lines[key]["placed"] or model.is_closed(*key), key
    model.placed |= {
        key: float(line["placed"]) for key, line in lines.items() if line["placed"] and not model.is_short(key)
    }
    model.never_ordered = {
        key for key, line in lines.items() if line["state"] == "cancelled" and _day(line["order_date"]) <= shop.today
    }


def a_short_item_is_within_its_supply(shop, model):
    week, states = schedule(shop, model), order_lines(shop, model)
    for (item, day), units in model.supply.items():
        lines = {store: week[store, item, day] for store in STORES if (store, item, day) in week}
        if day >= shop.today and not any(
            model.has_come((store, item, day)) or (item == "Bun" and states[store, item, day]["placed"])
            for store in lines
        ):
            assert sum(float(line["quantity"]) for line in lines.values()) <= units


def the_orders_and_the_kitchen_agree_with_the_download(shop, model):
    week, lines = schedule(shop, model), order_lines(shop, model)
    for store in STORES:
        page = shop.page("/orders", store=model.names[store])
        shown = {
            (item, _day(day)): float(number) * float(pack or 1)
            for item, pack, day, number in re.findall(
                r'<th scope="row">(\w+)<small>(?:cases of (\d+)|single).*?'
                r'name="cases-\w+-([\d-]{10})-\d+" value="([\d.]+)"',
                page,
                re.S,
            )
        }
        due = {
            (model.names[item], day): float(line["quantity"])
            for (its, item, day), line in week.items()
            if its == store and lines[its, item, day]["state"] == "due" and (item == "Milk" or day > shop.today)
        }
        assert shown == pytest.approx(due, abs=0.01)
    totals = Counter()
    for (_, item, day), line in week.items():
        totals[model.names[item]] += float(line["quantity"]) * (day == shop.today)
    page = shop.page("/kitchen", day=shop.today, source="*")
    made = re.findall(r'<tr data-name[^>]*><th scope="row">(\w+).*?<b>([\d,.]+)', page)
    assert {item: float(units.replace(",", "")) for item, units in made if units != "0"} == dict(+totals)
    assert len(shop.outbox.got) == model.mails


def the_stock_adds_up(shop, model):
    """Only just after a run, which is when it is worked out."""
    lines = order_lines(shop, model)
    for store in STORES:
        came = {
            day: float(line["received"])
            for (*name, day), line in lines.items()
            if name == [store, "Milk"] and line["received"]
        }
        # Pre-orders that no new delivery can bring are set aside from the stock.
        arrivals = [
            day
            for (*name, day), line in lines.items()
            if name == [store, "Milk"] and line["state"] in ("due", "estimate")
        ]
        aside = model.preordered(store, "Milk", shop.today, min(arrivals, default=date.max) - timedelta(1))
        stock = model.milk_on(store, shop.today, model.milk_delivered(store, came))
        assert stock - aside <= shop.on_hand(*model.named(store, "Milk")) <= stock, store


def the_notice_agrees_with_the_download(shop, model, text):
    """Each store's sheet starts with its name and the day."""
    week, listed = schedule(shop, model), 0
    for sheet in text.split("\n\n"):
        heading, *lines = sheet.splitlines()
        store = next((store for store in STORES if heading.startswith(f"{model.names[store]}: ")), None)
        for line in lines if store else ():
            item = next((item for item in ITEMS if line.startswith(f"{model.names[item]}  ")), None)
            if item:
                units, *rest = line.removeprefix(model.names[item]).split()
                day = int(rest[2] if rest[:1] == ["For"] else heading.split(": ")[1].split()[1])
                (shown,) = (each for key, each in week.items() if key[:2] == (store, item) and key[2].day == day)
                assert float(units.replace(",", "")) == float(shown["quantity"])
                listed += 1
    assert listed


AFTER_EVERY_MOVE = (
    a_placed_order_is_unchanged,
    the_grid_and_the_print_outs_agree_with_the_download,
    the_workbook_and_the_totals_agree_with_the_download,
    the_exports_agree_with_the_download,
    each_sale_counts_once,
    every_entry_is_where_it_was_typed,
    nothing_arrives_or_is_ordered_when_it_cannot,
    preorders_count_once,
    a_short_item_is_within_its_supply,
    the_orders_and_the_kitchen_agree_with_the_download,
)
