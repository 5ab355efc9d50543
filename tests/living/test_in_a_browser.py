"""A grocer's fortnight and a chain's morning, in Chromium. The sales are synthetic."""

import contextlib
import socket
import threading
from datetime import timedelta

import pytest
import uvicorn
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from flows.workspace.folder import Workspace
from sellby.web.app import create_app
from sellby.web.shop import Shop
from tests.living import browser
from tests.living.bakery import FLAGS, HISTORY, MONDAY, Bakery, day, trade, usual

pytestmark = pytest.mark.parametrize("width", [360, 1200])

GROCERIES = ("Milk", "Yoghurt", "Salad")
GROCERS_ITEMS = """item,category,supplier,sku,shelf_life,case_pack
Milk,Dairy,Hill Dairy,D-100,6,6
Yoghurt,Dairy,Hill Dairy,D-220,10,4
Salad,Produce,<b>Greens</b>,,3,
"""
SUPPLIERS = """supplier,email,order_days,lead_days,cutoff,min_value,delivery_cost
Hill Dairy,orders@dairy.example,"mon,wed,fri",1,15:00,40,
<b>Greens</b>,,,1,11:00,,2
"""
BRANCHES = [f"Shop {number}" for number in range(1, 15)]
RECIPES = """item,ingredient,amount,unit,yield,yield_unit
Tart,Bun,0.5,,,
Bun,Dough,2,kg,24,
Dough,Flour,6,kg,10,kg
Dough,Water,4,qt,,
"""


def make_grocer(scratch, port):
    shop = Bakery(scratch)
    shop.run(
        "init", *FLAGS, "--currency", "EUR", "--mail-server", f"127.0.0.1:{port}", "--mail-from", "me@shop.example"
    )
    shop.add(trade("", day(-HISTORY), HISTORY, GROCERIES), "")
    counts = "".join(f"{day(-1)},{item},20\n" for item in GROCERIES)
    shop.take(items=GROCERS_ITEMS, suppliers=SUPPLIERS, stock=f"date,item,left_over\n{counts}")
    shop.night(MONDAY, stores=())
    return shop


def make_chain(scratch):
    shop = Bakery(scratch)
    shop.run("init", *FLAGS)
    for days, store in enumerate(BRANCHES, HISTORY):
        shop.add(trade(store, day(-days), days, ("Bun", "Tart", "Rye")), store, name=f"{store}.csv")
    shop.take(items="item,category,case_pack\nBun,Bread,6\nRye,Bread,\nTart,Sweet,\n", recipes=RECIPES)
    shop.night(MONDAY, stores=())
    return shop


@contextlib.contextmanager
def served(shop):
    """The pages' address. They run in this process, so that they follow its clock."""
    workspace = Workspace.open(shop.root)
    own, listener = Shop(workspace, workspace.settings()), socket.create_server(("127.0.0.1", 0))
    server = uvicorn.Server(uvicorn.Config(create_app(own), log_level="warning", ws="none"))
    threads = [threading.Thread(target=server.run, args=([listener],)), threading.Thread(target=own.keep_warm)]
    for thread in threads:
        thread.start()
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        own.close()
        for thread in threads:
            thread.join()


class Visitor:
    """Presses things, and has axe-core look at each kind of page that comes of it."""

    def __init__(self, page, width):
        self.page, self.width, self.faults, self._checked = page, width, [], set()
        page.set_viewport_size({"width": width, "height": 740})
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: dialog.accept())

    def check(self):
        page = self.page
        page.wait_for_load_state()
        assert page.evaluate("document.documentElement.scrollWidth") <= self.width, page.url
        assert page.locator("header").bounding_box()["height"] < 60
        if (kind := (page.url.partition("?")[0], page.get_by_role("status").count())) not in self._checked:
            self._checked.add(kind)
            found = Axe().run(page).response["violations"]
            self.faults += [(page.url, each["id"]) for each in found if each["impact"] in ("serious", "critical")]

    def press(self, name, role="button"):
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name).first.click()
        expect(self.page.locator("[data-reloads]")).to_have_count(0, timeout=120_000)
        self.check()

    def has(self, name, role="link"):
        return self.page.get_by_role(role, name=name).count() > 0


