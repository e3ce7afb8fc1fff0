"""What all imported data keeps of its reading, so that every result can show it."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, StringConstraints

from engine.common.notes import LeftOut, WarningNote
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

    def with_notes(self, notes: Sequence[str], rows_read: int | None = None) -> Self:
        warnings = (it.text[:MAX_WARNING_LENGTH] for it in notes if isinstance(it, WarningNote))
        left_out = Counter[str]()
        for note in notes:
            if isinstance(note, LeftOut) and note.row_count:
                left_out[note.reason[:MAX_WARNING_LENGTH]] += note.row_count
        rows = rows_read and RowAccount(read=rows_read, left_out=tuple(left_out.items()))
        return self.model_copy(update={"warnings": tuple(dict.fromkeys(warnings)), "rows": rows})
