import doctest
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

import sellby

ROOT = Path(__file__).parents[2]


def python(code, folder):
    environment = os.environ | {"PYTHONSAFEPATH": ""}
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment, text=True).split()


def test_the_examples_in_the_docs(monkeypatch, tmp_path):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "python.md").read_text("utf-8").replace("```", "")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0))
    assert (result.failed, result.attempted > 10) == (0, True)


def test_simulating_a_rule_run_by_run_agrees_with_solving_it():
    demand, costs = [stats.poisson(9), stats.norm(12, 4)], sellby.Costs(4, 1.5, order_cost=1)
    solution = sellby.solve(demand, costs, sellby.Constraints(case_pack=2), runs=3000)
    cycles = sellby.simulate(solution, "optimal", demand, costs, runs=3000)
    assert cycles.profit.mean() == pytest.approx(solution.policies["optimal"].simulation.mean_profit)


@pytest.mark.journey
def test_the_api_loads_no_prefect_and_imports_run_one_way(tmp_path):
    assert "prefect" not in python("import sys, sellby; sellby.plan; print(*sys.modules)", tmp_path)
    for package, module, other in (("planner", "plan", "fitting"), ("fitting", "additivity", "planner")):
        assert not {"flows", "sellby", "pandas", other} & set(
            python(f"import sys, {package}.{module}; print(*sys.modules)", tmp_path)
        )


@pytest.mark.parametrize("imports", ["sellby, flows.mine", "flows.mine, sellby"])
def test_a_flows_package_of_the_users_own_gets_along_with_ours(tmp_path, imports):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").touch()
    (tmp_path / "flows" / "mine.py").write_text("NAME = 'mine'")
    assert python(f"import {imports}; print(flows.mine.NAME, sellby.plan.__name__)", tmp_path) == ["mine", "plan"]


def test_certain_demand_is_a_number_and_a_broken_distribution_is_refused():
    costs = sellby.Costs(3, 1, order_cost=1)
    assert sellby.solve([10, 0, 5], costs).policies["optimal"].expected_profit == pytest.approx(29)
    with pytest.raises(ValueError, match="period 2's distribution"):
        sellby.solve([10, stats.norm(5, -1)], costs)
