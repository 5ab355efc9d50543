"""What top-ups are worth, and how few of them give most of it."""

from itertools import groupby

from flows.planning.results import PlanResult, Rounds
from flows.text.phrases import counted, first_few, in_store, money

FIRST_FEW = 5
STORES_NAMED = 3


def _first_few(plan: PlanResult) -> list[str]:
    stores = [[row for row in rows if row.gain > 0] for _, rows in groupby(plan.top_ups, lambda row: row.store)]
    whole, gainers = sum(row.gain for row in plan.top_ups), sum(map(len, stores))
    if round(whole, 2) <= 0:
        return []
    few = min(FIRST_FEW, max((max(map(len, stores)) + 1) // 2, 1))
    share = sum(row.gain for rows in stores for row in rows[:few]) / sum(row.gain for rows in stores for row in rows)
    which = (
        f"the first {few} in each store"
        if len(stores) > 1
        else first_few([f'"{row.item}"' for row in stores[0][:few]], few)
    )
    limits = plan.settings.top_up_limits
    gain = f"{'would gain' if limits.any else 'gain'} {money(whole)}"
    said = f"Top-ups for {counted(gainers, 'item')} {gain}, and {share:.0%} of that comes from {which}."
    if not limits.any:
        return [f"{said} For a shorter list, pass --top-up-items." if gainers > few else said]
    given = sum(item.gain > 0 and any(item.recommended.expected_top_ups) for item in plan.items)
    share = sum(row.planned_gain for row in plan.top_ups) / whole
    return [f"{said} This plan tops up {counted(given, 'item')}, for {share:.0%} of it (top_ups.csv)."]


def _rounds(rounds: Rounds) -> str:
    said = "No round of top-ups is worth its cost."
    if rounds.times:
        said = f"A round of top-ups is worth its cost at {' and at '.join(rounds.times)}."
    if not rounds.proved:
        said += " There are too many to try every choice, but adding, dropping or moving one would not pay."
    return in_store(rounds.store, said)


def top_up_remarks(plan: PlanResult) -> list[str]:
    said = _first_few(plan) + [_rounds(rounds) for rounds in plan.rounds[:STORES_NAMED]]
    if plan.rounds:
        total = money(sum(rounds.cost for rounds in plan.rounds))
        said.append(f"The rounds cost {total}. That is taken off the plan's expected profit, and not off each item's.")
    return said
