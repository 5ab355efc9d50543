import html
import io
import re

import openpyxl
import pytest

from flows.nightly import run_workspace
from flows.workspace.sales.files import sales_files
from tests.ledgers import read_terms

BUN, TART = b"bun".hex(), b"tart".hex()


def error_beside(page, field):
    return re.search(rf'id="{field}-error"[^>]*>([^<]*)', page.text)[1]


def held(page, field):
    return re.search(rf'id="{field}"[^>]* value="([^"]*)"', page.text)[1]


def sheet(shop):
    header, *rows = openpyxl.load_workbook(shop.items).active.values
    return {row[0]: dict(zip(header, row, strict=False)) for row in rows}


def test_a_bad_row_is_shown_beside_the_way_out_and_stops_no_other_file(web, shop, till):
    bad = till("2024-01-15", 3).replace(b"Tart,1,", b"Tart,tw0,", 1)
    listing = web.post("/sales", files=[("files", ("bad.csv", bad)), ("files", ("good.csv", till("2024-01-18", 1)))])
    assert "Set aside" in listing.text
    assert [file.state for file in sales_files(shop)] == ["in use", "set aside", "in use"]
    path = f"/sales/{sales_files(shop)[1].id}"
    error = re.search(r"<legend>([^<]*)", web.get(path).text)[1]
    assert "row 7" in error and "--" not in error
    assert "Saved" in web.post(path, data={"skip_bad_rows": "on"}).text
    assert sales_files(shop)[1].rows == 17


def test_a_wrong_correction_keeps_what_was_chosen(web, shop):
    page = web.post(f"/sales/{sales_files(shop)[0].id}", data={"item": "item", "encoding": "klingon"})
    assert page.status_code == 422 and held(page, "encoding") == "klingon" and 'value="item" selected' in page.text
    assert sales_files(shop)[0].options == {}


def test_costs_for_all_items_go_to_the_settings_and_keep_its_comments(web, shop):
    page = web.post("/costs", data={"share": "0.4", "order_cost": "1,5"})
    assert "percentage" in error_beside(page, "share") and held(page, "order_cost") == "1,5"
    assert shop.settings().order_cost == (0,)
    web.post("/costs", data={"share": "35 %", "order_cost": "1,5", "cycle": "day"})
    assert (shop.settings().cost_ratio, shop.settings().order_cost) == (0.35, (1.5,))
    assert "# The shelf life" in shop.config.read_text()
    assert "0 of 2 items" in web.post("/costs", data={"share": ""}).text


@pytest.mark.parametrize(
    ("text", "said"), [("abc", "not a number"), ("2.5", "below the price, 2"), ("1,200", "two ways")]
)
def test_an_items_bad_cost_saves_nothing_and_keeps_the_rest(web, shop, text, said):
    before = shop.items.read_bytes()
    page = web.post("/costs/items", data={f"cost-{BUN}": text, f"cost-{TART}": "0,7"})
    assert said in error_beside(page, f"cost-{BUN}")
    assert (held(page, f"cost-{BUN}"), held(page, f"cost-{TART}")) == (text, "0,7")
    assert shop.items.read_bytes() == before


def test_a_sheet_and_typed_costs_add_up_and_reach_the_plan(web, shop):
    content = b"Article;Cost;case_pack;Flour\nBun;0,50;6;Mill\nTart;1,10;;\n"
    assert "Saved 2 rows" in web.post("/costs/sheet", files={"sheet": ("mine.csv", content)}).text
    stale_form = {f"cost-{TART}": "", f"was-cost-{TART}": ""}
    web.post("/costs/items", data={f"cost-{BUN}": "0.6", f"was-cost-{BUN}": "0.5", **stale_form})
    bun = sheet(shop)["Bun"]
    assert (bun["cost"], bun["case_pack"], bun["Flour"]) == (0.6, 6, "Mill")
    assert len(list(shop.replaced.iterdir())) == 3  # the empty one, the list of items, and the upload
    assert [item.inputs.costs.cost for item in run_workspace(shop, "page").plan.items] == [0.6, 1.1]
    before = sheet(shop)
    web.post("/costs/sheet", files={"sheet": ("items.xlsx", web.get("/costs/items.xlsx").content)})
    assert sheet(shop) == before


@pytest.mark.parametrize(
    ("content", "said"),
    [(b"item,cost\nBun,0.5\nTart,cheap\n", "mine.csv, row 3"), (b"item,colour\nBun,red\n", "no costs in it")],
)
def test_a_faulty_sheet_is_refused_whole(web, shop, content, said):
    assert said in error_beside(web.post("/costs/sheet", files={"sheet": ("mine.csv", content)}), "sheet")
    assert not read_terms(shop) and sheet(shop)["Bun"]["cost"] is None


