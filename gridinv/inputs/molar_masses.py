"""The molar masses with which amounts in moles become the kilograms that a run counts."""

from collections.abc import Iterator, Mapping

from gridinv.core.names import species_key
from gridinv.core.problems import InputError
from gridinv.inputs.chemistry.coefficients import coefficients
from gridinv.inputs.chemistry.mechanisms import Mechanism, common_gases, mechanisms, split_prefix
from gridinv.inputs.chemistry.organic_gases import voc_group
from gridinv.recipe.grids import NAMES
from gridinv.recipe.schema import Recipe

#: g/mol of what the mass of NOx may be counted as.
NOX_AS = {"NO2": 46.005, "NO": 30.006, "N": 14.007}
_COMMON = {**dict.fromkeys(("Hg", "Hg0", "Hg2", "HgP"), 200.59), "SOx": 64.064}


class MolarMasses:
    """Gives the molar mass of each species that an input counts in moles.

    ``assumed`` has the recipe's masses and each that was given out, by the species' key. The model writers
    divide by it again, so that the moles are kept. A run therefore needs one instance: that of its Inputs.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self.assumed = {species_key(name): mass for name, mass in recipe.molar_masses.items()}

    def __call__(self, species: str, place: str) -> float:
        """The molar mass in g/mol. ``place`` is the start of the error's message, if there is none."""
        if (key := species_key(species)) not in self.assumed:
            if not (mass := next(filter(None, self._candidates(species)), None)):
                raise InputError(
                    f'{place}: "{species}" is counted in moles, and its molar mass is not known. Add '
                    f'[molar_masses] to the recipe, with a line "{species}" = its mass in g/mol.'
                )
            self.assumed[key] = mass
        return self.assumed[key]

    def _candidates(self, species: str) -> Iterator[float | None]:
        """The species' molar mass in each source, in order of priority."""
        own, name = split_prefix(species)
        yield from (_look_up(name, mechanism.gases) for mechanism in ([own] if own else self._mechanisms()))
        nox_as = next((grid.nox_as for grid in self._recipe.grids.values() if grid.nox_as), "NO2")
        geos_chem = mechanisms("hemco")["geos_chem"].gases
        yield _look_up(name, {**geos_chem, **common_gases(), **_COMMON, "NOx": NOX_AS[nox_as]})
        if group := voc_group(species):
            yield float(coefficients("voc_groups")[group]["molar_mass"])

    def _mechanisms(self) -> Iterator[Mechanism]:
        """The mechanisms that the grids name, or that their formats imply."""
        for grid in self._recipe.grids.values():
            for format in (*map(str.casefold, grid.formats), *filter(grid.named_mechanism, NAMES.values())):
                if (name := grid.mechanism_of(format)) and name in mechanisms(format):
                    yield mechanisms(format)[name]


def _look_up(species: str, masses: Mapping[str, float | None]) -> float | None:
    return next((mass for name, mass in masses.items() if species_key(name) == species_key(species)), None)
