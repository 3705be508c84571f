"""Searches that ask for the costs of a population, generation after generation."""

import warnings
from typing import Protocol

import numpy as np

from softdyno.arrays import Floats

#: With more genes than this, CMA-ES learns only the diagonal of the covariance.
FULL_COVARIANCE_GENES = 30


class Search(Protocol):
    """The same seed and the same costs give the same populations."""

    def ask(self) -> Floats:
        """The next population, one member a row."""

    def tell(self, costs: Floats) -> None:
        """Take the cost of each member of the last population. Lower is better."""


class Genetic:
    """The genetic algorithm of Dueck (2020), section 3.5. It keeps no elite.

    Fitness runs linearly from 0 for the worst member to 1 for the best. Each child has two parents,
    drawn by fitness, and takes each gene from either. A gene that mutates is drawn anew.
    """

    def __init__(self, genes: int, members: int, seed: int, spread: float, mutation: float) -> None:
        self._rng, self._spread, self._mutation = np.random.default_rng(seed), spread, mutation
        self._population = self._rng.uniform(-spread, spread, (members, genes))

    def plant(self, genes: Floats) -> None:
        """Make a known member the first of the population."""
        self._population[0] = genes

    def ask(self) -> Floats:
        return self._population

    def tell(self, costs: Floats) -> None:
        rng, old = self._rng, self._population
        fitness = costs.max() - costs if np.ptp(costs) > 0 else np.ones(len(costs))
        mothers, fathers = old[rng.choice(len(old), (2, len(old)), p=fitness / fitness.sum())]
        children = np.where(rng.random(old.shape) < 0.5, mothers, fathers)
        fresh = rng.uniform(-self._spread, self._spread, old.shape)
        self._population = np.where(rng.random(old.shape) < self._mutation, fresh, children)


class Cma:
    """Covariance matrix adaptation. If `bounded`, genes stay from -1 to 1."""

    def __init__(self, start: Floats, members: int, seed: int, sigma: float, bounded: bool) -> None:
        with warnings.catch_warnings(action="ignore"):
            import cmaes

        kind = cmaes.CMA if len(start) <= FULL_COVARIANCE_GENES else cmaes.SepCMA
        bounds = np.tile([-1.0, 1.0], (len(start), 1)) if bounded else None
        self._search = kind(start.copy(), sigma, bounds, seed=seed, population_size=members)
        self._population = np.zeros((members, len(start)))

    def ask(self) -> Floats:
        if not self._search.should_stop():
            self._population = np.array([self._search.ask() for _ in self._population])
        return self._population

    def tell(self, costs: Floats) -> None:
        if not self._search.should_stop():
            self._search.tell(list(zip(self._population, costs.tolist(), strict=True)))
