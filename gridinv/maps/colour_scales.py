"""Colour scales, which figures and the report share."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

#: Both ramps change steadily in lightness, and so survive colour blindness.
_RISING = "fffbd6 fee99c fdc96a fb9d4b f06c42 d43d4f 9f2069 5c156e 1c0c3c"
_DIVERGING = "0b3566 2b6cad 6ba6cf bcd8e9 f8f6f2 f7c6a9 e2836a b8333a 690a22"
#: Of a region where nothing is emitted, where there is no difference, and of its outline.
LAND, ALIKE, BORDER = "#e6e8ea", "#f8f6f2", "#2b2f33"
_MOST_DECADES = 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Scale:
    """Logarithmic from low to high; or diverging from -high to high, and nearly linear within ±low."""

    low: float
    high: float
    diverging: bool = False

    @classmethod
    def fit(cls, fields: Iterable[np.ndarray], diverging: bool = False) -> "Scale":
        """Whole powers of ten that hold all but the extremes of some fields."""
        sizes = [np.abs(field[field != 0]) for field in fields if field.any()] or [np.array([1.0, 10.0])]
        pooled = np.concatenate(sizes)
        low, high, highest = np.log10(np.quantile(pooled[:: pooled.size // 60_000 + 1], [0.05, 0.99, 0.9999]))
        # A field of a few plants hardly counts in the pool, but must not be all of the darkest colour.
        high = max(high, *(np.log10(np.quantile(own[:: own.size // 2000 + 1], 0.9)) for own in sizes))
        top = int(max(np.ceil(high - 1e-6), np.round(highest)))
        if diverging:
            return cls(10.0 ** (top - 4), 10.0**top, True)
        bottom = np.clip(np.floor(low + 1e-6), top - _MOST_DECADES, top - 1)
        return cls(10.0 ** int(bottom), 10.0**top)

    def position(self, values: np.ndarray) -> np.ndarray:
        """Where values lie on the colour bar, which runs from 0 to 1.

        >>> Scale(1, 100).position(np.array([1, 10, 1000])).tolist()
        [0.0, 0.5, 1.5]
        """
        if self.diverging:
            return 0.5 + np.arcsinh(values / self.low) / np.arcsinh(self.high / self.low) / 2
        return np.log10(values / self.low) / np.log10(self.high / self.low)

    def levels(self, picture: np.ndarray, count: int, veiled: np.ndarray | None = None) -> np.ndarray:
        """Each pixel's row of ``palette(count)``."""
        levels, shown = np.zeros(picture.shape, np.uint8), picture != 0 if self.diverging else picture > 0
        levels[shown] = 1 + np.clip(self.position(picture[shown]) * count, 0, count - 1).astype(np.uint8)
        if veiled is not None:
            levels[veiled & ~shown] = count + 1
        return levels

    def palette(self, count: int) -> np.ndarray:
        """Rows of red, green, blue and opacity.

        The first is clear, for pixels with nothing in them. The last is a white veil, for land beyond the
        grid, which must not look like land with no emissions.
        """
        ramp = _DIVERGING if self.diverging else _RISING
        stops = np.array([list(bytes.fromhex(f"{stop}ff")) for stop in ramp.split()])
        along = (np.arange(count) + 0.5) / count * (len(stops) - 1)
        colours = np.column_stack([np.interp(along, range(len(stops)), channel) for channel in stops.T])
        return np.vstack([[255, 255, 255, 0], colours.round(), [255, 255, 255, 200]]).astype(np.uint8)

    def ticks(self) -> list[tuple[float, str]]:
        """Positions on the colour bar, and their labels.

        >>> [label for _, label in Scale(0.1, 10).ticks()]
        ['0.1', '0.2', '0.5', '1', '2', '5', '10']
        """
        first, last = np.log10([self.low, self.high])
        steps = (1, 2, 5) if last - first < 2.5 and not self.diverging else (1,)
        powers = range(int(np.floor(first)), int(last) + 2, int(last - first) // 9 + 1)
        values = [float(f"{step}e{power}") for power in powers for step in steps]
        clear = 10 ** (0.09 * (last - first))  # of the labels at the ends
        values = [self.low, *(v for v in values if self.low * clear < v < self.high / clear), self.high]
        if self.diverging:
            values = [*(-value for value in values[:0:-1]), 0.0, *values[1:]]
        plain = all(0.99e-4 < abs(value) < 1e5 for value in values if value)
        labels = [(f"{value:g}" if plain else as_power(value)).replace("-", "−") for value in values]
        return list(zip(self.position(np.array(values)).tolist(), labels, strict=True))


def as_power(value: float, digits: int = 3) -> str:
    """A number with its power of ten.

    >>> as_power(1e-5), as_power(-2.5e6), as_power(0)
    ('10⁻⁵', '-2.5×10⁶', '0')
    """
    if not value:
        return "0"
    lead, power = f"{abs(value):.{digits - 1}e}".split("e")
    factor = "" if float(lead) == 1 else f"{float(lead):g}×"
    return f"{'-' * (value < 0)}{factor}10{str(int(power)).translate(_RAISED)}"
