"""Notes say what was read, taken or assumed. A plain one is a `str`."""

from collections.abc import Callable, Sequence
from typing import Self

from engine.common.errors import InputError, Remedy, as_keywords, with_advice


class Note(str):
    """A note with the options that would change what it tells of, worded as an `InputError` is."""

    text: str
    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *remedies: Remedy) -> Self:
        note = super().__new__(cls, with_advice(text, as_keywords(remedies)))
        note.text, note.remedies = text, remedies
        return note


class WarningNote(Note):
    """A note about something that is probably a mistake, which pages show apart from the rest."""

    source = ""

    def about(self, source: str) -> Self:
        self.source = source
        return self

    def with_source(self) -> "WarningNote":
        """For where it stands apart from the reading of its file."""
        return self if self.source in self else WarningNote(f"{self.source}: {self}")


class Doubt(WarningNote):
    """A warning while a file is only inspected. Nothing is planned until it is answered."""

    question: InputError

    @classmethod
    def of(cls, question: InputError) -> Self:
        doubt = cls(question.text, *question.remedies)
        doubt.question = question
        return doubt


class LeftOut(Note):
    """A note that rows were left out, which also goes into the file's account of its rows."""

    reason: str
    row_count: int

    def counting(self, row_count: int, reason: str) -> Self:
        self.row_count, self.reason = row_count, reason
        return self


def worded(
    message: str | Exception, advise: Callable[[Sequence[Remedy]], str] | None = None
) -> str:
    """A note or an error, with its remedies as `advise` words them, or without them."""
    if not isinstance(message, Note | InputError):
        return str(message)
    if advise and isinstance(message, InputError):
        return message.worded(advise)
    return with_advice(message.text, advise(message.remedies)) if advise else message.text
