import pytest

from flows.workspace.processes import PrefectServer


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API URL of one real Prefect server on loopback, with a home of its own."""
    home = tmp_path_factory.mktemp("prefect")
    quick = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1"}
    server = PrefectServer(home, home / "server.log", quick)
    try:
        assert server.wait_until_up(), server.log.read_text()
        yield server.url
    finally:
        server.stop()
