"""How uncertain the values of a table are, and the draws that follow from that."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from gridinv.core.problems import InputError, Notes, Problems, listing, suggestion
from gridinv.io.tables import Table
from gridinv.io.tables.cells import is_missing
from gridinv.io.tables.long_form import in_percent

COLUMNS = ("distribution", "cv", "gsd", "samples", "low", "high", "low_percent", "high_percent")
Z95 = float(ndtri(0.975))
_BOUNDED = ("uniform", "triangular")
_BOUNDS = "low and high, or low_percent and high_percent"
_NEEDS = {
    "normal": f"cv, or {_BOUNDS}",
    "lognormal": f"cv, or gsd (with samples, if you wish), or {_BOUNDS}",
    "uniform": _BOUNDS,
    "triangular": _BOUNDS,
}


@dataclass(frozen=True)
class Distribution:
    """The distribution of a value, as a multiple of that value.

    ``below`` and ``above`` are the bounds of a uniform or triangular one. Otherwise they are the standard
    deviations on either side of the median: of the logarithm, whose median is ``shift``, for a lognormal.
    """

    kind: str
    below: float
    above: float
    shift: float = 0.0

    def draw(self, seed: int, stream: str, draws: int, tied: bool) -> np.ndarray:
        """Multiples that follow from the stream's name alone, so the order of rows and of work is no matter.

        Values that are ``tied`` share a stream, and need the same deviates whatever their distributions.
        """
        digest = hashlib.sha256(f"{seed} {stream}".encode()).digest()
        random = np.random.Generator(np.random.SFC64(int.from_bytes(digest[:16])))
        if self.kind in _BOUNDED and not tied:
            return self._at_rank(random.random(draws))  # far faster than by way of normal deviates
        return self.at(random.standard_normal(draws))

    def at(self, z: Any) -> Any:
        """The multiples that stand at standard normal deviates."""
        if self.kind in _BOUNDED:
            return self._at_rank(ndtr(z))
        deviation = z * (self.below if self.below == self.above else np.where(z < 0, self.below, self.above))
        return np.maximum(1 + deviation, 0) if self.kind == "normal" else np.exp(self.shift + deviation)

    def _at_rank(self, rank: Any) -> Any:
        low, high = self.below, self.above
        along = rank * (high - low)
        if self.kind == "uniform":
            return low + along
        falling = high - np.sqrt((high - low - along) * (high - 1))
        return np.where(along < 1 - low, low + np.sqrt(along * (1 - low)), falling)


def cox(sigma: float, samples: float) -> float:
    """The standard deviation of the logarithm of the mean of lognormal samples."""
    return float(np.sqrt(sigma**2 / samples + sigma**4 / (2 * (samples - 1))))


def read_distributions(table: Table, value: str | None, notes: Notes) -> np.ndarray:
    """Each row's Spread, or None where it is exact. ``value`` is the header of the values, if only one is."""
    distributions = np.full(len(table), None, dtype=object)
    headers = {name: header for name in COLUMNS if (header := table.find(name))}
    if not headers:
        return distributions
    kinds = table.text(headers.pop("distribution")) if "distribution" in headers else [""] * len(table)
    numbers = {name: _relative(table, name, header, value) for name, header in headers.items()}
    faults = []
    for at, kind in enumerate(kinds):
        given = {name: float(column[at]) for name, column in numbers.items() if not np.isnan(column[at])}
        try:
            distributions[at] = _distribution(
                "" if is_missing(kind) else kind.casefold().replace("-", ""), given
            )
        except InputError as error:
            stated = [f"{name} = {table.text(headers[name])[at]}" for name in given]
            faults.append(f"{table.place(at)}: {error}" + (f" It has {listing(stated)}." if stated else ""))
    problems = Problems()
    problems.add_some(faults, 3)
    problems.stop()
    if cut := [
        row
        for row, distribution in zip(table.rows, distributions, strict=True)
        if distribution and _cut(distribution)
    ]:
        notes.add(
            f"{table.label}: over 2.5 % of the normal draws of row(s) {listing(cut)} are negative, and count "
            "as 0. A lognormal distribution suits so wide a spread."
        )
    return distributions


def _cut(distribution: Distribution) -> bool:
    return distribution.kind == "normal" and distribution.below * Z95 > 1


def _relative(table: Table, name: str, header: str, value: str | None) -> np.ndarray:
    """A column's numbers, with cv as a fraction and every bound as a multiple of the value."""
    numbers, signed = table.numbers(header), in_percent(table, header)
    if name.endswith("_percent"):
        return 1 + np.where(signed, numbers, numbers / 100)
    if name == "cv" and "%" in header:
        return np.where(signed, numbers, numbers / 100)
    if name not in ("low", "high"):
        return numbers
    if value is None:
        raise InputError(
            f'{table.label}: has several values in a row, so "{header}" cannot bound them all. Give '
            "low_percent and high_percent, or one value in each row."
        )
    values = table.numbers(value) * np.where(in_percent(table, value), 100, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return numbers * np.where(signed, 100, 1) / values


def _distribution(kind: str, given: dict[str, float]) -> Distribution | None:
    if kind and kind not in _NEEDS:
        raise InputError(f'there is no distribution "{kind}". {suggestion(kind, _NEEDS)}')
    if not given and not kind:
        return None
    if set(given) in ({"low", "high"}, {"low_percent", "high_percent"}):
        return _between(kind or "lognormal", *given.values())
    if set(given) == {"cv"} and kind in ("normal", "lognormal"):
        cv = given["cv"]
        if not 0 <= cv <= (1 if kind == "normal" else 100):
            raise InputError("cv is a fraction from 0 up, and at most 1 if normal. Write 5 % as 0.05 or 5%.")
        sigma = cv if kind == "normal" else float(np.sqrt(np.log1p(cv**2)))
        return Distribution(kind, sigma, sigma, -(sigma**2) / 2 if kind == "lognormal" else 0) if cv else None
    if set(given) - {"samples"} == {"gsd"} and kind in ("", "lognormal"):
        if not 1 <= given["gsd"] <= 100 or given.get("samples", 2) < 2:
            raise InputError("gsd must be from 1 to 100 (the exponential of sigma), and samples 2 or more.")
        sigma = float(np.log(given["gsd"]))
        sigma = cox(sigma, given["samples"]) if "samples" in given else sigma
        return Distribution("lognormal", sigma, sigma) if sigma else None
    if not kind and set(given) == {"cv"}:
        raise InputError('cv needs a distribution. Add set = { distribution = "normal" }, or "lognormal".')
    raise InputError(f"a {kind or 'lognormal'} distribution takes {_NEEDS[kind or 'lognormal']}.")


def _between(kind: str, low: float, high: float) -> Distribution | None:
    if not 0 <= low <= 1 <= high < np.inf:
        raise InputError(
            "the bounds must enclose the value, which must be above 0, and neither may lie below 0. "
            "low_percent runs from -100 to 0, and high_percent from 0 up."
        )
    if low == high:
        return None
    if kind == "normal":
        return Distribution(kind, (1 - low) / Z95, (high - 1) / Z95)
    if kind != "lognormal":
        return Distribution(kind, low, high)
    if low == 0:
        raise InputError("a lognormal interval cannot reach 0. Raise its low end, or name a distribution.")
    return Distribution(kind, -float(np.log(low)) / Z95, float(np.log(high)) / Z95)
