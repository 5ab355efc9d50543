"""Timing, memory and seeded data for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

SELLBY = str(Path(sys.executable).with_name("sellby"))
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.1, 1.5, 0.9])


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of all its processes together
    output: str
    processor: float  # seconds, of all its processes together


def run(*command: object, watch: bool = True) -> Run:
    """Run a whole command. `watch` samples its memory, at the cost of timing it only to a twentieth of a second."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, peak, before = time.perf_counter(), 0, os.times()
        process = psutil.Popen([str(part) for part in command], stdout=output, stderr=errors)
        while watch and process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.05)
        status, seconds = process.wait(), time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise subprocess.SubprocessError(f"{command} failed:\n{errors.read()}")
        used = sum(os.times()[2:4]) - sum(before[2:4])
        return Run(seconds, peak / 1e6, output.read(), used)


def chain_sales(series: int, days: int, seed: int = 0) -> np.ndarray:
    """Synthetic units by [day, period, series].

    Items run from about 2 to 100 a day, with weekdays and drift. A third share a busy-day factor between periods.
    """
    rng = np.random.default_rng(seed)
    level = rng.lognormal(2.7, 0.9, series) * np.resize(WEEK, days)[:, None]
    level *= 1 + rng.normal(0, 0.15, series) * np.linspace(-1, 1, days)[:, None]
    level *= np.where(np.arange(series) % 3 == 0, rng.gamma(12, 1 / 12, (days, series)), 1)
    return rng.poisson(level[:, None] * np.array([0.45, 0.35, 0.2])[:, None] * rng.gamma(20, 1 / 20, (days, 3, series)))


def moments(days: int) -> list[pd.Timestamp]:
    """By day and period."""
    dates = pd.date_range(end="2025-12-31", periods=days)
    return [day + pd.Timedelta(f"{clock}:00") for day in dates for clock in ("08:30", "11:30", "15:30")]


def write_chain(path: Path, series: int, days: int, items: int = 100) -> Path:
    """Stores of so many items, with a row for each of three periods."""
    names = [f",store {index // items},item {index % items}," for index in range(series)]
    with path.open("w") as file:
        file.write("timestamp,store,item,quantity\n")
        for moment, units in zip(moments(days), chain_sales(series, days).reshape(-1, series), strict=True):
            when = str(moment)
            file.writelines(f"{when}{name}{count}\n" for name, count in zip(names, units.tolist(), strict=True))
    return path


def write_totals(path: Path, items: int, days: int, mean: float) -> Path:
    """Synthetic daily totals of one store, with weekdays."""
    rng = np.random.default_rng(0)
    sales = rng.poisson(mean * np.resize(WEEK, days)[:, None] * rng.gamma(30, 1 / 30, (days, items)))
    dates = pd.date_range(end="2025-12-31", periods=days).repeat(items)
    names = np.tile(np.char.mod("item %d", np.arange(items)), days)
    pd.DataFrame({"date": dates, "item": names, "quantity": sales.ravel()}).to_csv(path, index=False)
    return path
