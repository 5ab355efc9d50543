import io
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from fastapi.testclient import TestClient

from flows.nightly import run_workspace
from flows.workspace.sales.files import sales_files, withdraw
from flows.workspace.sales.intake import keep
from sellby.web.app import create_app
from sellby.web.shop import Shop


@pytest.fixture
def visit(shop):
    """Gives a client of the app, which needs no socket, with any serving settings changed."""

    def client(**serving):
        return TestClient(create_app(Shop(shop, shop.settings().changed(serving))), "http://127.0.0.1:8000")

    return client


@pytest.fixture
def web(visit):
    return visit()


class Form(HTMLParser):
    """What a browser would post from a page's form, and each field's name by its label."""

    def __init__(self, html, action):
        super().__init__()
        self.wanted, self.inside, self.values, self.labels = action, False, {}, {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag == "form":
            self.inside = own.get("method") == "post" and own["action"].partition("?")[0] == self.wanted
            self.action = own["action"] if self.inside else getattr(self, "action", None)
        elif self.inside and tag == "select":
            self.select = own["name"]
        elif self.inside and tag == "option" and hasattr(self, "select"):
            if "selected" in own or self.select not in self.values:
                self.values[self.select] = own["value"]
        elif self.inside and tag in ("input", "button") and "name" in own:
            self.labels[own.get("aria-label")] = own["name"], own.get("value", "on")
            if tag == "input" and (own.get("type") not in ("checkbox", "radio") or "checked" in own):
                self.values[own["name"]] = own.get("value", "on" if own.get("type") == "checkbox" else "")

    def handle_endtag(self, tag):
        self.inside &= tag != "form"


@pytest.fixture
def form(web):
    """Opens a page, and gives a function that posts its form. Fields go by label or name; True presses or ticks."""

    def opened(path, action=None):
        html = web.get(path).text if isinstance(path, str) else path.text
        found = Form(html, action or path.partition("?")[0])

        def send(typed=(), **named):
            values = dict(found.values)
            for field, text in (dict(typed) | named).items():
                name, own = found.labels.get(field, (field, "on"))
                values[name] = own if text is True else text
            return web.post(found.action, data={name: text for name, text in values.items() if text is not None})

        send.shown = lambda field: found.values[found.labels.get(field, (field,))[0]]
        return send

    return opened


@pytest.fixture
def night(shop):
    """A nightly run, after any new sales have come in."""

    def run(sales=None):
        if sales:
            keep(shop, io.BytesIO(sales), "export.csv", shop.settings())
        return run_workspace(shop, "schedule")

    return run


@pytest.fixture
def chain(shop, till):
    """The workspace, with two shops in place of its one."""
    withdraw(shop, sales_files(shop)[0].id)
    for store, buns in (("North", (20, 12, 8)), ("South", (5, 3, 2))):
        export = till(sold={"Bun": buns, "Tart": (3, 2, 1), "Slicing fee": (1, 1, 1)})
        keep(shop, io.BytesIO(export), f"{store}.csv", shop.settings(), {"store": store})
    return shop


@pytest.fixture
def serve(tmp_path, until, monkeypatch):
    """Starts `sellby serve` from a folder with a `flows` package of its own. Gives the process, with its `url`."""
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('the wrong flows')")
    for name in ("PREFECT_API_URL", "PYTHONSAFEPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    started = []

    def start(workspace, *flags):
        log = tmp_path / f"serve-{len(started)}.log"
        with log.open("wb") as output:
            command = [sys.executable, "-m", "sellby", "serve", workspace.root, "--port", "0", *flags]
            process = subprocess.Popen(command, cwd=tmp_path, stdout=output, stderr=output)
        started.append(process)
        until(lambda: "next scheduled run" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        process.url, process.log = re.search(r"Open (\S+)", log.read_text())[1], log
        return process

    yield start
    for process in started:
        process.terminate()
        process.wait(60)
