import shutil
from pathlib import Path

import pytest

from tests.living import machine
from tests.living.bakery import MONDAY, Bakery


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each test here lives through days of a workspace, so each is a journey."""
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.journey)


@pytest.fixture(autouse=True)
def own_clock(monkeypatch):
    monkeypatch.setenv("SELLBY_NOW", "")


@pytest.fixture(scope="session")
def first_monday(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SELLBY_NOW", "")
        patch.delenv("SELLBY_NOTIFY", raising=False)
        return machine.first_monday(tmp_path_factory.mktemp("monday"))


@pytest.fixture
def bakery(first_monday, tmp_path):
    """North and South at 07:00 on Monday, with a plan. Buns and tarts last a day; milk keeps, with a day of lead."""
    shop = Bakery(tmp_path)
    shutil.copytree(first_monday, shop.root, symlinks=True)
    shop.at(MONDAY, "07:00")
    return shop
