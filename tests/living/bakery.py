"""The workspace, its clock and its pages. It uses only the commands and the routes. The sales are synthetic."""

import contextlib
import io
import json
import os
import re
from datetime import date, datetime, time, timedelta

from fastapi.testclient import TestClient

from flows.workspace.folder import Workspace
from sellby.cli import main
from sellby.web.app import create_app
from sellby.web.shop import Shop
from tests.living import browser

MONDAY = date(2026, 3, 2)  # the first day of planning
HISTORY = 14
MEANS = {"Bun": (12, 8, 5), "Tart": (4, 3, 2), "Milk": (5, 4, 3)}
TIMES = ("08:00", "11:00", "14:00")
ITEMS = "item,shelf_life,lead_days\nMilk,30,1\n"
FLAGS = "--cost-ratio", 0.4, "--periods", "10:00,13:00", "--runs", 20, "--demand", "stationary", "--timezone", "UTC"


def day(days):
    return MONDAY + timedelta(days)


def usual(store, item, when):
    """By time of day. It varies a little, and is the same whenever it is asked for."""
    return [
        mean + (when.toordinal() * (7 + place) + sum((store + item).encode())) % 5
        for place, mean in enumerate(MEANS.get(item, (2, 2, 2)))
    ]


def export(sales, sku=None):
    """From units by time of day, by day and item."""
    lines = [
        f"{when},{clock},{item},{units},2.00" + (f",{sku[item]}" if sku else "")
        for (when, item), by_time in sales.items()
        for clock, units in zip(TIMES, by_time, strict=True)
    ]
    return "\n".join(["date,time,item,quantity,price" + ",sku" * bool(sku), *lines, ""])


def trade(store, first, days=1, items=MEANS):
    return {
        (when, item): usual(store, item, when)
        for when in (first + timedelta(each) for each in range(days))
        for item in items
    }


class Bakery:
    def __init__(self, scratch):
        self.scratch, self.root = scratch, scratch / "bakery"
        self.at(MONDAY - timedelta(1), "20:00")

    @classmethod
    def made(cls, scratch, stores=("North", "South"), items=ITEMS):
        shop = cls(scratch)
        shop.run("init", *FLAGS)
        for store in stores:
            shop.add(trade(store, day(-HISTORY), HISTORY), store, name=f"{store or 'history'}.csv")
        shop.web.post("/costs/sheet", files={"sheet": ("items.csv", items)})
        return shop

    def at(self, when, clock):
        self.today, self.now = when, datetime.combine(when, time.fromisoformat(clock))
        os.environ["SELLBY_NOW"] = f"{when}T{clock}"

    @property
    def web(self):
        if not hasattr(self, "_web"):
            workspace = Workspace.open(self.root)
            self._web = TestClient(create_app(Shop(workspace, workspace.settings())), "http://127.0.0.1:8000")
        return self._web

    def file(self, name, text):
        (self.scratch / name).write_text(text, encoding="utf-8")
        return self.scratch / name

    def run(self, command, *arguments, status=0):
        """All that a command on the workspace prints."""
        with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(said):
            found = main([command, str(self.root), *map(str, arguments)])
        assert found == status, said.getvalue()
        return said.getvalue()

    def add(self, sales, store, *flags, name="export.csv", status=0, sku=None):
        named = ["--store", store] if store else []
        return self.run("add", self.file(name, export(sales, sku)), *named, *flags, status=status)

    def upload(self, sales, store="", name="export.csv"):
        return self.web.post("/sales", files={"files": (name, export(sales))}, data={"ask": "1", "shop": store})

    def take(self, **sheets):
        return self.run(
            "import", *(part for kind, text in sheets.items() for part in (f"--{kind}", self.file(f"{kind}.csv", text)))
        )

    def plan(self, *flags):
        return self.run("plan", "--direct", *flags)

    def night(self, when, *, plan=True, stores=("North", "South")):
        """The day before has sold as usual, and its sales come in."""
        self.at(when - timedelta(1), "20:00")
        for store in stores if when > MONDAY else ():
            self.add(trade(store, self.today), store, name=f"{store} {self.today}.csv")
        self.at(when, "03:00")
        said = self.plan() if plan else ""
        self.at(when, "07:00")
        return said

    def page(self, path, **query):
        found = self.web.get(path, params=query or None)
        assert found.status_code == 200, browser.words(found.text)
        return found.text

    def form(self, path, action=None, **query):
        return browser.form_in(self.web, self.page(path, **query), action or path)

    def sheet(self, name):
        return browser.rows(self.page(f"/export/{name}.csv"))

    def week(self, store="North", item="Bun"):
        """Its quantities by days from the first Monday, as the download gives them."""
        lines = browser.rows(self.page("/week/schedule.csv"))
        return {
            (date.fromisoformat(line["arrival_date"]) - MONDAY).days: float(line["quantity"])
            for line in lines
            if (line["store"], line["item"]) == (store, item)
        }

    def change(self, store, item, when, total):
        send = self.form("/", "/week", store=store)
        return send({f"q-{item.casefold().replace(' ', '').encode().hex()}-{when}": str(total)})

    def calendar(self, kind, first, last=None, *, store="", item="", **more):
        typed = {"kind": kind, "first": str(first), "last": str(last or ""), "event-store": store, "event-item": item}
        return self.form("/calendar")(typed | more, add="event")

    def preorder(self, store, item, when, units, customer=""):
        typed = {
            "order-item": item,
            "quantity": str(units),
            "for": str(when),
            "order-store": store,
            "customer": customer,
        }
        return self.form("/calendar")(typed, add="order")

    def terms(self, item, **cells):
        return self.form("/items/edit", item=item)(cells)

    def order_form(self, store, title):
        """The form of the order with this title on the Orders page, or None."""
        forms = browser.forms_in(self.web, self.page("/orders", store=store))
        return next((form for form in forms if any(str(label).endswith(f": {title}") for label in form.labels)), None)

    def mail_through(self, port):
        return self.form("/suppliers", "/suppliers/mail")(
            mail_from="shop@shop.example", mail_server=f"127.0.0.1:{port}"
        )

    def on_hand(self, store="North", item="Milk"):
        """What the latest plan took to be in stock."""
        lines = browser.rows((self.root / "latest" / "on_hand.csv").read_text("utf-8"))
        return next(float(line["on_hand"]) for line in lines if (line["store"], line["item"]) == (store, item))

    def units(self):
        """By item, as `check` counts them."""
        return json.loads(re.search(r"\{.*", self.run("check", "--json"), re.S)[0])["units_by_item"]
