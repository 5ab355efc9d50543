"""A new user's whole way through the pages, in a real browser."""

import httpx
import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from flows.nightly import run_workspace
from flows.reports.saved_plan import SavedPlan
from flows.workspace.create import create
from tests.ledgers import read_outcomes

pytestmark = pytest.mark.journey

NAMES = ["<b>Bun</b>", "=1+1", "식빵"]


def open_menu_for(page, name, role):
    """On a phone, most pages are under More."""
    more = page.locator("header .more")
    if role == "link" and more.is_visible() and more.get_by_text(name, exact=True).count():
        more.locator("summary").press("Enter")


@pytest.fixture
def phone(page):
    """With JavaScript off."""
    phone = page.context.browser.new_page(viewport={"width": 360, "height": 740}, java_script_enabled=False)
    phone.set_default_timeout(120_000)
    return phone


def test_from_an_upload_to_the_order_sheet_and_the_counter(phone, serve, tmp_path, till, prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    monkeypatch.setenv("SELLBY_PASSWORD", "open sesame")
    workspace = create(tmp_path / "empty")
    url, faults, asked = serve(workspace).url, [], []
    phone.on("pageerror", lambda error: faults.append(error))
    phone.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    phone.on("request", lambda request: asked.append(request.url))

    def press(name, role="button"):
        assert phone.evaluate("document.documentElement.scrollWidth") <= 360
        open_menu_for(phone, name, role)
        phone.get_by_role(role, name=name).first.press("Enter")

    phone.goto(url)
    phone.get_by_label("Password").fill("open sesame")
    press("Sign in")
    sales = till(sold=dict.fromkeys(NAMES, (10, 6, 4)), header="date,time,item,boxes,quantity")
    phone.get_by_label("as your till exports it").set_input_files(
        {"name": "till.csv", "mimeType": "text/csv", "buffer": sales}
    )
    press("Upload")
    phone.get_by_text("252 units of 3 items").wait_for()
    press("Check how it was read", "link")
    phone.get_by_label("Quantity").select_option("boxes")
    phone.get_by_label("Price").select_option("quantity")
    press("Read it this way")
    phone.wait_for_url("**/*done=corrected")
    expect(phone.get_by_text("Units sold")).to_have_text("Units sold 840")

    press("on to a few questions")
    phone.get_by_label("as % of the price").fill("forty")
    phone.get_by_label("Country").select_option("France")
    phone.get_by_label("When?").fill("10:00, 13:00")
    press("Make my plan")
    phone.get_by_text("“forty” is not a number").wait_for()
    expect(phone.get_by_label("as % of the price")).to_be_focused()
    phone.get_by_label("as % of the price").fill("40")
    press("Make my plan")
    phone.get_by_text("Stale sales").wait_for()
    phone.get_by_text("expected profit of €").wait_for()
    flow_run = phone.get_by_role("link", name="See this run in Prefect").get_attribute("href").rpartition("/")[2]
    parameters = httpx.get(f"{prefect_server}/flow_runs/{flow_run}", trust_env=False).json()["parameters"]
    assert parameters == {"folder": str(workspace.root), "sales": None, "out": None}
    with phone.expect_download() as download:
        press("Download the order sheet", "link")
    assert download.value.suggested_filename == "orders-2024-01-15.xlsx"
    download.value.save_as(tmp_path / "orders.xlsx")
    assert set(NAMES) <= {
        cell for row in openpyxl.load_workbook(tmp_path / "orders.xlsx").active.values for cell in row
    }
    plan = SavedPlan(workspace.latest)
    assert [plan.find(name).costs.cost for name in NAMES] == [0.8, 0.8, 0.8]
    press("Read the full report", "link")
    phone.locator("details svg").first.wait_for()
    phone.go_back()

    press("Counter", "link")
    press("Ask about one item", "link")
    phone.get_by_label("Item").select_option(NAMES[0])
    phone.get_by_label("How many are left?").fill("0")
    phone.get_by_label("For the top-up").select_option("2")
    press("Get the top-up")
    answer = phone.get_by_role("status").inner_text()
    assert answer.startswith(f"Order {plan.reorder(NAMES[0], period=2, on_hand=0).order}\n") and NAMES[0] in answer
    assert not faults and all(each.startswith(url) for each in asked)


@pytest.mark.parametrize("width", [360, 1200])
def test_a_whole_week(page, serve, chain, till, prefect_server, monkeypatch, width):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    url, faults, checked = serve(chain).url, [], set()
    page.set_viewport_size({"width": width, "height": 740})
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))

    def check():
        """Each page once, as it first comes and after a save."""
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url
        if (kind := (page.url.partition("?")[0], page.get_by_role("status").count())) not in checked:
            checked.add(kind)
            found = Axe().run(page).response["violations"]
            faults.extend((page.url, each["id"]) for each in found if each["impact"] in ("serious", "critical"))

    def press(name, role="button"):
        open_menu_for(page, name, role)
        with page.expect_navigation():
            page.get_by_role(role, name=name, exact=True).first.press("Enter")
        check()

    page.goto(f"{url}/setup")
    check()
    press("Items", "link")
    press("Hide Slicing fee")
    press("Bun", "link")
    press("Calendar", "link")
    page.get_by_label("Item ordered").fill("Tart")
    page.get_by_label("How many?").fill("12")
    page.get_by_label("For the day").fill("2024-01-20")
    page.get_by_label("From the shop").select_option("North")
    press("Add the order")
    for day in range(15, 22):
        run_workspace(chain, "schedule")
        press("Week", "link")
        expect(page.get_by_role("heading", level=1)).to_contain_text(f"{day} January")
        if day == 16:
            page.get_by_label("Bun, Wed 17 Jan").fill("70")
            press("Save changes")
            press("Bun", "link")
        if day == 17:
            expect(page.get_by_label("Bun, Wed 17 Jan", exact=True)).to_have_value("70")
            press("Print", "link")
        press("Counter", "link")
        page.get_by_label("Bun, left").fill("2")
        press("Get the bake list")
        expect(page.get_by_role("status")).to_contain_text("Bun")
        press("Close", "link")
        page.get_by_label("Bun, left").fill("3")
        page.keyboard.press("Enter")
        page.keyboard.type("1")
        press("Save")
        press("Sales", "link")
        page.get_by_label("as your till exports it").set_input_files(
            {
                "name": f"{day}.csv",
                "mimeType": "text/csv",
                "buffer": till(f"2024-01-{day}", 1, {"Bun": (20, 12, 8), "Tart": (3, 2, 13 if day == 20 else 1)}),
            }
        )
        page.get_by_label("Which shop is it for?").fill("North")
        press("Upload")
    run_workspace(chain, "schedule")
    press("Settings", "link")
    press("Savings", "link")
    expect(page.get_by_text("0 of your 1 change helped")).to_be_visible()
    assert [outcome.wasted for (store, _), outcome in read_outcomes(chain).items() if store == "North"] == [4] * 7
    assert not faults
