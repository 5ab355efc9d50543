import re

from flows.workspace.sales.files import sales_files
from tests import servers


def test_a_token_is_shown_once_and_opens_only_the_upload(web, visit, shop, form, till):
    page = form("/settings/feed?kind=upload")(name="Script")
    token = re.search(r"Bearer ([\w-]+)", page.text)[1]
    assert token not in shop.config.read_text() + web.get("/settings/feed?name=Script").text
    script, bearer = visit(password="open sesame", max_upload_mb=0.01), {"Authorization": f"Bearer {token}"}
    for headers in ({}, {"Authorization": f"Bearer {token}x"}, {"Authorization": "Bearer open sesame"}):
        assert script.post("/upload", content=till("2024-01-15", 1), headers=headers).status_code == 401
    assert script.get("/sales", headers=bearer).url.path == "/sign-in" and len(sales_files(shop)) == 1

    as_form = script.post("/upload", files={"file": ("monday.csv", till("2024-01-15", 1))}, headers=bearer)
    as_body = script.put("/upload?name=again.csv", content=till("2024-01-15", 1), headers=bearer)
    assert [answer.json()["files"][0]["new"] for answer in (as_form, as_body)] == [True, False]
    statuses = [
        script.post("/upload", content=body, headers=bearer).status_code for body in (b"", b"junk", till(days=100))
    ]
    assert statuses == [400, 422, 413] and sales_files(shop)[1].feed == "Script"

    form("/settings/feed?name=Script")(renew="1")
    assert script.get("/upload", headers=bearer).status_code == 401


def test_a_mailbox_is_set_up_and_tested_and_its_password_goes_nowhere_else(web, shop, form, mail, till, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(mail.ca_file))
    mail.deliver("page", {"monday.csv": till("2024-01-15", 1)})
    typed = {"name": "Till", "host": "127.0.0.1", "port": str(mail.port), "user": "page", "senders": servers.TILL}
    page = form("/settings/feed?kind=mail")(typed, password="hunter3")
    assert "the test failed" in page.text
    page = form(page, "/settings/feed")(password=servers.PASSWORD)
    assert "It works" in page.text and "hunter" not in page.text and shop.config.stat().st_mode & 0o077 == 0
    assert "It works" in web.post("/settings/feed?name=Till").text
    assert "type the password again" in form("/settings/feed?name=Till")(port=str(servers.free_port())).text

    form("/settings")(case_pack="6", top_up_items="", currency="EUR")
    assert (shop.settings().case_pack, shop.settings().feed[0].port) == (6, mail.port)
    form("/settings/feed?name=Till")(remove="1")
    assert (
        not shop.settings().feed
        and "hunter" not in shop.config.read_text()
        and "# The shelf life" in shop.config.read_text()
    )


def test_a_query_is_set_up_and_tested(shop, form, database):
    connection, feed = database.with_sales("page")
    connection.execute("INSERT INTO sales VALUES (now(), 'Bun', 7, 2)")
    page = form("/settings/feed?kind=sql")(name="Office", url=feed["url"], query=feed["query"])
    assert "1 row and 7 units" in page.text and "hunter2" not in page.text and len(sales_files(shop)) == 1
