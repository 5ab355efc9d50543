"""Ordering from a supplier, by mail through a real SMTP server and by hand."""

import io
import os
from unittest import mock

import pytest
from openpyxl import load_workbook

from tests.living import browser
from tests.living.bakery import MONDAY, Bakery, day
from tests.servers import free_port, smtp_with_tls

TUESDAY = "Dairy, for Tue 3 Mar"


@pytest.fixture
def grocer(bakery, outbox):
    """Milk comes from the dairy in cases of 6, and tarts from a baker, each with a day's notice."""
    bakery.take(
        items="item,supplier,sku,case_pack,lead_days\nMilk,Dairy,=M-1,6,\nTart,Baker,T-9,,1\n",
        suppliers="supplier,email,cutoff,lead_days\nDairy,orders@dairy.example,15:00,1\nBaker,tarts@baker.example,,\n",
    )
    bakery.mail_through(outbox.port)
    bakery.plan()
    return bakery


def line(shop, item="Milk", when=1):
    return next(
        row
        for row in shop.sheet("order_lines")
        if (row["store"], row["item"], row["arrival_date"]) == ("North", item, str(day(when)))
    )


def test_the_supplier_gets_its_own_firm_lines_once_and_as_they_were_changed(grocer, outbox):
    assert "40" in browser.words(grocer.page("/orders", store="North")) and not outbox.got
    send = grocer.order_form("North", TUESDAY)
    page = send({"Milk, cases": "5", f"Send by mail: {TUESDAY}": True})
    assert "was sent to orders@dairy.example" in page.text
    assert send({"Milk, cases": "5", f"Send by mail: {TUESDAY}": True}).status_code == 422
    (mail,) = outbox.got
    assert (mail["To"], mail["Subject"]) == ("orders@dairy.example", "Order 1 from North, for Tuesday 3 March 2026")
    text = mail.get_body().get_content()
    assert (
        ["=M-1", "Milk", "5", "30"] in [each.split() for each in text.splitlines()]
        and "Tart" not in text
        and "0.8" not in text
    )
    (row,) = browser.rows(next(mail.iter_attachments()).get_content())
    assert (row["sku"], row["cases"], row["quantity"], row["arrival_date"]) == ("'=M-1", "5", "30", str(day(1)))
    grocer.preorder("North", "Milk", day(1), 4)
    grocer.plan()
    assert (line(grocer)["placed"], line(grocer)["state"], line(grocer, "Tart")["state"]) == ("30", "placed", "due")
    assert "sent to orders@dairy.example" in [row["after"] for row in grocer.sheet("history")]


def test_what_is_sent_is_what_was_seen(grocer, outbox):
    grocer.change("North", "Milk", day(1), 12)
    send = grocer.order_form("North", TUESDAY)
    grocer.change("North", "Milk", day(1), 60)
    page = send({f"Send by mail: {TUESDAY}": True})
    assert "no longer as the page showed" in page.text and not outbox.got
    assert (
        "whole number of cases"
        in grocer.order_form("North", TUESDAY)({"Milk, cases": "2.5", f"Send by mail: {TUESDAY}": True}).text
    )
    stale = grocer.order_form("North", TUESDAY)
    grocer.night(day(1))
    assert (
        "has passed, so nothing was saved or sent" in stale({f"Send by mail: {TUESDAY}": True}).text and not outbox.got
    )


@pytest.mark.parametrize("is_taken", [False, True])
def test_after_a_kill_an_order_is_in_doubt_and_is_not_sent_again(grocer, outbox, is_taken):
    grocer.change("North", "Milk", day(1), 12)
    send = grocer.order_form("North", TUESDAY)
    if not (child := os.fork()):
        try:
            with mock.patch("smtplib.SMTP.quit" if is_taken else "smtplib.SMTP.data", lambda *given: os._exit(9)):
                send({f"Send by mail: {TUESDAY}": True})
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    assert send({f"Send by mail: {TUESDAY}": True}).status_code == 422
    grocer.plan()
    assert len(outbox.got) == is_taken and "not known whether the mail to Dairy" in grocer.page("/today", store="North")
    grocer.order_form("North", TUESDAY)({f"They {'have' if is_taken else 'do not have'} it: {TUESDAY}": True})
    assert line(grocer)["state"] == ("placed" if is_taken else "due") and "not known" not in grocer.page(
        "/today", store="North"
    )


def test_a_mail_that_is_refused_leaves_the_order_due_and_says_why(grocer, outbox):
    grocer.change("North", "Milk", day(1), 12)
    outbox.answer = "554 mailbox full"
    page = grocer.order_form("North", TUESDAY)({f"Send by mail: {TUESDAY}": True})
    assert "was not sent" in page.text and "mailbox full" in page.text and line(grocer)["state"] == "due"
    assert "does not work" in grocer.mail_through(free_port()).text
    assert "could not be reached" in grocer.order_form("North", TUESDAY)({f"Send by mail: {TUESDAY}": True}).text
    outbox.answer = None
    grocer.mail_through(outbox.port)
    grocer.order_form("North", TUESDAY)({f"Send by mail: {TUESDAY}": True})
    assert len(outbox.got) == 1 and "replaces" not in outbox.got[0].get_body().get_content()