def test_a_grocers_fortnight(page, width, tmp_path, outbox):
    shop, visitor, sent = make_grocer(tmp_path, outbox.port), Visitor(page, width), {}
    with served(shop) as url:
        for today in map(day, range(14)):
            page.goto(f"{url}/today")
            visitor.check()
            if today == day(1):  # a case of milk is late
                visitor.press("Check in Hill Dairy", "link")
                milk = page.get_by_label("Milk, came")
                milk.fill(str(int(milk.input_value()) - 6))
                page.get_by_text("Expiry date, or late").first.click()
                page.get_by_label("Milk, the rest comes on").fill(str(day(2)))
                visitor.press("Check in")
                expect(page.get_by_text("1 still to come")).to_be_visible()
            while visitor.has("Came as ordered", "button"):
                visitor.press("Came as ordered")
            if today == day(3):
                visitor.press("Note waste", "link")
                page.get_by_label("Find an item").fill("yog")
                expect(page.get_by_label("Milk, thrown away")).to_be_hidden()
                page.get_by_label("Yoghurt, thrown away").fill("2")
                visitor.press("Save")
            visitor.press("Orders", "link")
            if visitor.has("Send by mail", "button") and page.locator("[data-total]").first.inner_text() != "€0.00":
                dairy = page.locator("section", has_text="Hill Dairy").first
                if (cases := dairy.get_by_label("Milk, cases")).input_value() != "0":
                    cases.fill(more := str(int(cases.input_value()) + 1))
                    sent[str(today + timedelta(1))] = str(6 * int(more))
                    visitor.press("Send by mail")
            if (salad := page.get_by_label("Salad, units")).input_value() != "0":
                salad.fill(salad.input_value())
                visitor.press("Print or download: <b>Greens</b>")
                visitor.press("Back to the orders", "link")
                visitor.press("Mark as placed: <b>Greens</b>")
            visitor.press("Today", "link")
            visitor.press("Count at closing", "link")
            for item in GROCERIES:
                page.get_by_label(f"{item}, left").fill("9")
            if today == day(5):
                page.context.set_offline(True)
                page.get_by_role("button", name="Save", exact=True).click()
                expect(page.get_by_text("There is no connection")).to_be_visible()
                page.context.set_offline(False)
                page.goto(f"{url}/close")
                expect(page.get_by_label("Salad, left")).to_have_value("9")
            visitor.press("Save")
            expect(page.get_by_text("What you typed earlier")).to_have_count(0)
            visitor.press("Today", "link")
            expect(page.get_by_role("img", name="To do")).to_have_count(0)
            shop.at(today, "20:00")
            shop.add({(today, item): usual("", item, today) for item in GROCERIES}, "", name=f"{today}.csv")
            shop.night(today + timedelta(1), stores=())
        visitor.press("Orders", "link")
        visitor.press("Suppliers", "link")
        visitor.press("Hill Dairy", "link")
    mailed = [row for mail in outbox.got for row in browser.rows(next(mail.iter_attachments()).get_content())]
    placed = {row["arrival_date"]: row["placed"] for row in shop.sheet("order_lines") if row["item"] == "Milk"}
    assert {row["arrival_date"]: row["quantity"] for row in mailed if row["sku"] == "D-100"} == sent
    assert sent.items() <= placed.items() and len(outbox.got) == len(sent) >= 4 and not visitor.faults


def test_a_chains_morning(page, width, tmp_path):
    shop, visitor = make_chain(tmp_path), Visitor(page, width)
    wanted = sum(shop.week(store)[0] for store in BRANCHES)
    with served(shop) as url:
        page.goto(f"{url}/today")
        if width < 700:
            page.get_by_text("More", exact=True).click()
        visitor.press("Kitchen", "link")
        expect(page.get_by_role("heading", name="Dough:")).to_be_visible()
        page.get_by_label("Which item?").select_option("Bun")
        page.get_by_label("How many are there").fill(str(round(0.85 * wanted)))
        visitor.press("Share them out")
        shares = [shop.week(store)[0] for store in BRANCHES]
        assert 0.85 * wanted - 6 < sum(shares) <= round(0.85 * wanted) and not any(share % 6 for share in shares)
        visitor.press("Packing grid", "link")
        expect(page.get_by_role("row", name="Bun").first).to_contain_text(f"{sum(shares) / 6:g} × 6")
        page.set_viewport_size({"width": 718, "height": 1047})  # what A4 leaves within its margins
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 718
        assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 2
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": width, "height": 740})
        visitor.press("Today", "link")
        visitor.press("Make the opening stock", "link")
        expect(page.get_by_role("row", name="Bun")).to_contain_text(f"{shares[0]:g}")
        page.goto(f"{url}/kitchen")
        visitor.press("Undo Bun")
        assert sum(shop.week(store)[0] for store in BRANCHES) == wanted
    assert not visitor.faults
