"""The ``[time]`` section, and the temporal profiles of a sector."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from gridinv.recipe.base import Section, Share


def shares(count: int) -> Any:
    """A validator that requires ``count`` numbers in a profile, and scales them to sum to 1."""

    def normalise(values: list[float]) -> list[float]:
        if len(values) != count or not sum(values):
            raise ValueError(f"must be {count} numbers, not all zero; it has {len(values)}")
        return [value / sum(values) for value in values]

    return AfterValidator(normalise)


class Timing(Section):
    """The temporal profiles of a sector, or of one region in it."""

    monthly: Annotated[list[Share], shares(12)] | None = None
    weekly: Annotated[list[Share], shares(7)] | None = None  # from Monday
    hourly: Annotated[list[Share], shares(24)] | None = None  # from local midnight


def _by_region(value: object) -> object:
    return value if isinstance(value, dict) else {"*": value}


Offset = Annotated[float, Field(ge=-12, le=14, strict=True)]


class TimeSpec(Section):
    step: Literal["year", "month"] = "year"
    utc_offset: Annotated[dict[str, Offset], BeforeValidator(_by_region)] = {}
