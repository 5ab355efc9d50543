"""Order schedules for perishable goods. These names are the public Python API; none of them imports Prefect."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import sellby._packages  # noqa: F401

if TYPE_CHECKING:
    from sellby.api import (
        Backtest,
        Constraints,
        Costs,
        Fits,
        InputError,
        Plan,
        Sales,
        Solution,
        backtest,
        fit,
        plan,
        read_sales,
        reorder,
        simulate,
        solve,
    )

__version__ = "0.1.0"
__all__ = [
    "Backtest",
    "Constraints",
    "Costs",
    "Fits",
    "InputError",
    "Plan",
    "Sales",
    "Solution",
    "backtest",
    "fit",
    "plan",
    "read_sales",
    "reorder",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that the command line starts without pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'sellby' has no attribute {name!r}")
    return getattr(import_module("sellby.api"), name)


def __dir__() -> list[str]:
    return __all__
