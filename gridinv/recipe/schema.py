"""The recipe as a whole."""

from typing import Literal

from gridinv.recipe.analysis import Reporting
from gridinv.recipe.base import Input, ListOf, TableOptions, Text, Texts, VectorOptions
from gridinv.recipe.datasets import DatasetOptions
from gridinv.recipe.estimate import Estimating
from gridinv.recipe.gridded import GriddedSpec
from gridinv.recipe.grids import GridSpec
from gridinv.recipe.proxies import PointOptions, ProxySpec
from gridinv.recipe.sectors import SectorSpec
from gridinv.recipe.species import MolarMass, ProfileSpec, SumSpec
from gridinv.recipe.temporal import TimeSpec


class RegionsSpec(VectorOptions, DatasetOptions):
    path: Input = None
    name: Text | None = None
    nation: Texts = []
    outside_nation: Texts | None = None
    merge_namesakes: bool = False

    @classmethod
    def kind_of_section(cls) -> str:
        return "regions"


class TotalsSpec(TableOptions):
    path: Input
    values: Texts | None = None


class SourcesSpec(PointOptions):
    path: Input
    values: Texts | None = None
    excess: Literal["error", "scale"] = "error"


class Recipe(Estimating, Reporting):
    title: Text = "Gridded emissions"
    regions: RegionsSpec = RegionsSpec()
    totals: ListOf[TotalsSpec] = []
    gridded: ListOf[GriddedSpec] = []
    sources: ListOf[SourcesSpec] = []
    proxies: dict[str, ProxySpec] = {}
    sectors: dict[str, SectorSpec] = {}
    profiles: ListOf[ProfileSpec] = []
    molar_masses: dict[str, MolarMass] = {}
    sums: dict[str, SumSpec] = {}
    time: TimeSpec = TimeSpec()
    grids: dict[str, GridSpec] = {}
