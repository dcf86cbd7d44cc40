"""wrfchemi files for WRF-Chem, with their lines for namelist.input."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.temporal.hourly_profiles import TemporalProfiles, TimeSteps, make_temporal_profiles
from gridinv.allocation.variables import Inventory
from gridinv.core.problems import InputError, Level, Notes, Problems, listing
from gridinv.core.sphere import area_scale
from gridinv.grid import Grid
from gridinv.inputs.grids.wrf import WrfDomain
from gridinv.recipe.grids import GridSpec
from gridinv.version import __version__
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer
from gridinv.writers.models.balance import ModelBalance
from gridinv.writers.models.fields import ModelFields
from gridinv.writers.models.speciation.defaults import wrf_chem
from gridinv.writers.models.speciation.mechanisms import mechanisms
from gridinv.writers.models.speciation.model_species import ModelSpecies

#: WRF 4 stops unless the title has one of the two words in capitals.
TITLE = f"EMISSIONS FOR WRF-CHEM V4. FROM gridinv {__version__}"
_DIMENSIONS = ("Time", "emissions_zdim", "south_north", "west_east")
#: emiss_inpt_opt for each emiss_opt that needs another than 1. CBMZ adds NO2 and the alcohols only with 101,
#: and the greenhouse gases are added only with 16. WRF's Registry prescribes the values for CB05.
_EMISS_INPT_OPT = {4: 101, 14: 102, 15: 101, 16: 16, 17: 16}


@dataclass(frozen=True)
class _Batch:
    """Files that are written together, each with as many of the steps."""

    names: list[str]
    times: list[datetime]
    steps: TimeSteps
    counted: bool = True


def prepare(gridded: GriddedInventory, context: RunContext) -> Writer:
    domain, spec, problems = gridded.target.domain, gridded.target.spec, Problems()
    if not isinstance(domain, WrfDomain):
        raise InputError(
            f'grids.{gridded.name}: the format wrfchem needs a WRF domain, such as wrf = "wrfinput_d01".'
        )
    if str(spec.emiss_opt) not in (known := mechanisms("wrfchem")):
        raise InputError(
            f"grids.{gridded.name}: emiss_opt = {spec.emiss_opt} must be one of {listing(known, 20)}."
        )
    if os.name == "nt" and spec.io_style_emissions == 2 and not spec.nocolons:
        problems.add(f"grids.{gridded.name}: Windows takes no colon in a file's name. Set nocolons = true.")
    domains = _domains(context.file.recipe.grids, gridded.name)
    with problems.gather():
        fields = ModelFields(gridded, context, wrf_chem(spec.emiss_opt), _kemit(gridded.inventory, domains))
    with problems.gather():
        temporal = make_temporal_profiles(gridded.inventory, gridded.target, context.notes)
    problems.stop()
    fields.check_size(len(fields.species) * 24 * (len(fields.days) if spec.io_style_emissions == 2 else 1))
    _warn_of_attributes(fields, domain)
    _warn_of_shared_settings(domains, context.notes)
    return partial(_write, fields, domain, temporal)


def _domains(grids: dict[str, GridSpec], name: str) -> dict[str, GridSpec]:
    """This grid, and the run's others for WRF-Chem."""
    return {
        other: spec
        for other, spec in grids.items()
        if other == name or "wrfchem" in map(str.casefold, spec.formats)
    }


def _kemit(inventory: Inventory, domains: dict[str, GridSpec]) -> int:
    """WRF reads the same number of layers for all domains, so it must not depend on a domain's sources."""
    sectors = (sector for sector in inventory.sectors.values() if sector.medium == "air")
    profiles = (np.trim_zeros(sector.vertical or [], "b") for sector in sectors)
    tops = (spec.layer_tops or [] for spec in domains.values())
    return max(1, *map(len, (*profiles, *tops)))


def _warn_of_shared_settings(domains: dict[str, GridSpec], notes: Notes) -> None:
    for key in ("io_style_emissions", "nocolons"):
        if len({getattr(spec, key) for spec in domains.values()}) > 1:
            notes.add(
                f"wrfchem: the grids {listing(domains)} differ in {key}, of which WRF has one value for all "
                "domains. Make them agree if they belong to one WRF run."
            )


def _warn_of_attributes(fields: ModelFields, domain: WrfDomain) -> None:
    """WRF overwrites its own settings with those of every file that it reads."""
    about, attributes = f"grids.{fields.name}, wrfchem", domain.attributes
    if "MMINLU" not in attributes:
        fields.notes.add(
            f"{about}: {fields.spec.wrf.name} does not say which land use the run has, and WRF resets "
            "MMINLU and ISWATER from each file that it reads. Before a real run, give the geo_em or "
            "wrfinput file.",
            Level.SERIOUS,
        )
    start = str(attributes.get("START_DATE", ""))[:10]
    if "JULDAY" in attributes and start and start not in map(str, fields.days):
        fields.notes.add(
            f"{about}: {fields.spec.wrf.name} starts on {start}, which is not among days. Its JULDAY and "
            "GMT are copied, and WRF takes them up: use the wrfinput of this run, or the geo_em file."
        )


def _batches(fields: ModelFields, number: int, temporal: TemporalProfiles) -> Iterator[_Batch]:
    days = fields.days
    for day in [*days, days[-1] + timedelta(1)]:
        # The run may ask for the hour at which it ends.
        count = 24 if day <= days[-1] else 1
        times = [datetime.combine(day, time(hour)) for hour in range(count)]
        if fields.spec.io_style_emissions == 1:
            names = [f"wrfchemi_{half}z_d{number:02d}" for half in ("00", "12")]
            yield _Batch(names, times, temporal.mean_day(days, fields.emissions))
            return
        # WRF opens a file by the time on its clock. With a file for each hour, a run may start at any.
        stamps = (_stamp(one).replace(":", "_" if fields.spec.nocolons else ":") for one in times)
        yield _Batch(
            [f"wrfchemi_d{number:02d}_{s}" for s in stamps], times, temporal.hours(day, count), count > 1
        )


