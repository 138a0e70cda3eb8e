"""Who lives in the population, and who meets whom."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from serofit.config.settings import MixingSettings, PopulationSettings
from serofit.errors import InputError
from serofit.population.demography import Population

LIFE_EXPECTANCY = 75.0
SMOOTHING = 0.75


@dataclass(frozen=True, eq=False)
class Mixing:
    """Homogeneous mixing is a single band."""

    bands: NDArray[np.float64]  # lower ages
    years: NDArray[np.float64]  # lived in each band
    description: str
    contacts: NDArray[np.float64] | None = None  # reciprocal, with a spectral radius of 1
    smoothing: float = SMOOTHING
    banded: bool = False  # whether results have one value a band
    dropped: int = 0
    notices: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        ends = [*(f"-{age:g}" for age in self.bands[1:]), "+"]
        return [f"{lower:g}{end}" for lower, end in zip(self.bands, ends, strict=True)]

    def names(self, quantity: str) -> list[str]:
        return [f"{quantity}[{label}]" for label in self.labels] if self.banded else [quantity]

    @property
    def step_sd(self) -> NDArray[np.float64]:
        """Of the logarithm of the force of infection from one band to the next.

        It is a random walk in log(1 + age), so narrower bands leave the curve no freer, and it may change fastest in
        childhood.
        """
        widths = np.diff(self.bands)
        middles = self.bands + np.append(widths, widths[-1]) / 2
        return self.smoothing * np.sqrt(np.diff(np.log1p(middles)))


def read_population(settings: PopulationSettings, folder: Path) -> Population:
    if settings.life_table:
        from serofit.population.life_table import read_life_table

        return read_life_table(folder / settings.life_table, settings.life_table)
    if settings.pyramid:
        from serofit.population.pyramid import read_pyramid

        return read_pyramid(folder / settings.pyramid, settings.pyramid)
    shape = Population.rectangular if settings.survival == "rectangular" else Population.exponential
    return shape(settings.life_expectancy or LIFE_EXPECTANCY)


def read_mixing(settings: MixingSettings | None, population: Population, folder: Path) -> Mixing:
    if settings is None:
        return Mixing(np.zeros(1), np.array([population.years_lived()]), "homogeneous mixing")
    if settings.contacts:
        from serofit.population.contacts import read_contacts, reciprocal

        contacts = read_contacts(folder / settings.contacts, settings.contacts, settings.bands)
    bands = np.array(contacts.bands if settings.contacts else settings.foi_bands, dtype=float)
    years = np.array([population.years_lived(a, b) for a, b in zip(bands, [*bands[1:], np.inf], strict=True)])
    kept = int(np.flatnonzero(years > 0)[-1]) + 1
    if (years[:kept] == 0).any():
        age = bands[np.argmin(years)]
        raise InputError(f"Nobody lives in the band from age {age:g} under {population.description}. Merge that band.")
    dropped = len(bands) - kept
    notices = (f"Nobody lives to age {bands[kept]:g}, so the bands from there on were dropped.",) if dropped else ()
    bands, years = bands[:kept], years[:kept]
    if not settings.contacts:
        description = f"separable mixing, with a force of infection for each of {kept} age bands"
        return Mixing(bands, years, description, None, settings.smoothing or SMOOTHING, True, dropped, notices)
    matrix, more = reciprocal(contacts, years)
    if (np.linalg.matrix_power(np.eye(kept) + (matrix > 0), kept) == 0).any() or not matrix.any():
        raise InputError(f"{settings.contacts}: some age bands have no contact with the others. Merge or mend them.")
    matrix = matrix / np.abs(np.linalg.eigvals(matrix)).max()
    description = f"mixing by the contact matrix {settings.contacts} (rows are participants; made reciprocal)"
    return Mixing(bands, years, description, matrix, SMOOTHING, True, dropped, (*contacts.notices, *notices, *more))
