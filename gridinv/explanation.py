"""The account of one cell: each region, sector, proxy and plant that puts mass into it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import EmissionVariable
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, listing
from gridinv.core.sphere import wrap
from gridinv.grid import Grid
from gridinv.gridded.regridding import extent
from gridinv.inputs.proxies.points import Points
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.maps.captions import number, percent, shorten, unit_for, width

#: ``plant`` is empty where mass is spread over an area. ``unit`` is kg, but for weighted sums.
COLUMNS = ["species", "medium", "sector", "region", "proxy", "plant", "value", "unit", "note"]
KNOWN = "known source"


def choose_grid(grids: Mapping[str, Grid], lon: float, lat: float, where: object) -> tuple[str, int]:
    """The grid that has the smallest cell at a place, and that cell."""
    cells = {name: int(grid.locate(lon, lat)[0]) for name, grid in grids.items()}
    areas = {name: g.cell_area.flat[cells[name]] for name, g in grids.items() if cells[name] < g.size}
    if not areas:
        swapped = abs(lon) <= 90 and any(grid.locate(lat, lon)[0] < grid.size for grid in grids.values())
        hint = "They look swapped: longitude comes first." if swapped else "Give a place on the grid."
        extents = listing(f"{name} ({_extent(grid)})" for name, grid in grids.items())
        raise InputError(f"{where}: longitude {lon:g}, latitude {lat:g} is outside {extents}. {hint}")
    name = min(areas, key=areas.__getitem__)
    return name, cells[name]


def _extent(grid: Grid) -> str:
    west, south, east, north = extent(grid)
    return f"longitude {west:.5g} to {east:.5g}, latitude {south:.4g} to {north:.4g}"


def contributions(
    gridded: GriddedInventory, cell: int, period: Period, variables: Sequence[EmissionVariable]
) -> pd.DataFrame:
    """What some layers put into a cell in a period: by species, and the largest first."""
    allocation, regions = gridded.allocation, gridded.inventory.regions.names

    @cache
    def shares(proxy_data: ProxyData) -> list[tuple[int, str, float]]:
        column = allocation.weights(proxy_data)[:, [cell]].toarray().ravel()
        return list(_divide(column, proxy_data, allocation.grid, cell))

    @cache
    def placed(emission: RegionalEmission) -> list[tuple[int, str, str, float, str]]:
        found = [
            (region, proxy_data.label, plant, kg[region] * share, emission.note[region])
            for proxy_data, kg in emission.terms.items()
            for region, plant, share in shares(proxy_data)
        ]
        if len(emission.sources):
            sources = allocation.sources(emission)
            here = sources.loc[sources["cell"] == cell, ["region", "name", "kg", "place"]]
            found += [
                (region, KNOWN, plant, kg, "; ".join(filter(None, [place, emission.note[region]])))
                for region, plant, kg, place in here.to_numpy()
            ]
        return found

    rows = [
        (
            *(variable.species, variable.medium, variable.sector, regions[region], proxy, plant),
            factor * kg * (emission.months[period.month - 1, region] if period.month else 1),
            variable.unit,
            note,
        )
        for variable in variables
        for emission, factor in variable.emissions(period.year)
        for region, proxy, plant, kg, note in placed(emission)
    ]
    # The units of one plant become one row, and so do the species of a weighted sum.
    keys = [column for column in COLUMNS if column not in ("value", "note")]
    groups = pd.DataFrame(rows, columns=COLUMNS).groupby(keys, sort=False, as_index=False)
    frame = groups.agg({"value": "sum", "note": lambda notes: "; ".join(dict.fromkeys(filter(None, notes)))})
    frame = frame[frame["value"] != 0].sort_values("value", ascending=False, kind="stable")
    return frame.sort_values(["species", "medium"], kind="stable", ignore_index=True)[COLUMNS]


def _divide(
    column: np.ndarray, proxy_data: ProxyData, grid: Grid, cell: int
) -> Iterator[tuple[int, str, float]]:
    """Each region's share of a proxy in a cell, point by point where the proxy has named points."""
    points = proxy_data.data
    if not isinstance(points, Points):
        yield from ((int(region), "", column[region]) for region in np.flatnonzero(column))
        return
    here = np.flatnonzero((grid.locate(points.lon, points.lat) == cell) & (points.weight > 0))
    together = np.bincount(points.region[here], points.weight[here])
    for region, plant, weight in zip(
        points.region[here], points.names[here], points.weight[here], strict=True
    ):
        yield int(region), str(plant), column[region] * weight / together[region]


def describe_cell(grid: Grid, cell: int) -> str:
    """
    >>> describe_cell(Grid.from_bounds((100, 20, 102, 21), 1), 1)
    'row 0, column 1: longitude 101 to 102, latitude 20 to 21, 11,581 km²'
    """
    row, column = divmod(cell, grid.shape[1])
    x, y = grid.x_edges[column : column + 2], grid.y_edges[row : row + 2]
    place = f"longitude {x[0]:.8g} to {x[1]:.8g}, latitude {y[0]:.8g} to {y[1]:.8g}"
    if grid.crs is not None:
        lon, lat = grid.to_lonlat(grid.x[[column]], grid.y[[row]])
        place = f"centred on longitude {wrap(lon)[0]:.4f}, latitude {lat[0]:.4f}"
    return f"row {row}, column {column}: {place}, {number(grid.cell_area[row, column] / 1e6, 4)} km²"


def as_text(frame: pd.DataFrame, per_flux: float, most: int) -> Iterator[str]:
    """The lines of a table for each species. ``per_flux`` is the cell's area times the period's seconds."""
    for (species, medium, unit), rows in frame.groupby(["species", "medium", "unit"], sort=False):
        total = rows["value"].sum()
        name, size = unit_for(total / 100, str(unit))
        flux = f"{total / per_flux:.6e} {unit} m-2 s-1"
        yield from ("", f"{species} to {medium}: {number(total / size, 6)} {name}, which is {flux}")
        shown = rows if len(rows) <= most + 1 else rows[:most]
        lines = [[name, "share", "sector", "region", "proxy", "plant" if any(shown["plant"]) else ""]]
        texts = [[shorten(text, 48) for text in row] for row in shown[COLUMNS[2:6]].to_numpy()]
        values = shown["value"].tolist()
        if len(shown) < len(rows):
            texts.append([f"{len(rows) - most:,} more", "", "", ""])
            values.append(rows["value"][most:].sum())
        lines += [
            [number(value / size, 4), percent(value / total), *row]
            for value, row in zip(values, texts, strict=True)
        ]
        widths = [max(map(width, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            gaps = [" " * (room - width(text)) for text, room in zip(line, widths, strict=True)]
            cells = (gaps[at] + text if at < 2 else text + gaps[at] for at, text in enumerate(line))
            yield f"  {'  '.join(cells)}".rstrip()
        for (note, region), noted in shown[shown["note"] != ""].groupby(["note", "region"], sort=False):
            yield f"  note: {listing(noted['sector'].unique(), 4)} in {region}: {note}"
