"""What `study` writes and prints."""

from pathlib import Path
from typing import NamedTuple, cast

from markupsafe import Markup

from flows.paper import published
from flows.reports.charts import comparison
from flows.reports.files import Cell, Table, staged, write_csv
from flows.reports.pages import render
from flows.reports.words import columns
from flows.text.phrases import money

TABLE_3_ROWS = 2  # scenario 8, with one order and with two


class Study(NamedTuple):
    runs: int
    scenarios: Table
    means: Table
    by_order_count: Table  # tables 3 and 4
    table_5: Table
    figure_4: Table


def _shown(table: Table) -> list[list[str]]:
    def cell(value: Cell) -> str:
        if value is None:
            return ""
        return money(value) if isinstance(value, float) else str(value)

    return [[name.replace("_", " ") for name in table.columns], *([cell(value) for value in row] for row in table.rows)]


def _tables(study: Study) -> dict[str, tuple[str, str, Table]]:
    """By file: the heading, what the table shows, and the table."""
    names, rows = study.by_order_count.columns, study.by_order_count.rows
    simulated = f"The sellout policy over {study.runs:,} simulated cycles; the paper ran {published.RUNS:,}."
    conditional = "More orders mean a busier cycle, so the higher profits are not the gain from reordering."
    return {
        "summary": ("Mean of the 729 scenarios", "Exact expected profits.", study.means),
        "table_3": ("Table 3", f"{simulated} {conditional}", Table(names, rows[:TABLE_3_ROWS])),
        "table_4": ("Table 4", simulated, Table(names, rows[TABLE_3_ROWS:])),
        "table_5": ("Table 5", "The single order as each cost varies. Our profits are exact.", study.table_5),
        "figure_4": ("Figure 4, as a table", simulated, study.figure_4),
    }


def _figure_4(units: Table) -> Markup:
    names = "One order", "One order, published", "Two orders", "Two orders, published"
    scenarios, shortage_costs, *figures = zip(*units.rows, strict=True)
    labels = [f"No. {number}, Cs {cost}" for number, cost in zip(scenarios, shortage_costs, strict=True)]
    title = "Figure 4. Units bought, by scenario and shortage cost"
    return comparison(title, labels, dict(zip(names, figures, strict=True)))


def _figure_5(by_order_count: Table) -> Markup:
    profits = {tuple(row[:3]): cast(tuple[float | None, float], row[-2:]) for row in by_order_count.rows}
    cases = [(number, shortage) for number, shortage, orders in profits if orders == 3]
    series = {}
    for orders, name in enumerate(("One order", "Two", "Three"), 1):
        series[name], series[f"{name}, published"] = zip(*(profits[*case, orders] for case in cases), strict=True)
    title = "Figure 5. Mean profit by the number of orders placed, with no shortage cost"
    return comparison(title, [f"No. {number}" for number, _ in cases], series)


def _conclusion(study: Study) -> str:
    gains = {policy: cast(float, gain) for policy, shortage_cost, _, gain in study.means.rows if not shortage_cost}
    return (
        f"Over the paper's 729 scenarios, with no shortage cost, the best schedule earns {gains['optimal']:.1f}% more"
        f" than a single order. The paper's own rule, to reorder when sold out, earns {gains['sellout']:.1f}% more."
    )


def summary(study: Study) -> str:
    return "\n\n".join(f"{title}. {about}\n{columns(_shown(table))}" for title, about, table in _tables(study).values())


def write_study(study: Study, out: Path) -> None:
    tables, figures = (
        _tables(study),
        {"figure_4": _figure_4(study.figure_4), "figure_5": _figure_5(study.by_order_count)},
    )
    with staged(out) as folder:
        write_csv(folder / "scenarios.csv", study.scenarios)
        for name, (_, _, table) in tables.items():
            write_csv(folder / f"{name}.csv", table)
        for name, figure in figures.items():
            (folder / f"{name}.svg").write_text(figure, encoding="utf-8")
        render(
            folder / "study.html",
            "tables.html",
            title="The paper's study",
            conclusion=_conclusion(study),
            opening=["Our figures beside those of Huang, Chang and Ding (2019), doi 10.4995/ijpme.2019.10745."],
            warnings=[],
            tables=[(heading, about, _shown(table)) for heading, about, table in tables.values()],
            charts=figures.values(),
        )
