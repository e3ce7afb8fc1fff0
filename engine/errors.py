"""The one exception that bad input raises, and helpers for wording it."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the field, the value and what is allowed.

    `field` lets a form show the message beside the input that caused it.

    >>> import engine
    >>> engine.Scenario(csi_nmse=7)
    Traceback (most recent call last):
    engine.errors.InputError: csi_nmse is 7; allowed: 0 to 1.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


def shown(value: object, width: int = 60) -> str:
    """A value as a message quotes it, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    nearest = [each for each in names if _words(each) == _words(str(name))]
    nearest = nearest or get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    allowed = ", ".join(names) or "none"
    return InputError(f"Unknown {kind} {shown(name)}.{hint} Allowed: {allowed}.", field=str(name))


def _words(name: str) -> set[str]:
    """The same for num_users and user_count."""
    words = (word.removesuffix("s") for word in re.split(r"[\W_]+", name.lower()) if word != "of")
    return {"count" if word in ("n", "nb", "no", "num", "number") else word for word in words}