def test_beyond_this_machine_nothing_goes_unencrypted(grocer, outbox, monkeypatch):
    grocer.change("North", "Milk", day(1), 12)
    monkeypatch.setattr("flows.workspace.day.mailing.is_loopback", lambda host: False)
    assert (
        "no encryption" in grocer.order_form("North", TUESDAY)({f"Send by mail: {TUESDAY}": True}).text
        and not outbox.got
    )


def test_an_order_that_is_taken_back_and_sent_again_says_what_it_replaces(grocer, outbox):
    grocer.order_form("North", TUESDAY)({"Milk, cases": "5", f"Send by mail: {TUESDAY}": True})
    browser.answer(grocer.web, grocer.order_form("North", TUESDAY)({f"Take it back: {TUESDAY}": True}), "Take it back")
    grocer.at(MONDAY, "15:30")
    question = grocer.order_form("North", TUESDAY)({"Milk, cases": "2", f"Send by mail: {TUESDAY}": True})
    assert "The cut-off, 15:00, has passed" in question.text and line(grocer)["changed_to"] == "30"
    browser.answer(grocer.web, question, "Send it anyway")
    assert "replaces our order 1" in outbox.got[1].get_body().get_content() and line(grocer)["placed"] == "12"


def test_the_printed_and_downloaded_order_has_cases_and_no_costs_and_an_estimate_has_none(grocer):
    page = grocer.order_form("North", TUESDAY)({"Milk, cases": "5", f"Print or download: {TUESDAY}": True})
    assert "=M-1 Milk 5 6 30 In all: 1 line, 5 cases." in browser.words(page.text) and line(grocer)["state"] == "due"
    book = load_workbook(io.BytesIO(grocer.web.get(f"/orders/order.xlsx?{page.url.query.decode()}").content))
    assert book.sheetnames == ["Order"] and [row[2:] for row in book.active.values][1:] == [
        ("=M-1", "Milk", 5, 30),
        (None, "Total", 5, 30),
    ]
    assert book.active["C2"].data_type == "s"
    later = grocer.web.get(
        "/orders/order.csv", params={"store": "North", "supplier": "Dairy", "on": day(1), "day": day(2)}
    )
    assert later.status_code == 409 and "estimate" in later.text


def test_a_forgotten_order_is_asked_about_and_the_next_makes_up_for_it(grocer):
    grocer.order_form("North", TUESDAY)({"Milk, cases": "1", f"Mark as placed: {TUESDAY}": True})
    grocer.night(day(1))
    grocer.change("North", "Milk", day(2), 60)
    grocer.night(day(2))
    before, wednesday = grocer.week(item="Milk")[3], "Dairy, for Wed 4 Mar"
    assert "Nobody marked the order from Dairy" in grocer.page("/today", store="North")
    grocer.order_form("North", wednesday)({f"It was never placed: {wednesday}": True})
    grocer.plan()
    assert grocer.week(item="Milk")[2] == 0 and grocer.week(item="Milk")[3] > before
    grocer.order_form("North", wednesday)({f"It was placed after all: {wednesday}": True})
    grocer.plan()
    assert (grocer.week(item="Milk")[2], grocer.week(item="Milk")[3]) == (60, before)


def test_terms_typed_on_the_page_shape_the_next_plan_and_a_shop_can_have_its_own(grocer):
    typed = {
        "min_value": "40",
        "delivery_days-tuesday": True,
        "delivery_days-friday": True,
        "order_days-monday": True,
        "order_days-wednesday": True,
    }
    grocer.form("/suppliers/edit", name="dairy")(typed)
    grocer.form("/suppliers/edit", name="Dairy", only="South")(min_value="0")
    assert "out of date" in grocer.page("/orders", store="North")
    grocer.plan()
    rows = [row for row in browser.rows(grocer.page("/week/purchase_orders.csv")) if row["supplier"] == "Dairy"]
    assert {(row["order_date"], row["arrival_date"]) for row in rows} <= {
        (str(day(0)), str(day(1))),
        (str(day(2)), str(day(4))),
        (str(day(7)), str(day(8))),
    }
    costs = {store: [float(row["cost"]) for row in rows if row["store"] == store] for store in ("North", "South")}
    assert min(costs["North"]) >= 40 > min(costs["South"]) and "minimum of 40.00" in grocer.page(
        "/orders", store="North"
    )
    assert "nothing new" in grocer.take(suppliers=grocer.page("/export/suppliers.csv"))
    assert (
        "one mail address" in grocer.form("/suppliers/edit", name="Dairy")(email="a@b.example\nBcc: c@d.example").text
    )


