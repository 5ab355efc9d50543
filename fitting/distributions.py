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
        distinct, which = np.unique(values, return_inverse=True)
        cumulative = np.bincount(which, weights).cumsum()
        return cls(distinct, cumulative / cumulative[-1])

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
        return np.append(0, self.cumulative)[self.values.searchsorted(x, side="right")]

    def ppf(self, chance: np.ndarray) -> np.ndarray:
        return self.values[self.cumulative.searchsorted(chance)]
