import re
import subprocess
import sys

import pytest
from fastapi.testclient import TestClient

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
