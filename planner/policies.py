"""The ordering policies. Each turns a batch into an order table; a new one is a new entry in POLICIES."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from planner.batch import Batch
from planner.induction import Solved, backward, forward


class Solver:
    """Solves one batch, each policy at most once."""

    def __init__(self, batch: Batch, like: "Solver | None" = None) -> None:
        """`like` has the same demand and nearly the same costs, so its `better_beliefs` serve here too."""
        self.batch, self.like = batch, like
        self._solved: dict[str, Solved] = {}

    def __getitem__(self, policy: str) -> Solved:
        if policy not in self._solved:
            self._solved[policy] = POLICIES[policy](self)
        return self._solved[policy]

    @cached_property
    def first_pass(self) -> Solved:
        return backward(self.batch)

    @cached_property
    def beliefs(self) -> np.ndarray:
        """[period, item, state]: how likely each state of a joint model is, given that the first pass orders."""
        ordering = forward(self.batch, self.first_pass.table).ordering + 1e-6 * self.batch.weights
        return ordering / ordering.sum(-1, keepdims=True)

    @cached_property
    def second_pass(self) -> Solved:
        return backward(self.batch, beliefs=self.beliefs)

    @cached_property
    def better_beliefs(self) -> np.ndarray:
        """The beliefs of whichever pass earns each item more."""
        return np.where((self.second_pass.profit > self.first_pass.profit)[:, None], self.beliefs, self.batch.weights)

    @cached_property
    def fractiles(self) -> tuple[np.ndarray, np.ndarray]:
        """For stock arriving in each [period, item]: Q_j (eq. 6), and Tπ_j (eq. 5) before the order's own cost.

        Tπ is concave in Q, so with no constraints its first maximum is the critical fractile of Y_t.
        """
        batch, sizes = self.batch, self.batch.shape.sizes
        to_come = batch.mean[::-1].cumsum(0)[::-1]
        profit = batch.worth[:, None] * batch.sold_to_end[..., sizes] - batch.loss[:, None] * sizes
        best = (profit >= profit.max(-1, keepdims=True) - batch.tolerance[:, None]).argmax(-1)
        return sizes[best], np.take_along_axis(profit, best[..., None], -1)[..., 0] - batch.shortage * to_come


def _when_empty(solver: Solver, chances: int | None) -> np.ndarray:
    """The table of a policy that orders only for an empty shelf.

    With nothing on hand, order the fractile if its Tπ is not negative, at the first so many chances.
    """
    batch, shape = solver.batch, solver.batch.shape
    quantity, profit = solver.fractiles
    table = np.zeros((len(shape.lags), len(batch.loss), shape.counts, shape.size), np.intp)
    for period, arrival in [(t, t + lag) for t, lag in enumerate(shape.lags) if lag is not None][:chances]:
        pays = profit[arrival][:, None] - batch.fees >= -batch.tolerance[:, None]
        table[period, :, :, 0] = np.where(pays, quantity[arrival][:, None], 0)
    if shape.exhausted:
        table[:, :, -1] = 0
    return table


def single(solver: Solver) -> Solved:
    """The newsvendor's one order (Huang et al., eq. 1-3). Placed at the start, it is priced straight from Y_1."""
    batch, table = solver.batch, _when_empty(solver, 1)
    if batch.shape.lags[0] != 0:
        return backward(batch, given=table)
    stock = np.arange(batch.shape.size)
    fee = np.where(stock > 0, batch.fees[:, :1], 0)
    curve = batch.worth[:, None] * batch.sold_to_end[0] - batch.loss[:, None] * stock - fee
    return Solved(table, curve - (batch.shortage * batch.total_mean)[:, None], opens_only=True)


def sellout(solver: Solver) -> Solved:
    """The paper's policy: order again only when sold out (eq. 5-6)."""
    return backward(solver.batch, given=_when_empty(solver, None))


def optimal(solver: Solver) -> Solved:
    """The highest expected profit: exact for independent periods.

    Under a joint model a top-up is most often needed on a busy day. So a second pass sizes each top-up for the
    days on which the first pass orders, and the best of both passes and of the other policies is kept.
    """
    batch = solver.batch
    if batch.shape.states == 1:
        return solver.first_pass
    if solver.like:
        candidates = [backward(batch, beliefs=solver.like.better_beliefs), solver["single"]]
    else:
        candidates = [solver.first_pass, solver.second_pass, solver["sellout"], solver["single"]]
    profits = np.array([candidate.profit for candidate in candidates])
    best, items = (profits >= profits.max(0) - batch.tolerance).argmax(0), np.arange(len(batch.loss))
    return Solved(
        np.stack([candidate.table for candidate in candidates], 1)[:, best, items],
        np.stack([candidate.curve for candidate in candidates])[best, items],
    )


POLICIES: dict[str, Callable[[Solver], Solved]] = {"single": single, "sellout": sellout, "optimal": optimal}
