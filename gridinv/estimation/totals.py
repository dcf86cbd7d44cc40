"""Totals as activity × factor, summed over all columns but region, sector, species and year."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridinv.core.problems import InputError, Level, Notes, Problems, listing, raise_problems, suggestion
from gridinv.core.units import MASS, parse_unit, spell
from gridinv.estimation import formula, quantities
from gridinv.estimation.join import Terms, join
from gridinv.estimation.keys import Spellings, describe
from gridinv.estimation.reading import Quantity, read_quantity
from gridinv.inputs.regions import Regions
from gridinv.io.checksums import InputFiles
from gridinv.recipe.estimate import Change, QuantitySpec
from gridinv.recipe.loading import RecipeFile

KEY = ["region", "sector", "species", "year"]


@dataclass(frozen=True, eq=False)
class Chain:
    """One activity with its factors. Each array has one entry for each term."""

    formula: formula.Formula  # of the emission, the activity included
    rows: dict[str, np.ndarray]  # in the tables of the activity and the factors
    total: np.ndarray  # the row of the totals that a term adds to


@dataclass(frozen=True, eq=False)
class Estimate:
    totals: pd.DataFrame  # an ordinary table of totals, in kg
    quantities: dict[str, Quantity]
    chains: list[Chain]


def estimate(file: RecipeFile, regions: Regions, files: InputFiles, notes: Notes) -> Estimate:
    formulas, spellings, problems = _formulas(file, notes), Spellings(regions), Problems()
    read = _read(file, formulas, spellings, files, notes)
    joined, parts = {}, []
    for name, product in formulas.items():
        with problems.gather():
            factors = [read[factor] for factor in dict.fromkeys(formula.names(product)[1:])]
            terms = joined[name] = join(read[name], factors, notes)
            _check_units(terms, product, read)
            parts.append(terms.keys[KEY].assign(value=_kilograms(terms, product, read)))
    problems.stop()

    groups = pd.concat(parts, ignore_index=True).groupby(["species", "sector", "year", "region"])
    totals = groups["value"].sum().reset_index()[[*KEY, "value"]].astype({"year": int}).assign(unit="kg")
    if totals.empty:
        raise InputError(f"{file.label}: every activity is 0, and has no factor. Check the activity tables.")
    _check_national(totals, spellings.nation, file.label)
    if media := _media(joined.values()):
        totals["medium"] = [media.get(sector, "") for sector in totals["sector"]]
    totals.attrs["label"] = "the estimated totals"
    numbers = np.split(groups.ngroup().to_numpy(), np.cumsum([len(part) for part in parts[:-1]], dtype=int))
    chains = [Chain(formulas[name], joined[name].rows, at) for name, at in zip(joined, numbers, strict=True)]
    return Estimate(totals, read, chains)


def _formulas(file: RecipeFile, notes: Notes) -> dict[str, formula.Formula]:
    """For each activity, its name times its factor."""
    recipe, problems, found = file.recipe, Problems(), dict[str, formula.Formula]()
    if not recipe.activities:
        raise InputError(
            f"{file.label}: has no [activities.NAME] section, so there is nothing to estimate. "
            "`gridinv init DIR --example coal-metals` shows one."
        )
    for name, spec in recipe.activities.items():
        place = f'{file.label}: activities."{name}"'
        if name in recipe.factors:
            problems.add(f"{place}: a factor has the same name. Rename one of them.")
        try:
            factor = formula.parse(spec.factor)
        except InputError as error:
            problems.add(f"{place}.factor: {error}")
            continue
        found[name], used = formula.Step("*", name, factor), formula.names(factor)
        for one in used:
            if one not in recipe.factors:
                plain = all(
                    unicodedata.normalize("NFKC", n) == n and n.isidentifier() for n in recipe.factors
                )
                rule = "" if plain else " A factor's name has only letters, digits and _."
                problems.add(f'{place}.factor: there is no "{one}". {suggestion(one, recipe.factors)}{rule}')
            elif (recipe.factors[one].shares or recipe.factors[one].sum_over) and (
                used.count(one) > 1 or one not in formula.multipliers(factor)
            ):
                problems.add(
                    f'{place}.factor: the totals are summed over the rows of "{one}", so it must multiply '
                    f'the whole formula, once. Write it as in "{one} * (1 - installed * efficiency)".'
                )
    problems.stop()
    if idle := set(recipe.factors).difference(*map(formula.names, found.values())):
        notes.add(f"{file.label}: no activity uses the factor(s) {listing(sorted(idle))}.")
    return found


def _changes(file: RecipeFile, notes: Notes) -> dict[str, list[Change]]:
    """What the chosen scenario does to each activity and factor."""
    recipe = file.recipe
    known = [*recipe.activities, *recipe.factors]
    raise_problems(
        f'{file.label}: scenarios."{scenario}": there is no activity or factor "{name}". '
        f"{suggestion(name, known)}"
        for scenario, changes in recipe.scenarios.items()
        for name in changes
        if name not in known
    )
    if recipe.scenario is None:
        return {}
    if recipe.scenario not in recipe.scenarios:
        hint = suggestion(recipe.scenario, recipe.scenarios)
        raise InputError(f'{file.label}: there is no scenario "{recipe.scenario}". {hint}')
    notes.add(f'{file.label}: the totals are those of the scenario "{recipe.scenario}".', Level.INFO)
    return recipe.scenarios[recipe.scenario]


def _read(
    file: RecipeFile,
    formulas: dict[str, formula.Formula],
    spellings: Spellings,
    files: InputFiles,
    notes: Notes,
) -> dict[str, Quantity]:
    recipe, changes, problems, read = file.recipe, _changes(file, notes), Problems(), dict[str, Quantity]()
    used = {name for product in formulas.values() for name in formula.names(product)}
    specs: dict[str, QuantitySpec] = {**recipe.activities, **recipe.factors}
    for name, spec in specs.items():
        if name not in used:
            continue
        for change in changes.get(name, ()):
            spec = spec if change.path is None else spec.model_copy(update={"path": change.path})
        years = {year for one in recipe.activities if one in read for year in read[one].keys["year"].unique()}
        with problems.gather():
            # Where no activity could be read, any year lets a curve's table be checked as well.
            quantity = read_quantity(name, spec, sorted(years) or ["2000"], specs, spellings, files, notes)
            if name in recipe.activities:
                quantity = quantities.as_activity(quantity, spellings, notes)
            quantities.need_columns(quantity, quantity.summed, "`shares` or `sum_over`")
            quantities.need_columns(quantity, spec.correlated, "`correlated`")
            added = list(quantity.keys) if name in recipe.activities else quantity.summed
            quantity = quantities.without_sums(quantity, added, spellings, notes)
            if quantity.shares:
                quantities.check_shares(quantity)
            for change in changes.get(name, ()):
                if change.scale is not None:
                    quantity = quantities.scaled(quantity, change, spellings, notes)
            read[name] = quantities.normalised(quantity) if quantity.shares else quantity
            if read[name].rows.empty:
                raise InputError(f"{quantity.table.label}: every share is 0. Give one that is not.")
    problems.stop()
    return read


def _check_units(terms: Terms, product: formula.Formula, read: dict[str, Quantity]) -> None:
    codes = pd.DataFrame(
        {name: pd.factorize(read[name].rows["unit"])[0][at] for name, at in terms.rows.items()}
    )
    faults = []
    for term in codes.drop_duplicates().index:
        units = {name: read[name].rows["unit"].iloc[at[term]] for name, at in terms.rows.items()}
        try:
            found = formula.dimension(
                product, {name: parse_unit(text).dimension for name, text in units.items()}
            )
            if found != MASS:
                raise InputError(f"they leave {spell(found)}, and not a mass")
        except InputError as error:
            stated = listing((f"{name} in {text}" for name, text in units.items()), 20)
            faults.append(
                f"{terms.name(term)}: the units do not fit ({stated}): {error}. Correct a unit, or add a "
                "factor that converts it."
            )
    raise_problems(faults)


def _kilograms(terms: Terms, product: formula.Formula, read: dict[str, Quantity]) -> np.ndarray:
    values = {name: read[name].rows["value"].to_numpy()[at] for name, at in terms.rows.items()}
    kg = np.where(terms.idle, 0, formula.evaluate(product, values.__getitem__))
    raise_problems(
        f"{terms.name(term)}: its factor has a difference below 0, or divides by 0, with "
        + listing(
            (
                f"{name} = {values[name][term]:g} ({read[name].place(at[term])})"
                for name, at in terms.rows.items()
            ),
            20,
        )
        + '. Correct the value, or give the unit "%" if it is a percentage.'
        for term in np.flatnonzero(~np.isfinite(kg))[:50]
    )
    return kg


def _media(joined: Iterable[Terms]) -> dict[str, str]:
    """The medium of each sector that states one. Added up like other columns, it would all go to air."""
    media: dict[str, str] = {}
    for terms in (terms for terms in joined if "medium" in terms.keys):
        pairs = terms.keys[["sector", "medium"]].drop_duplicates()
        for term, sector, medium in pairs[pairs["medium"] != ""].itertuples():
            if media.setdefault(sector, medium) != medium:
                raise InputError(
                    f'{terms.name(term)}: "{sector}" goes to both {media[sector]} and {medium}. A sector has '
                    "one medium; give each medium a sector of its own."
                )
    return media


def _check_national(totals: pd.DataFrame, nation: str, label: str) -> None:
    """The gridding would take such a national total for a cross-check, and leave its mass out."""
    beside = totals.duplicated(KEY[1:], keep=False) & (totals["region"] == nation)
    raise_problems(
        f"{label}: {describe(row, KEY[1:])} has both national and regional activity. Give the national part "
        "a sector of its own."
        for _, row in totals[beside].drop_duplicates("sector").iterrows()
    )
