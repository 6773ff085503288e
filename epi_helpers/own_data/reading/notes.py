"""What the reader has to say about a file."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`how` the file was read, and `warnings` about what it holds."""

    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
