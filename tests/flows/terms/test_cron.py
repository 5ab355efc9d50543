import asyncio
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

import flows.engine.prefect_env  # noqa: F401
from flows.terms.cron import check_cron, last_slot, next_slot
from flows.terms.settings import load

# isort: split
from prefect.server.schemas.schedules import CronSchedule

LINES = [
    "0 3 * * TUE-SUN",
    "@daily",
    "0 3 * * L5",
    "0 3 */2 * 1",
    "30 2 * * *",
    "0 3 L * *",
    "0 3 * * * 30",
    "0 * * * *",
]


@pytest.mark.parametrize("start", ["2025-03-28 12:00", "2025-10-24 12:00"])
@pytest.mark.parametrize("line", LINES)
def test_a_line_names_the_times_at_which_prefect_fires_it_also_as_the_clocks_change(line, start):
    moment = datetime.fromisoformat(f"{start}:01").replace(tzinfo=ZoneInfo("Europe/Paris"))
    for fired in asyncio.run(CronSchedule(cron=line, timezone="Europe/Paris").get_dates(n=50, start=moment)):
        moment = next_slot(check_cron(line), moment)
        assert moment.timestamp() == fired.timestamp() == last_slot(line, moment.replace(microsecond=5)).timestamp()


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("0 3 * * 5L", "L5"),
        ("0 3 30 2 *", "such as"),
        ("R 3 * * *", "such as"),
        ("3", "such as"),
        ("0 3 15W * *", "such as"),
        ("0 3 * * 7 30", "such as"),
    ],
)
def test_a_line_that_prefect_would_never_fire_is_refused(line, said):
    with pytest.raises(ValueError, match=said):
        check_cron(line)


def test_a_stored_last_friday_still_opens(tmp_path):
    (tmp_path / "sellby.toml").write_text('cron = "0 3 * * 5L"')
    assert next_slot(load(tmp_path / "sellby.toml").cron, datetime(2025, 1, 1, tzinfo=UTC)).day == 31
