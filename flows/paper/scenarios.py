"""The paper's magazine, and its 729 scenarios of demand."""

from itertools import product

from fitting.distributions import Parametric
from flows.terms.scenario import stated
from planner.batch import Problem
from planner.terms import Constraints, Costs

SCENARIOS = list(product([(mean, mean / k) for mean in (30, 20, 10) for k in (3, 6, 9)], repeat=3))
SHORTAGE_COSTS = (60, 0)


def scenario(number: int, margin: float = 60, loss: float = 59, shortage: float = 60, fee: float = 50) -> Problem:
    """The paper's magazine, which costs 60. Scenarios count from 1."""
    periods = [Parametric("normal", period) for period in SCENARIOS[number - 1]]
    return stated(periods, Costs(60 + margin, 60, 60 - loss, shortage, fee), Constraints())
