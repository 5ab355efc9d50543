"""The paper's experiment, run again: 729 scenarios under three policies, and its tables 3-5 and figures 4-5."""

from pathlib import Path

from flows.engine.runner import Runner
from flows.paper import tables
from flows.paper.report import Study, write_study


def run_study(out: Path, runner: Runner, *, runs: int, seed: int) -> Study:
    scenarios = runner.step("scenarios", tables.all_scenarios)
    by_order_count = runner.step("tables 3 and 4", tables.tables_3_4, runs, seed)
    table_5 = runner.step("table 5", tables.table_5)
    figure_4 = runner.step("figure 4", tables.figure_4, runs, seed)
    study = Study(runs, scenarios, tables.means(scenarios), by_order_count, table_5, figure_4)
    runner.step("report", write_study, study, out)
    return study
