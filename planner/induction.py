"""Backward induction over stock on hand, with lost sales; and the forward pass that prices any order table.

An order table is [period, item, orders placed, stock on hand], in steps.
"""

from dataclasses import dataclass

import numpy as np

from planner.batch import Batch


@dataclass(frozen=True, eq=False)
class Solved:
    """An order table, and for each first order [item, size] the expected profit of following it from period 2."""

    table: np.ndarray
    curve: np.ndarray
    opens_only: bool = False

    @property
    def profit(self) -> np.ndarray:
        return np.take_along_axis(self.curve, self.table[0, :, 0, :1], 1)[:, 0]


@dataclass(frozen=True, eq=False)
class Totals:
    """Exact expectations over one cycle, by item, in steps."""

    profit: np.ndarray
    bought: np.ndarray
    sold: np.ndarray
    orders: np.ndarray
    ordering: np.ndarray  # [period, item, state]: chance of being in the state and ordering
    arriving: np.ndarray  # [period, item]: `bought`, by when it comes


def _mix(beliefs: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (beliefs.reshape(beliefs.shape + (1,) * (values.ndim - 2)) * values).sum(1)


def _best_now(batch: Batch, stay: np.ndarray) -> np.ndarray:
    """The best order for each stock when it arrives at once; `stay` is the value of holding each stock."""
    shape = batch.shape
    stock = np.arange(shape.size)
    tolerance = batch.tolerance[:, None, None]
    net = stay - batch.loss[:, None, None] * stock
    rows = -(-(shape.size + shape.smallest) // shape.pack)
    target = np.full((*net.shape[:2], rows * shape.pack), -np.inf)
    target[..., : shape.most_stock + 1] = net[:, shape.after_order, : shape.most_stock + 1]
    # Stocks a whole number of packs apart share a column, so a running maximum up the column finds the best target.
    columns = target.reshape(*net.shape[:2], rows, shape.pack)[:, :, ::-1]
    best = np.maximum.accumulate(columns, axis=2)
    levels = np.arange(rows * shape.pack).reshape(rows, shape.pack)[::-1]
    lowest = np.minimum.accumulate(np.where(columns >= best - tolerance[..., None], levels, levels.size), axis=2)
    reach = slice(shape.smallest, shape.smallest + shape.size)
    gain = best[:, :, ::-1].reshape(target.shape)[..., reach] - batch.fees[:, :, None] - net
    return np.where(gain > tolerance, lowest[:, :, ::-1].reshape(target.shape)[..., reach] - stock, 0)


def _best_lagged(batch: Batch, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The best order for each stock, from the value of each [item, orders placed, order size, stock]."""
    fits = (sizes[:, None] == 0) | (sizes[:, None] + np.arange(batch.shape.size) <= batch.shape.most_stock)
    values = np.where(fits, values, -np.inf)
    near = values >= values.max(2, keepdims=True) - batch.tolerance[:, None, None, None]
    return sizes[near.argmax(2)]


def backward(batch: Batch, *, given: np.ndarray | None = None, beliefs: np.ndarray | None = None) -> Solved:
    """Value the `given` table, or else find the best one. On a tie it orders less, or nothing.

    `beliefs` [period, item, state] weigh the states of a joint model when an order is chosen.
    """
    shape = batch.shape
    periods, items, stock = len(shape.lags), len(batch.loss), np.arange(shape.size)
    table = np.zeros((periods, items, shape.counts, shape.size), np.intp) if given is None else given
    if beliefs is None:
        beliefs = np.broadcast_to(batch.weights, (periods, items, shape.states))
    loss, fees = batch.loss[:, None, None, None], batch.fees[:, None, :, None]
    may_order = slice(0, shape.counts - 1 if shape.exhausted else shape.counts)
    value = np.zeros((items, shape.states, shape.counts, shape.size))
    first = np.full((items, shape.states, shape.size), -np.inf)

    for period in range(periods - 1, -1, -1):
        takings = batch.worth[:, None, None, None] * batch.sold[period][:, :, None]
        stay = takings + (batch.after_sales(period, value) if period < periods - 1 else value)
        orders = table[period][:, None]
        if shape.lags[period] == 1:
            sizes = shape.sizes if given is None or period == 0 else np.union1d(0, orders)
            arrived = value[:, :, shape.after_order][..., np.minimum(sizes[:, None] + stock, shape.size - 1)]
            options = batch.after_sales(period, arrived) + (takings - fees)[:, :, :, None]
            options -= loss[..., None] * sizes[:, None]
            options[:, :, :, 0] = stay
            if given is None:
                table[period, :, may_order] = _best_lagged(batch, _mix(beliefs[period], options), sizes)[:, may_order]
            value = np.take_along_axis(options, sizes.searchsorted(orders)[:, :, :, None], 3)[:, :, :, 0]
            if period == 0:
                first[..., sizes] = options[:, :, 0, :, 0]
        elif shape.lags[period] == 0:
            if given is None:
                table[period, :, may_order] = _best_now(batch, _mix(beliefs[period], stay))[:, may_order]
            ordered = stay[:, :, shape.after_order] - fees
            if period == 0:
                first[...] = ordered[:, :, 0] - loss[..., 0] * stock
            else:
                value = np.where(orders > 0, np.take_along_axis(ordered, stock + orders, 3) - loss * orders, stay)
        else:
            value = stay
    first[..., 0] = stay[:, :, 0, 0]
    return Solved(table, (batch.weights[:, None] * first).sum(1) - (batch.shortage * batch.total_mean)[:, None])


def one_order(batch: Batch, table: np.ndarray) -> Totals:
    """What `forward` gives for a table that orders only at the start, straight from Y_1."""
    bought = table[0, :, 0, 0]
    sold = np.take_along_axis(batch.sold_to_end[0], bought[:, None], 1)[:, 0]
    orders = np.where(bought > 0, 1.0, 0.0)
    profit = batch.profit(sold=sold, bought=bought, fees=batch.fees[:, 0] * orders)
    return Totals(profit, bought, sold, orders, np.empty(0), np.pad(bought[None], ((0, len(table) - 1), (0, 0))))


def _scatter(chance: np.ndarray, count: np.ndarray, stock: np.ndarray) -> np.ndarray:
    """Move each [item, state, orders placed, stock] chance to the given count and stock."""
    items, states, counts, size = chance.shape
    cell = np.arange(items * states).reshape(items, states, 1, 1) * (counts * size) + (count * size + stock)
    return np.bincount(cell.ravel(), chance.ravel(), chance.size).reshape(chance.shape)


def forward(batch: Batch, table: np.ndarray) -> Totals:
    """Carry the distribution of stock through the cycle under an order table."""
    shape = batch.shape
    periods, items, stock = len(shape.lags), len(batch.loss), np.arange(shape.size)
    chance = np.zeros((items, shape.states, shape.counts, shape.size))
    chance[:, :, 0, 0] = batch.weights
    (sold, fees), arriving = np.zeros((2, items)), np.zeros((periods, items))
    ordering = np.zeros((periods, items, shape.states))

    def total(values: np.ndarray) -> np.ndarray:
        return values.reshape(items, -1).sum(1)

    for period, lag in enumerate(shape.lags):
        orders = table[period][:, None]
        placed = np.where(orders > 0, chance, 0).sum(-1)
        ordering[period] = placed.sum(-1)
        fees += total(placed * batch.fees[:, None])
        arriving[period + (lag or 0)] += total(chance * orders)
        count = np.where(orders > 0, shape.after_order[:, None], np.arange(shape.counts)[:, None])
        if lag == 0 and orders.any():
            chance = _scatter(chance, count, stock + orders)
        sold += total(chance * batch.sold[period][:, :, None])
        if lag == 1:
            before, chance = chance, np.zeros_like(chance)
            for size in np.unique(orders):
                left = batch.deplete(period, _scatter(np.where(orders == size, before, 0), count, stock))
                chance[..., size:] += left[..., : shape.size - size]
        elif period < periods - 1:
            chance = batch.deplete(period, chance)
    bought = arriving.sum(0)
    profit = batch.profit(sold=sold, bought=bought, fees=fees)
    return Totals(profit, bought, sold, total(ordering.swapaxes(0, 1)), ordering, arriving)
