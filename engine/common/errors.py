"""The one exception that bad input raises, and helpers for wording it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

# Below this likeness of spelling, a name is another word and not a slip: radio and radius_m.
_LEAST_LIKENESS = 0.7
_MOST_SUGGESTIONS = 3
# A longer list of names would bury the suggestion.
_MOST_LISTED_BESIDE_SUGGESTION = 20


class Remedy(NamedTuple):
    """An import option that would settle a doubt. Python and the commands each word it."""

    option: str
    """Its keyword in Python."""
    value: str | bool = True
    """An example, or a word in capitals that stands for one."""
    key: str = ""
    """What the value is for, if the option takes pairs."""


def choose_column(role: str, title: str = "TITLE") -> Remedy:
    return Remedy("column", title, role)


class InputError(ValueError):
    """Input that cannot be used. The message names the field, the value and what is allowed.

    `field` lets a form show the message beside the input that caused it. `remedies` are the options
    that would help together, `answers` those of which any one would, by their words on a page, and
    `text` is the message without either.

    >>> import engine
    >>> engine.Scenario(csi_nmse=7)
    Traceback (most recent call last):
    engine.common.errors.InputError: csi_nmse is 7; allowed: 0 to 1.
    """

    def __init__(
        self,
        message: str,
        field: str | None = None,
        *remedies: Remedy,
        answers: Mapping[str, Remedy] | None = None,
    ) -> None:
        self.text, self.field, self.remedies, self.answers = message, field, remedies, answers or {}
        super().__init__(self.worded(as_keywords))

    def worded(self, advise: Callable[[Sequence[Remedy]], str]) -> str:
        either = " or ".join(advise([answer]) for answer in self.answers.values())
        return with_advice(self.text, either or advise(self.remedies))


def ask(message: str, answers: Mapping[str, Remedy]) -> InputError:
    """A question that any one of these answers settles. A page gives each a button."""
    first = next(iter(answers.values()))
    return InputError(message, question(message, first).field, first, answers=answers)


def question(message: str, *remedies: Remedy) -> InputError:
    """The error for a file that could mean two things. Its last sentence asks for the remedies."""
    option = remedies[0].option
    return InputError(message, "columns" if option == "column" else option, *remedies)


def with_advice(message: str, advice: str) -> str:
    """The advice goes in brackets at the end of the last sentence."""
    if not advice:
        return message
    return f"{message[:-1]} ({advice})." if message.endswith(".") else f"{message} ({advice})"


def as_keywords(remedies: Sequence[Remedy]) -> str:
    """As arguments in Python."""
    values: dict[str, object] = {}
    for option, value, key in remedies:
        pairs = {each.key: each.value for each in remedies if each.option == option}
        values[option] = pairs if key else value
    return ", ".join(f"{option}={value!r}" for option, value in values.items())


def shown(value: object, width: int = 60) -> str:
    """A value as a message quotes it, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown_name(
    kind: str, name: object, known: Iterable[str], labels: Mapping[str, str] | None = None
) -> InputError:
    """The error for a name that is not among `known`, with what was probably meant.

    `labels` has what pages call the known names, since people type that too.
    """
    names = list(known)
    hint = suggestion(str(name), names, labels or {})
    sentences = [f"Unknown {kind} {shown(name)}.", hint]
    if not hint or len(names) <= _MOST_LISTED_BESIDE_SUGGESTION:
        sentences.append(f"Allowed: {', '.join(names) or 'none'}.")
    return InputError(" ".join(filter(None, sentences)), field=str(name))


def suggestion(typed: str, names: Sequence[str], labels: Mapping[str, str]) -> str:
    """A question that offers what was probably meant, or nothing if no name is near."""
    meant = _probably_meant(typed, names, labels)
    return f"Did you mean {' or '.join(map(repr, meant))}?" if meant else ""


def _probably_meant(typed: str, names: Sequence[str], labels: Mapping[str, str]) -> list[str]:
    """The names with the same words, or else with all of its words, or else spelt nearly so."""
    words = _words(typed)
    forms = {name: (_words(name), _words(labels.get(name, name))) for name in names}
    if same := [name for name in names if words in forms[name]]:
        return same[:_MOST_SUGGESTIONS]
    if longer := [name for name in names if words and words <= forms[name][0] | forms[name][1]]:
        return longer[:_MOST_SUGGESTIONS]
    by_spelling = {name.lower(): name for name in names}
    nearest = get_close_matches(typed.lower(), by_spelling, n=1, cutoff=_LEAST_LIKENESS)
    return [by_spelling[spelling] for spelling in nearest]


def _words(name: str) -> set[str]:
    """The same for num_users and user_count."""
    parts = re.split(r"[\W_]+", name.lower())
    words = (word.removesuffix("s") for word in parts if word not in ("", "of"))
    return {"count" if word in ("n", "nb", "no", "num", "number") else word for word in words}
