"""The ``[[gridded]]`` sections: inventories whose mass is on a grid already."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from gridinv.recipe.base import Input, Text, Texts, by_name
from gridinv.recipe.datasets import DatasetOptions

Replaced = Literal["species", "sector", "never"]


class GriddedSpec(DatasetOptions):
    path: Input
    variable: Texts = []
    unit: str | None = None
    scale: Annotated[float, Field(gt=0)] = 1
    set: dict[Literal["species", "sector", "year", "month"], Text] = {}
    rename: dict[Literal["species", "sector"], dict[Text, Text]] = {}
    where: dict[Literal["species", "sector", "year", "month"], Texts] = {}
    exclude: dict[Literal["species", "sector", "year", "month"], Texts] = {}
    nodata: Annotated[float, Field(allow_inf_nan=True)] | None = None
    negative: Literal["zero"] | None = None
    refine: Annotated[dict[str, str], BeforeValidator(by_name)] = {}
    covers: Texts = []
    replaced: Annotated[dict[str, Replaced], BeforeValidator(by_name)] = {}

    @model_validator(mode="before")
    @classmethod
    def _bare_array(cls, value: object) -> object:
        """In Python, a DataArray or Dataset may stand for the whole section."""
        return {"path": value} if hasattr(value, "coords") else value

    @classmethod
    def kind_of_section(cls) -> str:
        return "gridded"