def test_many_items_are_paged_and_found(web, till):
    many = {f"Loaf {number:03}": (1, 1, 1) for number in range(120)}
    web.post("/sales", files={"files": ("many.csv", till(days=1, sold=many))})
    assert "Page 3 of 3" in web.get("/costs?page=9").text
    assert re.findall(r"Cost of (Loaf \d+)", web.get("/costs?find=loaf+11").text) == [f"Loaf 11{n}" for n in range(10)]


def test_the_counter_gives_the_plans_top_up(web, shop):
    assert "no plan yet" in web.get("/counter").text
    rule = run_workspace(shop, "page").plan.items[0].solution.policies["optimal"].rule
    page = web.get("/counter", params={"item": "Bun", "left": "0", "period": "2"})
    assert f"<b>Order {rule.order(2, 0, 1)}</b>" in page.text and "No plan covers today" in page.text
    assert "Order nothing" in web.get("/counter", params={"item": "Bun", "left": "50", "period": "2"}).text
    page = web.get("/counter", params={"item": "Bun", "left": "-1"})
    assert "0 or more" in error_beside(page, "left") and held(page, "left") == "-1"
    assert "Did you mean" in error_beside(web.get("/counter", params={"item": "Bunn", "left": "1"}), "item")


def test_past_runs_and_their_files(web, shop):
    name = run_workspace(shop, "page").run.name
    assert f'href="/runs/{name}"' in web.get("/runs").text and "03:00</b> (UTC)" in web.get("/runs").text
    assert "changed since" not in web.get("/").text
    book = openpyxl.load_workbook(io.BytesIO(web.get("/runs/latest/orders.xlsx").content))
    assert book.sheetnames[0] == "Order sheet"
    web.post(f"/sales/{sales_files(shop)[0].id}/withdraw")
    with pytest.raises(ValueError, match="no sales"):
        run_workspace(shop, "page")
    home = web.get("/").text
    assert "made no plan" in home and "Week from Monday 15 January 2024" in home and "changed since" in home


def test_an_item_on_a_longer_cycle_has_its_own_dates_and_does_not_retitle_the_plan(web, shop):
    web.post("/costs/sheet", files={"sheet": ("costs.csv", b"item,cycle\nTart,3d\n")})
    run_workspace(shop, "page")
    page = web.get("/").text
    assert "<h1>Week from Monday 15 January 2024</h1>" in page
    assert re.findall(r'aria-label="Tart, ([^"]*)', page) == ["Tue 16 Jan", "Fri 19 Jan"]


def test_a_shop_whose_goods_all_keep_has_its_orders_on_the_first_page_and_no_top_ups(web, shop):
    shop.config.write_text(f"{shop.config.read_text()}shelf_life = 3\n")
    run_workspace(shop, "page")
    assert web.get("/").text.count("<small>Keeps</small>") == 2
    assert "there are no top-ups" in web.get("/counter").text


def test_saving_for_all_items_also_saves_an_items_own_cost(shop, form):
    form("/costs")({"share": "35", "Cost of Bun": "0.5"})
    assert (shop.settings().cost_ratio, sheet(shop)["Bun"]["cost"]) == (0.35, 0.5)


def test_an_upload_shows_what_it_would_replace_before_it_does(web, shop, till, form):
    corrected = till().replace(b"2024-01-03,08:00,Bun,10", b"2024-01-03,08:00,Bun,15")
    page = web.post("/sales", files={"files": ("again.csv", corrected)}, data={"ask": "1"})
    assert re.findall(r'data-label="Units \w+">(\d+)', page.text) == ["20", "25"]
    send = form(page, page.url.path)
    assert "would replace" in send().text and sales_files(shop)[1].state == "set aside"
    send(agreed="1")
    assert sales_files(shop)[1].state == "in use"


def test_an_upload_asks_its_questions_beside_the_rows_and_takes_its_shop(web, shop, form):
    rows = "".join(f"2024-01-{day},Bun,{day % 7 + 1},{day % 5 + 2}\n" for day in range(15, 25))
    content = f"date,item,<b>Xa,Xb\n{rows}".encode()
    page = web.post("/sales", files={"files": ("odd.csv", content)}, data={"ask": "1", "shop": "Station"})
    assert '<td class="text">&lt;b&gt;Xa</td>' in page.text and not re.search(r"\s--[a-z]", page.text)
    choice = re.search(r'name="(answer-1)" value="([^"]*Xb[^"]*)"', page.text)
    form(page, page.url.path)({choice[1]: html.unescape(choice[2])})
    file = sales_files(shop)[1]
    assert (file.state, file.options["store"], file.options["column"]["quantity"]) == ("in use", "Station", "Xb")


def test_a_slip_in_a_shops_name_is_queried_and_going_on_saves_the_correction(web, chain, till, form):
    page = web.post("/sales", files={"files": ("more.csv", till("2024-01-15", 1))}, data={"ask": "1", "shop": "Nort"})
    assert "If you meant “North”" in page.text
    assert form(page, page.url.path)(shop="North", then="plan").url.path == "/setup"
    assert sales_files(chain)[-1].options == {"store": "North"}
