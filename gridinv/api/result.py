"""The results of a run, fresh or opened from its output folder."""

from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridinv.api.arguments import PathOrText
from gridinv.core.problems import InputError, listing
from gridinv.core.safe_names import grid_folders
from gridinv.core.stored_words import PART_OF
from gridinv.gridded.output_files import WARNINGS
from gridinv.gridded.run_tables import open_tables
from gridinv.gridded.selection import stored_variables
from gridinv.io.rasters.netcdf import open_netcdf
from gridinv.writers.staging import published_files


@dataclass(frozen=True, repr=False)
class Result:
    """The results of a run, as ``run`` and ``open_result`` return them.

    Attributes
    ----------
    datasets
        The variables of emissions.nc by the grid's name. They are lazy in dask.
    balance
        The rows of balance.csv.
    warnings
        The warnings of the run, the most serious first.
    files
        The files that the run wrote.
    analysis
        The tables of the folder analysis/ by name, such as "regions" and "trends".
    uncertainty
        The rows of uncertainty.csv, or None.
    factors
        The rows of factors.csv, or None.
    point_sources
        The rows of point_sources.csv, or None.

    Examples
    --------
    >>> result = gridinv.open_result("outputs/starter")
    >>> result.analysis["regions"].query("species == 'SO2'")["emission_kg"].sum().round().item()
    10000000.0
    """

    datasets: dict[str, xr.Dataset]
    balance: pd.DataFrame
    warnings: list[str]
    files: list[Path]
    analysis: dict[str, pd.DataFrame] = field(default_factory=dict)
    uncertainty: pd.DataFrame | None = None
    factors: pd.DataFrame | None = None
    point_sources: pd.DataFrame | None = None
    _folder: tuple[Path, tuple[int, ...]] | None = None  # with the stamp of its balance.csv

    @property
    def folder(self) -> Path:
        """The output folder. It is an InputError if a later run has replaced these results there."""
        if self._folder is None or _stamp(self._folder[0]) != self._folder[1]:
            raise InputError(
                "The output folder no longer holds this result. Give each run its own `out`, or open the "
                "present one with gridinv.open_result."
            )
        return self._folder[0]

    def _tonnes(self) -> pd.DataFrame:
        """The mass of each species over all years, and its part on and outside each grid."""
        rows = self.balance[~self.balance["note"].str.startswith(PART_OF)]
        sums = rows.groupby(["grid", "species"], sort=False)[["input_kg", "gridded_kg", "outside_kg"]].sum()
        return (sums / 1000).rename(columns=lambda name: name.replace("_kg", " (t)"))

    def _facts(self) -> dict[str, str]:
        years = self.balance["year"]
        tables = [name for name in _TABLES if getattr(self, name) is not None]
        shapes = {name: " × ".join(map(str, data["cell_area"].shape)) for name, data in self.datasets.items()}
        return {
            "folder": str(self._folder[0]) if self._folder else "",
            "years": " to ".join(map(str, sorted({years.min(), years.max()}))),
            "sectors": listing(self.balance["sector"].unique()),
            "datasets": listing(f"{name} ({shape} cells)" for name, shape in shapes.items()),
            "analysis": listing(self.analysis, 20),
            "other tables": listing(["balance", *tables]),
        }

    def __repr__(self) -> str:
        facts = (f"{name}: {text}" for name, text in self._facts().items() if text)
        table = self._tonnes().to_string(max_rows=20, float_format=_NUMBER)
        return "\n".join(["<gridinv.Result>", *facts, f"warnings: {len(self.warnings)}", table])

    def _repr_html_(self) -> str:
        facts = "".join(f"<b>{name}:</b> {escape(text)}<br>" for name, text in self._facts().items() if text)
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        return (
            # The class keeps MathJax from taking text between two $ for a formula.
            f'<div class="tex2jax_ignore mathjax_ignore"><h4>gridinv.Result</h4><p>{facts}</p>'
            f"{self._tonnes().to_html(max_rows=20, float_format=_NUMBER, border=0)}"
            f"<details><summary>{len(self.warnings)} warning(s)</summary><ul>{warnings}</ul></details></div>"
        )


_TABLES = ("uncertainty", "factors", "point_sources")
_NUMBER = "{:,.7g}".format


def open_result(folder: PathOrText) -> Result:
    """Open the output folder of a run, of this release or an earlier one.

    Parameters
    ----------
    folder
        The folder that holds balance.csv.

    Returns
    -------
    Result
        It has a dataset for each grid with an emissions.nc, in float32 as it is stored.

    Examples
    --------
    >>> result = gridinv.open_result("outputs/starter")
    >>> sorted(result.datasets["0p5"]["SO2"].dims)
    ['lat', 'lon', 'time']
    """
    tables, datasets = open_tables(folder), {}
    for name, inner in grid_folders(tables.balance["grid"].unique()).items():
        if (path := tables.folder / inner / "emissions.nc").is_file():
            # Closed at once, it opens again when it is read. On Windows it would block the next run.
            with open_netcdf(path, str(path)) as stored:
                stored_variables(stored.attrs, {}, str(path))
                status = path.stat()
                token = f"{path.resolve()} {status.st_mtime_ns} {status.st_size}"
                chunks = {dim: 1 if dim == "time" else 2048 for dim in stored.dims}
                datasets[name] = xr.decode_cf(stored).set_coords("crs").chunk(chunks, token=token)
    files = published_files(tables.folder)
    stated = next((data.attrs.get("warnings", "") for data in datasets.values()), "")  # of an earlier release
    if (path := tables.folder / WARNINGS) in files:
        stated = path.read_text(encoding="utf-8", errors="replace")
    return with_tables(Result(datasets, tables.balance, stated.splitlines(), files), tables.folder)


def with_tables(result: Result, folder: Path) -> Result:
    """The result with the tables among its files. They are read now, since a later run may replace them."""
    tables, files = open_tables(folder), set(result.files)
    analysis = sorted(file.stem for file in files if file == tables.path(file.stem) and file.parent != folder)
    optional: dict[str, Any] = {name: tables.table(name) for name in _TABLES if tables.path(name) in files}
    return replace(
        result,
        analysis={name: tables.table(name) for name in analysis},
        **optional,
        _folder=(folder.absolute(), _stamp(folder)),
    )


def _stamp(folder: Path) -> tuple[int, ...]:
    status = path.stat() if (path := folder / "balance.csv").is_file() else None
    return (status.st_mtime_ns, status.st_size, status.st_ino) if status else ()
