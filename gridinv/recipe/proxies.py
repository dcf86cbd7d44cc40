"""The ``[proxies.NAME]`` sections: one class for each kind, told apart by the key that holds the path."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridinv.datasets.catalogue import catalogue
from gridinv.recipe.base import Datum, Input, Section, Share, TableOptions, Text, Texts, VectorOptions
from gridinv.recipe.datasets import DatasetOptions


class RasterSpec(DatasetOptions):
    raster: Input
    kind: Literal["count", "density"] | None = None
    classes: dict[float, Share] | None = None
    variable: str | None = None
    band: Annotated[int, Field(ge=1)] | None = None
    select: dict[str, Texts] = {}
    nodata: Annotated[float, Field(allow_inf_nan=True)] | None = None
    negative: Literal["zero"] | None = None
    crs: str | None = None
    density_from: Share | None = None
    density_below: Share | None = None
    refine: str | None = None

    @classmethod
    def kind_of_section(cls) -> str:
        return "raster"

    @model_validator(mode="after")
    def _says_what_a_pixel_holds(self) -> Self:
        if (self.kind is None) == (self.classes is None):
            raise ValueError(
                'needs either kind = "count" (an amount in each pixel), kind = "density" (an amount '
                "per area), or classes (a density for each class)"
            )
        if self.density_below is not None and (self.density_from or 0) >= self.density_below:
            raise ValueError("keeps no pixel: density_from must be less than density_below")
        return self


class FeatureSpec(VectorOptions):
    weight: Text | None = None
    class_column: Text | None = None
    classes: dict[Text, Share] | None = None

    @model_validator(mode="after")
    def _classes_have_a_column(self) -> Self:
        if (self.classes is None) != (self.class_column is None):
            raise ValueError("needs both classes (a weight for each class) and class_column, or neither")
        return self


CoordinateOrder = Literal["lat, lon", "lon, lat"]


class PointOptions(VectorOptions):
    """The keys of every table of points, whether it is a proxy or holds point sources."""

    datum: Datum = "WGS84"
    snap_km: Share = 20
    coordinate_order: CoordinateOrder | None = None  # of two coordinates in one cell


class PointsSpec(PointOptions, FeatureSpec, DatasetOptions):
    points: Input
    stand_in: Share | None = None

    @classmethod
    def kind_of_section(cls) -> str:
        return "points"

    @model_validator(mode="after")
    def _stand_in_has_a_dataset(self) -> Self:
        if self.stand_in is not None and self.dataset is None:
            raise ValueError("has stand_in, which is for the plants of a data set. Add dataset, or remove it")
        return self


class LinesSpec(FeatureSpec):
    lines: Input


class PolygonsSpec(FeatureSpec):
    polygons: Input
    refine: str | None = None


class ShareTableSpec(TableOptions):
    table: Input
    weight: Text | None = None


KINDS: dict[str, type[Section]] = {
    "raster": RasterSpec,
    "points": PointsSpec,
    "lines": LinesSpec,
    "polygons": PolygonsSpec,
    "table": ShareTableSpec,
}


def _kind(entry: Any) -> str | None:
    keys = entry if isinstance(entry, dict) else getattr(entry, "__dict__", {})
    if isinstance(name := keys.get("dataset"), str):  # a name that does not fit is explained by the section
        return "points" if name in catalogue() and "points" in catalogue()[name].keys else "raster"
    return next((kind for kind in KINDS if kind in keys), None)


ProxySpec = Annotated[
    Annotated[RasterSpec, Tag("raster")]
    | Annotated[PointsSpec, Tag("points")]
    | Annotated[LinesSpec, Tag("lines")]
    | Annotated[PolygonsSpec, Tag("polygons")]
    | Annotated[ShareTableSpec, Tag("table")],
    Discriminator(
        _kind,
        custom_error_type="proxy_kind",
        custom_error_message=f"needs one of the keys {', '.join(KINDS)}, with its file's path, or dataset",
    ),
]
