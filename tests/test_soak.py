import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.journey


def test_a_week_of_kills_loses_nothing(mail, database):
    """The soak starts servers of its own; the fixtures only skip it where they are not installed."""
    command = [sys.executable, "-m", "tests.soak", "7", "--seed", "3"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["entries"] >= 15
