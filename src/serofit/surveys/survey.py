"""A serosurvey, once it has been read."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from serofit.files import csv_text

HEADER = ("age_lower", "age_upper", "tested", "positive")
# From this age seroprevalence is nearly straight within a year, so a group can stand at its mean age.
_ADULT = 20


@dataclass(frozen=True, eq=False)
class Survey:
    """People tested and positive by age, youngest first. Upper ages are exclusive; an exact age has lower = upper."""

    age_lower: NDArray[np.float64]
    age_upper: NDArray[np.float64]
    tested: NDArray[np.int64]
    positive: NDArray[np.int64]

    @classmethod
    def pooled(cls, age_lower: ArrayLike, age_upper: ArrayLike, tested: ArrayLike, positive: ArrayLike) -> "Survey":
        """From rows in any order, adding up those of equal age."""
        ages, row = np.unique(np.asarray(age_lower) + 1j * np.asarray(age_upper), return_inverse=True)
        counts = (np.bincount(row, np.asarray(each, dtype=float)).astype(np.int64) for each in (tested, positive))
        return cls(ages.real + 0.0, ages.imag + 0.0, *counts)

    @classmethod
    def from_csv(cls, path: Path) -> "Survey":
        """Reads what `to_csv` wrote. Users' files go through `read_survey`."""
        return cls.pooled(*np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2, encoding="utf-8").T)

    def rows(self) -> Iterator[tuple[float, float, int, int]]:
        return zip(*(getattr(self, name).tolist() for name in HEADER), strict=True)

    def to_csv(self) -> str:
        return csv_text(HEADER, self.rows())

    def __len__(self) -> int:
        return len(self.tested)

    def grouped(self, limit: int = 200) -> "Survey":
        """At most `limit` rows that give the same fit."""
        if len(self) <= limit:
            return self
        # One row from each of the finest cells is enough to rule out most candidates.
        fineness = 2.0 * limit
        first = np.unique(self._cells(fineness), return_index=True)[1]
        examples = Survey(self.age_lower[first], self.age_upper[first], self.tested[first], self.positive[first])
        while fineness > 1e-3:
            if len(np.unique(examples._cells(fineness))) <= limit:
                groups = np.unique(self._cells(fineness), return_inverse=True)[1]
                if groups.max() < limit:
                    return self._merged(groups)
            fineness *= 0.98
        return self._merged(np.zeros(len(self), dtype=np.intp))

    def _cells(self, fineness: float) -> NDArray[np.float64]:
        """Equal numbers for rows that start in the same stretch of age and end in the same one.

        Stretches widen with age, and break at birthdays, where vaccination windows put kinks in the curve.
        They are narrowest just after a birthday, where it rises most steeply.
        """

        def stretch(age: NDArray[np.float64]) -> NDArray[np.float64]:
            year = np.floor(age)
            parts = np.floor(fineness / (year + 1.2))
            part_of_year = year * np.ceil(fineness) + np.floor((age - year) ** 0.6 * parts)
            return np.where(parts >= 1, -1 - part_of_year, np.floor(fineness * np.log1p(year / 1.2)))

        return stretch(self.age_lower) * 1e7 + stretch(np.maximum(self.age_lower, self.age_upper - 1e-9))

    def _merged(self, group: NDArray[np.intp]) -> "Survey":
        """Each group as the band that has its people's mean and variance of age."""
        weight = np.maximum(self.tested, 1e-9)

        def average(values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.bincount(group, weight * values) / np.bincount(group, weight)

        middle, width = (self.age_lower + self.age_upper) / 2, self.age_upper - self.age_lower
        mean = average(middle)
        half = np.minimum(np.sqrt(average(3 * (middle - mean[group]) ** 2 + width**2 / 4)), mean)
        half[(mean >= _ADULT) & (average(width) < 0.5) & (half < 2)] = 0
        lower, upper = (mean - half).round(9), (mean + half).round(9)
        return Survey.pooled(lower, upper, np.bincount(group, self.tested), np.bincount(group, self.positive))
