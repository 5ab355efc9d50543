import csv
import os
import time

import pytest


@pytest.fixture
def drop(shop):
    """Put a file in the inbox as if some seconds ago."""

    def put(name, content, age=60):
        path = shop.inbox / name
        path.write_bytes(content)
        os.utime(path, (time.time() - age,) * 2)
        return path

    return put


@pytest.fixture
def table():
    return lambda path: list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
