"""The ``[time]`` section, and the temporal profiles of a sector."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from gridinv.recipe.base import Input, ListOf, Section, Share, TableOptions, Texts, by_name


def shares(count: int) -> Any:
    """A validator that requires ``count`` numbers in a profile, and scales them to sum to 1."""

    def normalise(values: list[float]) -> list[float]:
        if len(values) != count or not sum(values):
            raise ValueError(f"must be {count} numbers, not all zero; it has {len(values)}")
        return [value / sum(values) for value in values]

    return AfterValidator(normalise)


class CommonYearShares(list[float]):
    """Monthly shares of a year of 365 days that stand for rates: a leap day adds to February's share."""

    @classmethod
    def from_rates(cls, rates: Sequence[float]) -> Self:
        days = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
        masses = [rate * count for rate, count in zip(rates, days, strict=True)]
        return cls(mass / sum(masses) for mass in masses)


class Timing(Section):
    """The temporal profiles of a sector, or of one region in it."""

    monthly: Annotated[list[Share], shares(12)] | None = None
    weekly: Annotated[list[Share], shares(7)] | None = None  # from Monday
    hourly: Annotated[list[Share], shares(24)] | None = None  # from local midnight


Offset = Annotated[float, Field(ge=-12, le=14, strict=True)]


class ProfileTableSpec(TableOptions):
    """A table of monthly, weekly or hourly profiles, or of heights."""

    path: Input
    values: Texts | None = None
    monthly_as: Literal["mass", "rate"] | None = None


class TimeSpec(Section):
    step: Literal["year", "month"] = "year"
    utc_offset: Annotated[dict[str, Offset], BeforeValidator(by_name)] = {}
    holidays: Literal["China"] | None = None
    profiles: ListOf[ProfileTableSpec] = []
