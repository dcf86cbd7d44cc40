"""Layers on one grid: sparse products of totals and weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.allocation.regional import Portion
from gridinv.allocation.variables import Layer
from gridinv.grid import Grid
from gridinv.inputs.proxies.proxy_data import Version
from gridinv.weights.calculator import Survey
from gridinv.weights.measure import scale_rows


@dataclass(frozen=True)
class Mix:
    """All that a field needs besides the weights: small enough to send to a worker."""

    terms: dict[int, np.ndarray]  # kg by region, for positions in Allocation.matrices
    cells: np.ndarray  # of known sources, and their kg
    kg: np.ndarray

    def spread(self, matrices: Sequence[sparse.csr_array], size: int) -> np.ndarray:
        """kg in each of ``size`` cells, flat."""
        parts = (kg @ matrices[at] for at, kg in self.terms.items())
        field = next(parts) if self.terms else np.zeros(size + 1)
        for part in parts:
            field += part
        np.add.at(field, self.cells, self.kg)
        return field[:-1]

    def flux(
        self, matrices: Sequence[sparse.csr_array], grid: Grid, seconds: float, dtype: type
    ) -> np.ndarray:
        """kg m-2 s-1 in each cell."""
        rate = Mix({at: kg / seconds for at, kg in self.terms.items()}, self.cells, self.kg / seconds)
        per_cell = rate.spread(matrices, grid.size).reshape(grid.shape)
        return np.divide(per_cell, grid.cell_area, out=np.empty(grid.shape, dtype), casting="same_kind")


class Allocation:
    """Matrices are regions × (cells, then one column for what lies outside the grid)."""

    def __init__(self, grid: Grid, portions: Sequence[Portion], survey: Survey) -> None:
        self.grid = grid
        self.versions = list(dict.fromkeys(version for portion in portions for version in portion.terms))
        self._position = {version: at for at, version in enumerate(self.versions)}
        self.matrices = [survey.weights(version).shares[grid] for version in self.versions]
        self._cells = {
            portion: grid.locate(portion.sources["lon"], portion.sources["lat"])
            for portion in portions
            if len(portion.sources)
        }

    def weights(self, version: Version) -> sparse.csr_array:
        return self.matrices[self._position[version]]

    def sources(self, portion: Portion) -> pd.DataFrame:
        """A portion's known sources, with the cell of each (``grid.size`` outside the grid)."""
        return portion.sources.assign(cell=self._cells.get(portion, np.zeros(0, int)))

    def by_region(self, portion: Portion, sources: bool = True) -> sparse.csr_array:
        """A portion's kg in the year, with or without its known sources."""
        matrix = sparse.csr_array((portion.total.size, self.grid.size + 1))
        for version, kg in portion.terms.items():
            matrix += scale_rows(self.weights(version), kg)
        if sources and portion in self._cells:
            at = (portion.sources["region"], self._cells[portion])
            matrix += sparse.csr_array((portion.sources["kg"], at), shape=matrix.shape)
        return matrix

    def mix(self, layer: Layer, year: int, month: int = 0) -> Mix:
        terms: dict[int, np.ndarray] = {}
        cells, kg = [np.zeros(0, int)], [np.zeros(0)]
        for portion, factor in layer.portions(year):
            share = factor * (portion.months[month - 1] if month else np.ones(portion.total.size))
            for version, mass in portion.terms.items():
                at = self._position[version]
                terms[at] = terms.get(at, 0) + mass * share
            if portion in self._cells:
                cells.append(self._cells[portion])
                kg.append(portion.sources["kg"].to_numpy() * share[portion.sources["region"].to_numpy()])
        return Mix(terms, np.concatenate(cells), np.concatenate(kg))

    def mass(self, layer: Layer, year: int, month: int = 0) -> np.ndarray:
        """kg in each cell, in a year or in one month of it."""
        return self.mix(layer, year, month).spread(self.matrices, self.grid.size).reshape(self.grid.shape)