def test_the_mail_password_is_never_shown_nor_sent_to_another_server(bakery, outbox):
    bakery.form("/suppliers", "/suppliers/mail")(
        mail_from="shop@shop.example", mail_server=f"127.0.0.1:{free_port()}", mail_password="hunter2"
    )
    assert "hunter2" not in bakery.page("/suppliers") + bakery.page("/export/history.csv")
    assert (bakery.root / "sellby.toml").stat().st_mode & 0o077 == 0
    assert "The server answers" in bakery.mail_through(outbox.port).text
    assert '\nmail_password = "hunter2"' not in (bakery.root / "sellby.toml").read_text()


def test_a_placed_order_keeps_its_supplier_and_its_pack(grocer):
    grocer.order_form("North", TUESDAY)({"Milk, cases": "5"}, do="place")
    grocer.terms("Milk", supplier="Baker", case_pack="12", sku="other")
    assert (line(grocer)["supplier"], line(grocer)["sku"], line(grocer, when=2)["supplier"]) == (
        "Dairy",
        "'=M-1",
        "Baker",
    )
    assert "Milk 5 cases of 6" in browser.words(grocer.page("/orders", store="North"))


def test_a_new_pack_neither_changes_what_was_typed_nor_sends_part_of_a_case(grocer, outbox):
    grocer.change("North", "Milk", day(1), 36)
    stale = grocer.order_form("North", TUESDAY)
    grocer.terms("Milk", case_pack="5")
    assert stale({"Milk, cases": "7"}, do="send").status_code == 422 and line(grocer)["changed_to"] == "36"
    question = grocer.order_form("North", TUESDAY)(do="send")
    assert "no whole number of cases" in question.text
    browser.answer(grocer.web, question, "anyway")
    assert "In all: 1 line, 36 single units." in outbox.got[0].get_body().get_content()


def test_a_mailed_order_that_is_taken_back_stays_on_today_until_it_is_cancelled(grocer, outbox):
    grocer.order_form("North", TUESDAY)({"Milk, cases": "5"}, do="send")
    grocer.order_form("North", TUESDAY)(do="take-back", sure="1")
    assert "Dairy still has a mailed order" in grocer.page("/today", store="North")
    grocer.order_form("North", TUESDAY)({"Milk, cases": "0"}, do="send")
    assert (
        outbox.got[1]["Subject"].startswith("Cancelled")
        and "replaces our order 1" in outbox.got[1].get_body().get_content()
    )
    assert "still has" not in grocer.page("/today", store="North") and line(grocer)["placed"] == "0"


def test_a_suppliers_terms_are_still_for_all_once_the_only_shop_has_a_name(tmp_path):
    shop = Bakery.made(tmp_path, stores=[""])
    shop.form("/suppliers/edit")(name="Dairy", min_value="40")
    shop.run("rename", "--store", "", "Corner")
    shop.form("/suppliers/edit", name="Dairy")(cutoff="15:00")
    assert [(row.get("store"), row["min_value"], row["cutoff"]) for row in shop.sheet("suppliers")] == [
        (None, "40", "15:00")
    ]


def test_a_bought_item_with_no_order_is_not_topped_up(grocer):
    grocer.form("/suppliers/edit", name="Baker")(cutoff="12:00")
    grocer.change("North", "Tart", day(1), 0)
    grocer.night(day(1))
    grocer.plan()
    grocer.change("North", "Tart", day(2), 0)
    grocer.night(day(2))
    assert "Tart" not in grocer.page("/counter", store="North")


def test_a_merge_or_a_closure_after_an_order_is_said_once_on_orders(grocer):
    grocer.terms("Bun", supplier="Baker", lead_days="1")
    grocer.plan()
    grocer.order_form("North", "Baker, for Tue 3 Mar")(do="place")
    grocer.calendar("closed", day(1), store="North")
    assert grocer.page("/orders", store="North").count("Cancel that order with Baker") == 1
    grocer.order_form("South", "Baker, for Tue 3 Mar")(do="place")
    grocer.terms("Tart", same_as="Bun")
    assert "Tart as a line of its own" in grocer.page("/orders", store="South")


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
@pytest.mark.parametrize("from_the_start", [False, True])
def test_over_tls_a_mail_needs_a_trusted_certificate_and_the_password(grocer, tmp_path, monkeypatch, from_the_start):
    def send():
        return grocer.order_form("North", TUESDAY)({"Milk, cases": "5"}, do="send").text

    monkeypatch.setattr("flows.workspace.day.mailing.is_loopback", lambda host: False)
    with smtp_with_tls(tmp_path, from_the_start=from_the_start) as secure:
        if from_the_start:
            monkeypatch.setattr("flows.workspace.day.mailing.TLS_PORT", secure.port)
        grocer.mail_through(secure.port)
        monkeypatch.setenv("SELLBY_MAIL_PASSWORD", "wrong")
        assert "certificate verify failed" in send()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        assert "did not take the user and password" in send() and not secure.got
        monkeypatch.setenv("SELLBY_MAIL_PASSWORD", secure.password)
        assert "was sent to" in send() and len(secure.got) == 1
