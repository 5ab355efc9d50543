from itertools import product

import pytest

from flows.workspace.sales.files import sales_files
from sellby.web import signin


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("other.example", 400), ("127.0.0.1.other.example", 400), ("", 400)],
)
def test_only_its_own_host_names_are_answered(web, host, status):
    assert web.get("/sales", headers={"Host": host}).status_code == status


def test_on_a_network_its_addresses_and_listed_names_are_answered_too(visit):
    web = visit(host="0.0.0.0", password="open sesame", allowed_hosts=["orders.example"])
    hosts = ("192.0.2.7:8000", "Orders.example", "other.example")
    assert [web.get("/sign-in", headers={"Host": host}).status_code for host in hosts] == [200, 200, 400]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:9000"},
        {"Origin": "null"},
        {"Referer": "http://other.example/page"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_post_from_another_site_is_refused(web, shop, headers):
    assert web.post("/costs", data={"share": "90"}, headers=headers).status_code == 403
    assert shop.settings().cost_ratio == 0.4


def test_an_oversize_upload_is_refused_whether_or_not_it_declares_its_size(visit, shop, till):
    web, content = visit(max_upload_mb=0.01), till(days=100)
    declared = web.post("/sales", files={"files": ("big.csv", content)})
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="big.csv"\r\n\r\n'
    kind = {"Content-Type": "multipart/form-data; boundary=x"}
    undeclared = web.post("/sales", content=iter([head, content, b"\r\n--x--\r\n"]), headers=kind)
    for response in (declared, undeclared):
        assert response.status_code == 413 and "limit of 0.01 MB" in response.text
    assert len(sales_files(shop)) == 1


def test_an_uploaded_name_is_neither_a_path_nor_markup(web, shop, tmp_path, till):
    page = web.post("/sales", files={"files": ("../../<img src=x>é.csv", till("2024-01-15", 1))})
    assert "&lt;img src=x&gt;é.csv" in page.text and "<img" not in page.text
    assert not list(tmp_path.rglob("*img*"))
    download = web.get(f"/sales/{sales_files(shop)[1].id}/download")
    assert download.content == till("2024-01-15", 1) and "<" not in download.headers["Content-Disposition"]


@pytest.mark.parametrize("path", ["/runs/%2E%2E/sellby.toml", "/static/%2E%2E/app.py", "/sales/index.json", "/docs"])
def test_nothing_else_is_served(web, path):
    assert web.get(path).status_code == 404


def test_the_password_guards_every_page(visit, shop, monkeypatch):
    monkeypatch.setattr(signin, "PAUSE", 0)
    web = visit(password="sésame")
    for path in ("/", "/sales", "/costs/items.xlsx", "/runs/latest/orders.xlsx", "/counter"):
        assert web.get(path).url.path == "/sign-in"
    assert web.post("/costs", data={"share": "90"}).url.path == "/sign-in" and shop.settings().cost_ratio == 0.4
    assert web.get("/", headers={"Cookie": "sellby-8000=9999999999.00"}).url.path == "/sign-in"
    assert web.post("/sign-in", data={"password": "sesame"}).status_code == 401
    assert web.post("/sign-in", data={"password": "sésame", "then": "/counter"}).url.path == "/counter"
    assert web.post("/sign-in", data={"password": "sésame", "then": "//other.example"}).url == "http://127.0.0.1:8000/"
    web.post("/sign-out")
    assert web.get("/sales").url.path == "/sign-in"


def test_every_route_has_the_guards(visit):
    web = visit(password="open sesame")
    routes = web.app.openapi()["paths"]
    assert {"/close", "/calendar", "/items", "/settings", "/savings", "/week"} <= set(routes)
    for path, methods in routes.items():
        for method in methods if path not in ("/sign-in", "/static/page.css", "/upload") else ():
            assert web.request(method, path, follow_redirects=False).headers["Location"].startswith("/sign-in")
            assert web.request(method, path, headers={"Host": "other.example"}).status_code == 400
        assert web.post(path, headers={"Origin": "http://other.example"}).status_code == 403


@pytest.mark.journey
@pytest.mark.parametrize("has_plan", [False, True])
def test_no_route_fails_on_an_empty_or_odd_request(web, night, has_plan, monkeypatch):
    monkeypatch.setattr("sellby.web.jobs.Job.start", lambda *given: False)
    if has_plan:
        night()
    names = "store item from day month page round only show find for of undo go-to remove answer-1 country".split()
    for path, methods in web.app.openapi()["paths"].items():
        for method, text in product(methods, ("", "9999-12-31", "0001-01", "\0²")):
            odd = dict.fromkeys(names, text)
            for given in (odd, {name: text for name in names if name not in ("store", "only", "of")}):
                answer = web.request(method, path, params=given, data=given if method == "post" else None)
                assert answer.status_code < 500, (path, text)
