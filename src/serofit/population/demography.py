"""How many people there are at each age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Population:
    """People by age without the disease, up to a constant: exponential within each piece of age.

    Piece k runs from `edges[k]` to `edges[k + 1]`, starts at `level[k]` and falls at `death_rate[k]`.
    The last edge may be infinite, where the last death rate is positive.
    """

    edges: NDArray[np.float64]
    level: NDArray[np.float64]
    death_rate: NDArray[np.float64]
    description: str
    notices: tuple[str, ...] = ()

    @classmethod
    def exponential(cls, life_expectancy: float) -> "Population":
        text = f"exponential survival with a life expectancy of {life_expectancy:g} years"
        return cls(np.array([0.0, np.inf]), np.ones(1), np.array([1 / life_expectancy]), text)

    @classmethod
    def rectangular(cls, life_expectancy: float) -> "Population":
        text = f"rectangular survival, with everyone living to age {life_expectancy:g}"
        return cls(np.array([0.0, life_expectancy]), np.ones(1), np.zeros(1), text)

    @property
    def is_exponential(self) -> bool:
        return bool(np.isinf(self.edges[-1]) and np.ptp(self.death_rate) == 0)

    def density(self, ages: ArrayLike) -> NDArray[np.float64]:
        ages = np.asarray(ages, dtype=float)
        piece = np.clip(np.searchsorted(self.edges, ages, side="right") - 1, 0, len(self.level) - 1)
        people = self.level[piece] * np.exp(-self.death_rate[piece] * (ages - self.edges[piece]))
        return np.where(ages < self.edges[-1], people, 0.0)

    def years_lived(self, lower: float = 0.0, upper: float = np.inf) -> float:
        """The integral of the density between two ages."""
        start = np.clip(lower, self.edges[:-1], self.edges[1:])
        width = np.clip(upper, self.edges[:-1], self.edges[1:]) - start
        rate = self.death_rate
        level = self.level * np.exp(-rate * (start - self.edges[:-1]))
        dying = rate != 0
        width[dying] = -np.expm1(-rate[dying] * width[dying]) / rate[dying]
        return float(level @ width)
