"""Totals from activity and factors, and their uncertainty. The gridding sees only a table of totals.

Tables are read (``reading``, ``units``, ``keys``, ``distribution``), checked and changed by a scenario
(``quantities``), joined (``join``) and multiplied out (``formula``, ``totals``). ``sampling`` draws the
totals again and again, and ``percentiles`` sums those draws by region, sector and cell.
"""

from dataclasses import replace

from gridinv.core.problems import Notes
from gridinv.estimation.totals import estimate
from gridinv.inputs.regions import read_regions
from gridinv.io.checksums import InputFiles
from gridinv.recipe.loading import RecipeFile
from gridinv.recipe.model import TotalsSpec


def with_estimate(file: RecipeFile, files: InputFiles, notes: Notes) -> RecipeFile:
    """The recipe, with the totals of its activities as the last of its tables of totals."""
    recipe = file.recipe
    totals = estimate(file, read_regions(recipe.regions, files, notes), files, notes).totals
    return replace(
        file, recipe=recipe.model_copy(update={"totals": [*recipe.totals, TotalsSpec(path=totals)]})
    )
