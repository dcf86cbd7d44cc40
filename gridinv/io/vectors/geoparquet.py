"""Read GeoParquet files, for which the GDAL in pyogrio's wheels has no driver."""

from pathlib import Path

import geopandas as gpd
from pyproj.exceptions import CRSError
from shapely.errors import GEOSException

from gridinv.core.problems import InputError


def geoparquet_columns(path: Path) -> list[str]:
    """The column names of a GeoParquet file. The list is empty for any other file, plain Parquet included."""
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PAR1":
                return []
            from pyarrow import parquet

            schema = parquet.read_schema(file)
    except (OSError, ValueError):  # the reader that is used instead reports this
        return []
    return schema.names if b"geo" in (schema.metadata or {}) else []


def read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    """The primary geometry of a GeoParquet file, with the attributes that hold one value in each row."""
    import pyarrow

    try:
        with path.open("rb") as file:
            frame = gpd.read_parquet(file)
            schema = pyarrow.parquet.read_schema(file)
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, CRSError, GEOSException) as error:
        raise InputError(f"{path.name}: cannot be read as GeoParquet ({error}). Export it again.") from None
    unusable = {field.name for field in schema if pyarrow.types.is_nested(field.type)}
    unusable |= set(frame.select_dtypes("geometry"))
    return frame.drop(columns=list(unusable - {frame.geometry.name}), errors="ignore")
