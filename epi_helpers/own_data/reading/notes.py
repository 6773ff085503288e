"""What the reader has to say about a file."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`how` the file was read, and what may be wrong with it."""

    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # they put the cases in doubt
    # Warnings about other counts, and about faults that the analyses deal with and name themselves.
    asides: list[str] = field(default_factory=list)

    def about(self, measure: str) -> list[str]:
        """Return the list to which a warning about one measure belongs."""
        return self.warnings if measure == "confirmed" else self.asides
