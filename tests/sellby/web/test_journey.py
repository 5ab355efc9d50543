"""A new user's whole way through the pages, in a real browser."""

import openpyxl
import pytest
from playwright.sync_api import expect

from flows.reports.saved_plan import SavedPlan
from flows.workspace.create import create

NAMES = ["<b>Bun</b>", "=1+1", "식빵"]


@pytest.fixture
def phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    return page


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
        phone.get_by_role(role, name=name).first.press("Enter")

    phone.goto(url)
    phone.get_by_label("Password").fill("open sesame")
    press("Sign in")
    sales = till(sold=dict.fromkeys(NAMES, (10, 6, 4)), header="date,time,item,boxes,quantity")
    phone.get_by_label("as your till exports it").set_input_files(
        {"name": "till.csv", "mimeType": "text/csv", "buffer": sales}
    )
    press("Upload")
    expect(phone.get_by_text("Units sold")).to_have_text("Units sold 252", timeout=60_000)
    phone.get_by_label("Quantity").select_option("boxes")
    phone.get_by_label("Price").select_option("quantity")
    press("Read it this way")
    phone.wait_for_url("**/*done=corrected")
    expect(phone.get_by_text("Units sold")).to_have_text("Units sold 840")

    press("on to the costs", "link")
    phone.get_by_label("as % of the price").fill("forty")
    press("Save for all items")
    phone.get_by_text("“forty” is not a number").wait_for()
    expect(phone.get_by_label("as % of the price")).to_be_focused()
    phone.get_by_label("as % of the price").fill("40")
    press("Save for all items")
    phone.get_by_text("3 of 3 items are ready").wait_for()
    phone.get_by_label("Cost of 식빵").fill("0,5")
    with phone.expect_navigation():
        press("Save these items")
    press("Make the plan now")
    phone.get_by_role("progressbar").wait_for()

    phone.get_by_text("Stale sales").wait_for()
    with phone.expect_download() as download:
        press("Download the order sheet", "link")
    assert download.value.suggested_filename == "orders-2024-01-15.xlsx"
    download.value.save_as(tmp_path / "orders.xlsx")
    assert set(NAMES) <= {
        cell for row in openpyxl.load_workbook(tmp_path / "orders.xlsx").active.values for cell in row
    }
    plan = SavedPlan(workspace.latest)
    assert [plan.find(name).costs.cost for name in NAMES] == [0.8, 0.8, 0.5]
    press("Read the full report", "link")
    phone.locator("details svg").first.wait_for()
    phone.go_back()

    press("Counter", "link")
    phone.get_by_label("Item").select_option(NAMES[0])
    phone.get_by_label("How many are left?").fill("0")
    phone.get_by_label("For the top-up").select_option("2")
    press("Get the top-up")
    answer = phone.get_by_role("status").inner_text()
    assert answer.startswith(f"Order {plan.reorder(NAMES[0], period=2, on_hand=0).order}\n") and NAMES[0] in answer
    assert not faults and all(each.startswith(url) for each in asked)
