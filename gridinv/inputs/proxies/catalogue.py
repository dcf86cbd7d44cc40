"""The catalogue of all proxies that a recipe can name."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from gridinv.core import limits
from gridinv.core.bundled import bundled
from gridinv.core.problems import InputError, Level, Notes, suggestion
from gridinv.inputs.proxies import lines, points, polygons, raster, table
from gridinv.inputs.proxies.proxy_data import Area, ProxyByYear, ProxyContext, ProxyData
from gridinv.inputs.regions import Regions
from gridinv.inputs.regions.locating import largest_overlap
from gridinv.inputs.regions.world import read_countries
from gridinv.io.checksums import InputFiles
from gridinv.recipe.base import Section
from gridinv.recipe.proxies import LinesSpec, PointsSpec, PolygonsSpec, RasterSpec, ShareTableSpec

_READERS: dict[type[Section], Callable[[Any, ProxyContext], ProxyByYear]] = {
    RasterSpec: raster.read,
    PointsSpec: points.read,
    LinesSpec: lines.read,
    PolygonsSpec: polygons.read,
    ShareTableSpec: table.read,
}
_MODELLED = ("population", "urban_population", "rural_population", "gdp")
_NETWORKS = ("roads", "railways")
_RASTERS = (*_MODELLED, "cropland", "forest", "vegetation", *_NETWORKS)
_POINTS = ("airports", "ports")
#: The bundled points are the same in every year.
_ANY_YEAR = 2020
#: The bundled countries that the built-in proxies cover.
_COVERED = ("CHN", "HKG", "MAC", "TWN")
BUILT_IN = ("area", *_RASTERS, *_POINTS)


class Proxies:
    """The recipe's proxies and the built-in ones. Each is read once, when it is first needed.

    A proxy in the recipe replaces a built-in one of the same name.
    """

    def __init__(
        self, specs: Mapping[str, Section], regions: Regions, files: InputFiles, notes: Notes
    ) -> None:
        self._specs, self._regions, self._files, self._notes = specs, regions, files, notes
        self._loaded: dict[str, ProxyByYear] = {}
        self._reading: list[str] = []

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._specs, *BUILT_IN]))

    def is_built_in(self, name: str) -> bool:
        return name in BUILT_IN and name not in self._specs

    def for_year(self, name: str, year: int) -> ProxyData:
        """The data of a proxy to use for a year."""
        return self.get(name)(year)

    def get(self, name: str) -> ProxyByYear:
        """A proxy as a function of the year. Unknown names and circular or too long chains of ``refine`` are
        errors.
        """
        if name not in self._loaded:
            chain = " → ".join([*self._reading, name])
            if name not in self.names:
                place = f"proxies.{self._reading[-1]}.refine: " if self._reading else ""
                raise InputError(f'{place}there is no proxy "{name}". {suggestion(name, self.names)}')
            if name in self._reading:
                raise InputError(f"proxies: refine forms a circle: {chain}. Remove one of the refine keys.")
            if len(self._reading) >= limits.REFINE_DEPTH and name != "area":
                raise InputError(
                    f"proxies: {chain} is over the limit of {limits.REFINE_DEPTH} proxies in a chain of "
                    "refine. Shorten it."
                )
            self._reading.append(name)
            try:
                self._loaded[name] = self._from_recipe(name) if name in self._specs else self._built_in(name)
            finally:
                self._reading.pop()
        return self._loaded[name]

    def _from_recipe(self, name: str) -> ProxyByYear:
        spec = self._specs[name]
        context = ProxyContext(name, self._regions, self._files, self._notes, self.get)
        return _READERS[type(spec)](spec, context)

    def covers(self, name: str) -> np.ndarray:
        """A mask of the regions that a proxy may serve.

        The built-in ones reach a little beyond China's border, and a neighbour's whole mass would go there.
        """
        everywhere = name == "area" or not self.is_built_in(name)
        return np.ones(len(self._regions), dtype=bool) if everywhere else self._in_china

    @cached_property
    def _in_china(self) -> np.ndarray:
        """Unlike ``Regions.in_china``, this includes the islets that the bundled boundary lacks."""
        inside = self._regions.in_china.copy()
        if not inside.all():
            countries = read_countries()
            nearest = largest_overlap(self._regions.shapes[~inside], countries.geometry.to_numpy())
            inside[~inside] = countries["code"].iloc[nearest].isin(_COVERED)
        return inside

    def _built_in(self, name: str) -> ProxyByYear:
        if name == "area":
            area = ProxyData(name, Area())
            return lambda _: area
        # Notes on the rows of a bundled file are discarded, since the regions may cover only part of China.
        context = ProxyContext(name, self._regions, self._files, Notes(), self.get, built_in=True)
        if name in _POINTS:
            proxy = points.read(PointsSpec(points=bundled("proxies") / f"{name}.csv"), context)
            points.warn_of_snapping(proxy(_ANY_YEAR), self._regions, self._notes)
        else:
            # Every pixel is real, even one that equals a usual nodata value.
            spec = RasterSpec(raster=bundled("proxies") / f"{name}.tif", kind="count", nodata=math.nan)
            proxy = raster.read(spec, context)
        modelled = name in (*_MODELLED, *_POINTS)
        if modelled:
            phrase = "its weights are" if name in _POINTS else "it is"
            self._notes.add(
                f'The built-in proxy "{name}" is not observed: {phrase} modelled. A [proxies.{name}] section '
                "replaces it.",
                Level.INFO,
            )
        if name in _NETWORKS:
            self._notes.add(
                f'The built-in proxy "{name}" is the length of main lines, and knows nothing of traffic. '
                "It is © OpenStreetMap contributors, under the Open Database License "
                "(openstreetmap.org/copyright). Credit them, and publish a database derived from it only "
                "under the same licence.",
                Level.INFO,
            )
        attribution = "Roads and railways © OpenStreetMap contributors (ODbL)." if name in _NETWORKS else ""
        flagged = cache(lambda proxy_data: replace(proxy_data, modelled=modelled, attribution=attribution))
        return lambda year: flagged(proxy(year))
