"""Playing goods that keep against the sales that came. Each method has a shelf of its own, which starts empty."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from flows.history.past_cycles import PastCycle, Place
from flows.planning.kept import Kept, KeptForecast, solve_problems
from flows.planning.replay import Played, chances_below
from flows.terms.options import PlanOptions
from planner.keeping.plan import KeptProblem, blind_order
from planner.keeping.shelf import Shelf, trade
from planner.rule import Outcome, settle, settle_day, tidy
from planner.terms import Keeping

LONGEST_WAIT = 62  # days by which a closure can bring an order forward; older shelves are forgotten


class _Stock:
    """One item under one method: each morning's shelf and delivery."""

    def __init__(self, keeping: Keeping) -> None:
        self.keeping, self.empty = keeping, Shelf.of(np.zeros(keeping.shelf_life - 1))
        self.mornings: dict[date, Shelf] = {}
        self.arrived: dict[date, float] = {}

    def problem(self, item: KeptForecast) -> KeptProblem:
        """The item's problem, as it stood when the order was placed."""
        days = [day.start for day in item.terms.days]
        batches = [float(units) for units in self.mornings.get(days[0], self.empty).batches]
        due = [self.arrived.get(day, 0) for day in days]
        return KeptProblem(item.ahead, batches, due, item.terms.preordered, item.inputs.trial)

    def play(self, past: PastCycle, bought: float) -> Outcome:
        day, demand, costs = past.place[2], sum(past.demands), past.costs
        newest = demand * self.keeping.newest_first
        if demand % 1 == 0:
            newest = round(newest)
        sold, wasted, shelf = trade(self.mornings.get(day, self.empty), *map(np.array, (bought, demand, newest)))
        self.arrived[day], self.mornings[day + timedelta(1)] = bought, shelf
        self.mornings.pop(day - timedelta(self.keeping.lead_days + LONGEST_WAIT), None)
        return settle_day(
            costs,
            demand=demand,
            bought=bought,
            sold=float(sold),
            wasted=float(wasted),
            orders=int(bought > 0),
            carried=float(shelf.on_hand),
            holding_cost=self.keeping.holding_cost,
        )

    def before_trade(self, day: date) -> float:
        return float(self.mornings.get(day, self.empty).on_hand)


class KeptReplay:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._stocks: dict[int, dict[str, _Stock]] = defaultdict(dict)
        self.shelves: dict[int, float] = {}  # by series: what the recommended policy last had on sale

    def _stock(self, past: PastCycle, method: str) -> _Stock:
        assert past.keeping is not None
        stocks = self._stocks[past.series]
        return stocks.get(method) or stocks.setdefault(method, _Stock(past.keeping))

    def plan(self, day: Sequence[PastCycle], chosen: Mapping[Place, KeptForecast], options: PlanOptions) -> list[Kept]:
        """One day's deliveries. The days must be played in order, since each needs the stock that the last left."""
        due = [(past, chosen[past.place]) for past in day if past.place in chosen]
        problems = [self._stock(past, "optimal").problem(item) for past, item in due]
        return solve_problems([item for _, item in due], problems, options)

    def play(
        self, day: Sequence[PastCycle], planned: Sequence[Kept], paper: Mapping[Place, KeptForecast]
    ) -> Iterator[Played]:
        """Every method, on one day."""
        plans = {item.name: item for item in planned}
        for past in day:
            yield from self._methods(past, plans.get(past.place[:2]), paper.get(past.place))

    def _methods(self, past: PastCycle, chosen: Kept | None, paper: KeptForecast | None) -> list[Played]:
        """A closed day has rows only if something came, expired or cost money to hold."""
        demand, below = tidy(sum(past.demands)), None
        blind, on_paper = (blind_order(item.ahead, self._seed) if item else 0 for item in (chosen, paper))
        solution = chosen and chosen.solution
        best = solution.first.quantity if solution else 0
        if chosen and past.open:
            arrives = (past.place[2] - chosen.terms.days[0].start).days
            below = chances_below(chosen.ahead.cdfs[arrives], demand / chosen.ahead.goods.step)
        self.shelves[past.series] = self._stock(past, "optimal").before_trade(past.place[2]) + best
        orders = {"single": blind, "sellout": blind, "optimal": best, "paper": on_paper, "last4": past.last4}
        rows = []
        for method, order in orders.items():
            row = Played(*past.place, method, demand, order, self._stock(past, method).play(past, order))
            rows.append(
                row._replace(promised=solution.share_of_profit, below=below)
                if solution and method == "optimal"
                else row
            )
        perfect = settle(past.costs, demand=demand, bought=demand, sold=demand, orders=0)
        rows.append(Played(*past.place, "hindsight", demand, demand, perfect))
        return rows if past.open or any(row.outcome.bought or row.outcome.profit for row in rows) else []
