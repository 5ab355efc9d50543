"""One period's demand distribution: a member of a family, or a table of values."""

from dataclasses import dataclass

import numpy as np

from fitting.families import FAMILIES


@dataclass(frozen=True)
class Parametric:
    family: str
    theta: tuple[float, ...]

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(FAMILIES[self.family].parameters, self.theta, strict=True))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return FAMILIES[self.family].cdf(x, *np.array(self.theta))

    def ppf(self, chance: np.ndarray) -> np.ndarray:
        return FAMILIES[self.family].ppf(chance, *np.array(self.theta))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Sorted values, and the chance of each or less."""

    values: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray | None = None) -> "Tabulated":
        order = values.argsort()
        values, cumulative = values[order], np.arange(1, len(order) + 1) if weights is None else weights[order].cumsum()
        last = np.ones(len(values), bool)  # of those that are equal
        last[:-1] = values[1:] != values[:-1]
        return cls(values[last], cumulative[last] / cumulative[-1])

    @property
    def family(self) -> str:
        return "constant" if len(self.values) == 1 else "empirical"

    @property
    def parameters(self) -> dict[str, float]:
        if len(self.values) == 1:
            return {"value": float(self.values[0])}
        chances = np.diff(self.cumulative, prepend=0)
        mean = float((chances * self.values).sum())
        return {"mean": mean, "sd": float((chances * (self.values - mean) ** 2).sum() ** 0.5)}

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], self.cumulative])[self.values.searchsorted(x, side="right")]

    def ppf(self, chance: np.ndarray) -> np.ndarray:
        return self.values[self.cumulative.searchsorted(chance)]
