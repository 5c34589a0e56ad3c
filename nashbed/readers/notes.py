"""What a reader tells the user about a file that it accepted."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    facts: list[str] = field(default_factory=list)
    """How the file was read. The phrases are joined into one line."""
    warnings: list[str] = field(default_factory=list)
    """The guesses that the file does not prove, each with the way to settle it."""
    lists_columns: bool = False
    """Whether the facts already say which columns were used, and which were ignored."""


def duration(seconds: float) -> str:
    units = ("day", 86400, 3), ("hour", 3600, 1), ("minute", 60, 1)
    unit, size = next(((u, s) for u, s, least in units if seconds >= least * s), ("second", 1))
    amount = round(seconds / size, 2)
    return f"{amount:g} {unit}{'' if amount == 1 else 's'}"
