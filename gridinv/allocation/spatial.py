"""Layers on one grid: sparse products of totals and weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import EmissionVariable
from gridinv.grid import Grid
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import scale_rows


@dataclass(frozen=True)
class FieldTerms:
    """All that a field needs besides the weights: small enough to send to a worker."""

    terms: dict[int, np.ndarray]  # kg by region, for positions in Allocation.matrices
    cells: np.ndarray  # of known sources, and their kg
    kg: np.ndarray

    def mass_by_cell(self, matrices: Sequence[sparse.csr_array], size: int) -> np.ndarray:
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
        rate = FieldTerms({at: kg / seconds for at, kg in self.terms.items()}, self.cells, self.kg / seconds)
        per_cell = rate.mass_by_cell(matrices, grid.size).reshape(grid.shape)
        return np.divide(per_cell, grid.cell_area, out=np.empty(grid.shape, dtype), casting="same_kind")


class Allocation:
    """Matrices are regions × (cells, then one column for what lies outside the grid)."""

    def __init__(
        self, grid: Grid, emissions: Sequence[RegionalEmission], calculator: WeightCalculator
    ) -> None:
        self.grid = grid
        self.proxies = list(dict.fromkeys(proxy for emission in emissions for proxy in emission.terms))
        self._position = {proxy: at for at, proxy in enumerate(self.proxies)}
        self.matrices = [calculator.weights(proxy).shares[grid] for proxy in self.proxies]
        self.source_cells = {
            emission: grid.locate(emission.sources["lon"], emission.sources["lat"])
            for emission in emissions
            if len(emission.sources)
        }

    def weights(self, proxy: ProxyData) -> sparse.csr_array:
        return self.matrices[self._position[proxy]]

    def sources(self, emission: RegionalEmission) -> pd.DataFrame:
        """A portion's known sources, with the cell of each (``grid.size`` outside the grid)."""
        return emission.sources.assign(cell=self.source_cells.get(emission, np.zeros(0, int)))

    def by_region(self, emission: RegionalEmission, sources: bool = True) -> sparse.csr_array:
        """A portion's kg in the year, with or without its known sources."""
        matrix = sparse.csr_array((emission.total.size, self.grid.size + 1))
        for proxy, kg in emission.terms.items():
            matrix += scale_rows(self.weights(proxy), kg)
        if sources and emission in self.source_cells:
            at = (emission.sources["region"], self.source_cells[emission])
            matrix += sparse.csr_array((emission.sources["kg"], at), shape=matrix.shape)
        return matrix

    def field_terms(self, variable: EmissionVariable, year: int, month: int = 0) -> FieldTerms:
        terms: dict[int, np.ndarray] = {}
        cells, kg = [np.zeros(0, int)], [np.zeros(0)]
        for emission, factor in variable.emissions(year):
            share = factor * (emission.months[month - 1] if month else np.ones(emission.total.size))
            for proxy, mass in emission.terms.items():
                at = self._position[proxy]
                terms[at] = terms.get(at, 0) + mass * share
            if emission in self.source_cells:
                cells.append(self.source_cells[emission])
                kg.append(emission.sources["kg"].to_numpy() * share[emission.sources["region"].to_numpy()])
        return FieldTerms(terms, np.concatenate(cells), np.concatenate(kg))

    def mass(self, variable: EmissionVariable, year: int, month: int = 0) -> np.ndarray:
        """kg in each cell, in a year or in one month of it."""
        return (
            self.field_terms(variable, year, month)
            .mass_by_cell(self.matrices, self.grid.size)
            .reshape(self.grid.shape)
        )
