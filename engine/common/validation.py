"""Values declared once, with unit, range, default and help, and checked with plain messages."""

import math
import re
from collections.abc import Generator, Mapping
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, get_args, get_origin
from zoneinfo import available_timezones

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic.fields import FieldInfo

from engine.common.errors import InputError, shown, suggestion, unknown_name


class Parameter(NamedTuple):
    """One declared field, as forms, sweeps and the manual need it."""

    name: str
    label: str
    symbol: str
    unit: str
    help: str
    group: str
    default: Any
    kind: type
    least: float | None
    most: float | None
    choices: tuple[str, ...]
    choice_names: Mapping[str, str]
    """What pages and reports call each choice."""

    @property
    def heading(self) -> str:
        """For a column or an axis."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def allowed(self) -> str:
        if self.choices:
            return ", ".join(self.choices)
        if self.kind is bool:
            return "true or false"
        if self.least is None or self.most is None:
            return "text"
        whole = "a whole number from " if self.kind is int else ""
        return f"{whole}{self.least:,.10g} to {self.most:,.10g} {self.unit}".strip()

    def in_words(self, value: Any) -> str:
        """A value as a page or a report shows it: a choice by its name, a number with its unit."""
        if value is None:
            return "–"
        if isinstance(value, int | float):
            return f"{value:.10g}{'' if self.unit == '°' else ' '}{self.unit}".strip()
        return self.choice_names.get(value, str(value))


def parameter(
    default: Any,
    label: str,
    help: str,
    limits: tuple[float, float] | None = None,
    *,
    unit: str = "",
    symbol: str = "",
    group: str = "",
    names: Mapping[str, str] | None = None,
) -> Any:
    """Declare a field of a `ValidatedModel` class. A default of `...` makes it required.

    `names` has the name that people see for each choice of a `Literal`.
    """
    least, most = limits or (None, None)
    notes: dict[str, Any] = {"unit": unit, "symbol": symbol, "group": group, "limits": limits}
    notes["names"] = dict(names or {})
    return Field(default, title=label, description=help, ge=least, le=most, json_schema_extra=notes)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    """Raises `InputError` from the outermost constructor, where a fault's whole path is known."""

    def __call__(cls, /, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except ValidationError as error:
            raise _explain(cls, error.errors()[0]) from None  # type: ignore[arg-type]


class ValidatedModel(BaseModel, metaclass=_RaisesInputError):
    """An immutable record whose constructor raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # pydantic's own versions of these three would take in cached properties as well.
    def __iter__(self) -> Generator[tuple[str, Any]]:
        return ((name, getattr(self, name)) for name in type(self).model_fields)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The fields that were declared with `parameter`, in order."""
        return {
            name: _describe(name, field) for name, field in cls.model_fields.items() if field.title
        }

    @classmethod
    def labels(cls) -> dict[str, str]:
        return {name: field.title for name, field in cls.model_fields.items() if field.title}

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: Any) -> Any:
        """Read values as people type them, and refuse True where a number is meant."""
        field = cls.model_fields[info.field_name]
        kind = _kind(field)
        if get_origin(field.annotation) is Literal and isinstance(value, str):
            return value.strip().lower()
        if isinstance(value, np.generic):
            value = value.item()
        if kind in (int, float) and isinstance(value, bool):
            raise ValueError("not a number")
        if kind in (int, float) and isinstance(value, str):
            return with_decimal_point(info.field_name, value)
        return value


def with_decimal_point(name: str, typed: str) -> str:
    """A typed number as `float` reads it. Refuses a comma that may group thousands."""
    text = typed.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        plain, decimal = text.replace(",", ""), float(text.replace(",", "."))
        raise InputError(f"{name} is {text}, which may be {plain} or {decimal:g}. Type one.", name)
    return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text


def typed_number(name: str, typed: Any) -> float | None:
    """None for an empty field."""
    if not (text := with_decimal_point(name, "" if typed is None else str(typed))):
        return None
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise InputError(f"{name} is {shown(typed)}, which is not a number.", name)


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in sorted(available_timezones())}


def checked_timezone(name: str | None) -> str:
    """Its IANA name, however it was capitalised."""
    zones = _zones() if name else {}
    if name and name.strip().lower() not in zones:
        allowed = (
            f"a name such as Europe/London or UTC. {suggestion(name, list(zones.values()), {})}"
        )
        raise InputError(f"timezone is {shown(name)}; allowed: {allowed.strip()}", "timezone")
    return zones[name.strip().lower()] if name else ""


@cache
def _kind(field: FieldInfo) -> Any:
    """A field's type, without `| None`."""
    if get_origin(field.annotation) is Literal:
        return type(get_args(field.annotation)[0])
    options = get_args(field.annotation)
    kind = options[0] if type(None) in options else field.annotation
    return get_args(kind)[0] if get_origin(kind) is Annotated else kind


@cache
def _describe(name: str, field: FieldInfo) -> Parameter:
    notes: Any = field.json_schema_extra
    least, most = notes["limits"] or (None, None)
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    return Parameter(
        name=name,
        label=field.title or name,
        symbol=notes["symbol"],
        unit=notes["unit"],
        help=field.description or "",
        group=notes["group"],
        default=field.default,
        kind=_kind(field),
        least=least,
        most=most,
        choices=choices,
        choice_names={choice: notes["names"].get(choice, choice) for choice in choices},
    )


def _nested_class(annotation: Any) -> type[ValidatedModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, ValidatedModel):
        return annotation
    return next(filter(None, map(_nested_class, get_args(annotation))), None)


def _explain(owner: type[ValidatedModel], fault: Mapping[str, Any]) -> InputError:
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    names = [step for step in fault["loc"] if isinstance(step, str)]
    for step in names[:-1]:
        owner = _nested_class(owner.model_fields[step].annotation) or owner
    name = names[-1] if names else owner.__name__
    if fault["type"] == "extra_forbidden":
        return unknown_name("name", name, owner.model_fields, owner.labels())
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    declared = owner.parameters().get(name)
    value = "missing" if fault["type"] == "missing" else shown(fault["input"])
    if fault["type"] in ("greater_than_equal", "less_than_equal"):
        # It was read as a number, so quotes would suggest the wrong fault.
        value = value.strip("'")
    if declared and declared.choices and isinstance(fault["input"], str):
        hint = suggestion(fault["input"], declared.choices, declared.choice_names)
        message = f"{path[1:]} is {value}; allowed: {declared.allowed}. {hint}"
        return InputError(message.strip(), names[0])
    if fault["type"] == "tuple_type":
        return InputError(f"{path[1:]} is {value}; allowed: a list.", names[0])
    if declared and fault["type"] != "string_too_long":
        return InputError(f"{path[1:]} is {value}; allowed: {declared.allowed}.", names[0])
    return InputError(
        f"{path[1:]} is {value}: {fault['msg'].lower()}.", names[0] if names else None
    )
