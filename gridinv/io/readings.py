"""The record of how each input was read, which `check`, inputs.csv and the report show."""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(eq=False)
class Reading:
    """How one table or raster was read. Readers add to ``facts`` for as long as the run uses the input."""

    section: str  # the part of the recipe that names the input, such as "totals"
    label: str  # the file, as messages name it
    facts: dict[str, str] = field(default_factory=dict)  # such as {"header row": "3"}

    def items(self) -> Iterator[tuple[str, str]]:
        """Each item of the record with its text, in the order in which they are shown."""
        return iter(self.facts.items())

    def audit(self) -> None:
        """Warn of what was passed over. It is called once all readers are done with the input."""
