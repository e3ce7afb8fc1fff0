"""What all imported data keeps of its reading, so that every result can show it."""

from typing import Annotated

from pydantic import Field, StringConstraints

from engine.common.phrases import counted
from engine.common.validation import ValidatedModel

MAX_WARNING_LENGTH = 2000

_Count = Annotated[int, Field(ge=0)]
_Text = Annotated[str, StringConstraints(max_length=MAX_WARNING_LENGTH)]


class RowAccount(ValidatedModel):
    """What became of a file's rows."""

    read: _Count
    left_out: tuple[tuple[_Text, _Count], ...] = ()
    """Each reason, such as "with no position", and its number of rows."""

    @property
    def kept(self) -> int:
        return self.read - sum(count for _, count in self.left_out)

    def __str__(self) -> str:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.left_out)
        kept = f"Kept {self.kept:,} of {counted(self.read, 'row')}."
        return f"{kept} Left out {reasons}." if reasons else kept


class Imported(ValidatedModel):
    warnings: tuple[_Text, ...] = ()
    rows: RowAccount | None = None
    """None unless it was read from a table."""