@lru_cache(maxsize=1)
def _areas(grid: Grid) -> np.ndarray:
    """m² as WRF counts them, by the map factor at the centre. For 25 km, that is 1e-6 off the exact area."""
    dx, dy = grid.x_edges[1] - grid.x_edges[0], grid.y_edges[1] - grid.y_edges[0]
    x, y = np.meshgrid(grid.x, grid.y)
    return grid.radius**2 * dx * dy * area_scale(grid.to_lonlat, x, y, min(dx, dy) / 100)


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d_%H:%M:%S}"


def _write(fields: ModelFields, domain: WrfDomain, temporal: TemporalProfiles, folder: Path) -> None:
    folder, balance = folder / "wrfchem", ModelBalance(fields)
    folder.mkdir()
    count = len(fields.days) + 1 if fields.spec.io_style_emissions == 2 else 1
    batches = _batches(fields, domain.number, temporal)
    for batch in fields.context.progress.steps(batches, f"writing {fields.name}/wrfchem", count):
        _write_batch(fields, domain, batch, folder, balance)
    (folder / "namelist.input").write_text(_namelist(fields, domain.number), encoding="ascii", newline="\n")
    balance.write(folder)


def _write_batch(
    fields: ModelFields, domain: WrfDomain, batch: _Batch, folder: Path, balance: ModelBalance
) -> None:
    frames, area = len(batch.times) // len(batch.names), _areas(fields.grid)
    with ExitStack() as stack:
        files = [
            stack.enter_context(netCDF4.Dataset(folder / name, "w", format="NETCDF3_64BIT_OFFSET"))
            for name in batch.names
        ]
        for at, file in enumerate(files):
            _define(file, fields, domain, batch.times[at * frames : (at + 1) * frames])

        def put(species: ModelSpecies, block: slice, kg: np.ndarray) -> None:
            for step, flux in enumerate(kg / (area * 3600), block.start):
                factor = 3.6e12 / species.molar_mass if species.molar_mass else 1e9
                files[step // frames][species.name][step % frames] = flux * factor

        expected = [fields.stream(one, batch.steps, partial(put, one)) for one in fields.species]

    found = np.zeros((len(fields.species), len(batch.times)))
    for at, name in enumerate(batch.names):
        with netCDF4.Dataset(folder / name) as file:
            file.set_auto_maskandscale(False)
            for row, one in zip(found, fields.species, strict=True):
                # kg in an hour for each unit and m²: a mole on a km², or a microgram each second
                kg = one.molar_mass / 1e3 / 1e6 if one.molar_mass else 3600 / 1e9
                row[at * frames : (at + 1) * frames] = [(plane * area).sum() * kg for plane in file[one.name]]
    for one, due, row in zip(fields.species, expected, found, strict=True):
        balance.check(one, due, row, f"wrfchem/{batch.names[0]} and on", None if batch.counted else 0)


def _define(file: netCDF4.Dataset, fields: ModelFields, domain: WrfDomain, times: list[datetime]) -> None:
    file.set_fill_off()
    file.setncatts({key: _classic(value) for key, value in {**domain.attributes, "TITLE": TITLE}.items()})
    for name, size in zip(
        (*_DIMENSIONS, "DateStrLen"), (None, fields.levels, *fields.grid.shape, 19), strict=True
    ):
        file.createDimension(name, size)
    stamps = file.createVariable("Times", "S1", ("Time", "DateStrLen"))
    for species in fields.species:
        variable = file.createVariable(species.name, "f4", _DIMENSIONS)
        units = "mol km^-2 hr^-1" if species.molar_mass else "ug/m3 m/s"
        about = {"MemoryOrder": "XYZ", "description": "EMISSIONS", "units": units, "stagger": "Z"}
        variable.setncatts({"FieldType": np.int32(104), **about})
    file.set_auto_maskandscale(False)
    stamps[:] = np.array([list(_stamp(moment)) for moment in times], dtype="S1")


def _classic(value: Any) -> Any:
    """An attribute in a type that NetCDF-3 has. Tools that rewrite a WRF file as NetCDF-4 bring in others."""
    kind = np.asarray(value).dtype.kind
    if kind in "iu":
        return np.asarray(value).astype(np.int32)
    return np.asarray(value, np.float32) if kind == "f" else " ".join(map(str, np.ravel(value))).encode()


def _namelist(fields: ModelFields, number: int) -> str:
    spec = fields.spec
    own = f"({number})"
    lines = [
        "! Merge these into your namelist.input. A number in brackets is the domain's column.",
        "&time_control",
        " io_form_auxinput5 = 2,",
        f" auxinput5_interval_m{own} = 60,",
        f" frames_per_auxinput5{own} = {12 if spec.io_style_emissions == 1 else 1},",
        *[" nocolons = .true.,"] * spec.nocolons,
        "/",
        "&chem",
        f" io_style_emissions = {spec.io_style_emissions},",
        f" emiss_opt{own} = {spec.emiss_opt},",
        f" emiss_inpt_opt{own} = {_EMISS_INPT_OPT.get(spec.emiss_opt, 1)},",
        *[" ! A chem_opt of CBMZ loses all NO2 with these settings. It needs files for emiss_opt = 4."]
        * (spec.emiss_opt in (3, 5)),
        " ! All domains share kemit, so the files of each must have this many layers.",
        f" kemit = {fields.levels},",
        "/",
    ]
    return "\n".join(lines) + "\n"
