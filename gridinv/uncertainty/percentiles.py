"""Percentiles of the draws: by region, sector and nation, and in each cell."""

from collections.abc import Callable, Iterator, Sequence

import dask
import numpy as np
from scipy import sparse

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import EmissionVariable
from gridinv.core.parallel import task
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.weights.measure import scale_rows

PERCENTILES = (2.5, 25.0, 50.0, 75.0, 97.5)
#: Cells × draws that a worker holds at once, and that one task works through.
BLOCK, _TASK = 2**18, 2**24

Multiples = Callable[[RegionalEmission], np.ndarray]


def percentiles(draws: np.ndarray) -> np.ndarray:
    """Rows × PERCENTILES, as numpy.percentile gives them. Sorts in place, which is faster than selecting."""
    draws.sort(axis=1)
    position = np.array(PERCENTILES) / 100 * (draws.shape[1] - 1)
    below = position.astype(int)
    low, high = draws[:, below].astype(float), draws[:, below + 1].astype(float)
    return low + (high - low) * (position - below)


def summary(kg: np.ndarray, multiples: np.ndarray) -> np.ndarray:
    """Total, mean and PERCENTILES in kg, for each region and then for the sum of all."""
    whole = np.einsum("r,rd->d", (kg / (kg.sum() or 1)).astype(np.float32), multiples)
    draws, kg = np.vstack([multiples, whole], dtype=np.float32), np.append(kg, kg.sum())
    return (
        np.column_stack([np.ones(kg.size), draws.mean(axis=1, dtype=float), percentiles(draws)]) * kg[:, None]
    )


def by_sector(
    variables: Sequence[EmissionVariable], year: int, multiples: Multiples
) -> Iterator[tuple[str | None, np.ndarray]]:
    """The summary of each sector of one species, and last, under None, that of all that emit to air."""
    air = None
    for variable in variables:
        if variable.sector is None or not (pieces := variable.emissions(year)):
            continue
        own = None
        for emission, factor in pieces:
            own = _added(own, factor * emission.total, multiples(emission))
        if own is not None:
            yield variable.sector, summary(*own)
            air = _added(air, *own) if variable.medium == "air" else air
    if air is not None:
        yield None, summary(*air)


def _added(
    so_far: tuple[np.ndarray, np.ndarray] | None, kg: np.ndarray, multiples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The totals of a sum, and its draws as multiples of them. Those suit float32, whatever the masses."""
    if so_far is None:
        return kg, multiples
    total = so_far[0] + kg
    share = np.divide(kg, total, out=np.zeros(kg.size), where=total > 0)[:, None]
    return total, so_far[1] * (1 - share).astype(np.float32) + multiples * share.astype(np.float32)


def by_cell(
    allocation: Allocation, variable: EmissionVariable, year: int, multiples: Multiples
) -> np.ndarray:
    """PERCENTILES × cells, in kg. A cell sums its sectors and regions draw by draw."""
    found = np.zeros((allocation.grid.size, len(PERCENTILES)))
    if not variable.emissions(year):
        return found.T
    mass, draws = _patterns(allocation, variable, year, multiples)
    kg, counts = mass.sum(axis=1), np.diff(mass.indptr)

    # A cell that is fed by one pattern has that pattern's percentiles, and needs no draws of its own.
    alone = np.flatnonzero(counts == 1)
    found[alone] = percentiles(draws.copy())[mass.indices[mass.indptr[alone]]]
    mixed = np.flatnonzero(counts > 1)
    shares = scale_rows(mass[mixed], 1 / kg[mixed]).astype(np.float32)
    step = max(_TASK // draws.shape[1], 1)
    tasks = [task(_mixed, shares[at : at + step], draws)() for at in range(0, mixed.size, step)]
    if tasks:
        found[mixed] = np.concatenate(dask.compute(*tasks))
    return (found * kg[:, None]).T


def _mixed(shares: sparse.csr_array, draws: np.ndarray) -> np.ndarray:
    step = max(BLOCK // draws.shape[1], 1)
    return np.concatenate(
        [percentiles(shares[at : at + step] @ draws) for at in range(0, shares.shape[0], step)]
    )


def _patterns(
    allocation: Allocation, variable: EmissionVariable, year: int, multiples: Multiples
) -> tuple[sparse.csr_array, np.ndarray]:
    """kg as cells × patterns, and each pattern's draws as multiples.

    A pattern is what one proxy places in one region, for all sectors together; or one region's known sources
    of one sector.
    """
    by_proxy: dict[ProxyData, tuple[np.ndarray, np.ndarray]] = {}
    masses, draws = [], []
    for emission, factor in variable.emissions(year):
        drawn = multiples(emission)
        for proxy, kg in emission.terms.items():
            by_proxy[proxy] = _added(by_proxy.get(proxy), factor * kg, drawn)
        if len(sources := allocation.sources(emission)):
            regions, pattern = np.unique(sources["region"], return_inverse=True)
            shape = (regions.size, allocation.grid.size + 1)
            masses.append(sparse.csr_array((factor * sources["kg"], (pattern, sources["cell"])), shape=shape))
            draws.append(drawn[regions])
    for proxy, (kg, drawn) in by_proxy.items():
        masses.append(sparse.diags_array(kg) @ allocation.weights(proxy))
        draws.append(drawn)
    if not masses:
        return sparse.csr_array((allocation.grid.size, 1)), np.ones((1, 2), dtype=np.float32)
    mass = sparse.csr_array(sparse.vstack(masses, format="csr")[:, :-1].T)
    mass.eliminate_zeros()
    mass.sort_indices()
    return mass, np.concatenate(draws)
