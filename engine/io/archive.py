"""Problems, plans and other records as NumPy archives: exact, compact, and never pickles."""

import dataclasses
import io
import lzma
import math
import struct
import tokenize
import zipfile
import zlib
from typing import Any, get_args

import numpy as np

from engine.common.errors import InputError
from engine.optimise.audit import audit
from engine.optimise.plan import Plan, Status
from engine.optimise.problem import PAPER_FIELDS, Problem

# Twice the largest problem with its plan.
_MAX_UNPACKED_BYTES = 280 * 2**20


def pack(*records: Any) -> bytes:
    """One archive with the fields of these dataclasses, less those that are None."""
    arrays = {
        field.name: value
        for record in records
        for field in dataclasses.fields(record)
        if (value := getattr(record, field.name)) is not None
    }
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(content: bytes, kind: type) -> dict[str, Any]:
    """The archive's values for the fields of the dataclass `kind`, with scalars as Python's own."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to more than any problem needs")
            arrays = {
                f.name: archive[f.name] for f in dataclasses.fields(kind) if f.name in archive
            }
        return {name: array if array.ndim else array.item() for name, array in arrays.items()}
    except ZIP_DAMAGE as error:
        raise InputError(f"The stored {kind.__name__.lower()} is damaged: {error}.") from None


ZIP_DAMAGE = (
    AttributeError, EOFError, MemoryError, NotImplementedError, OSError, RuntimeError, TypeError,
    ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, SyntaxError,
    tokenize.TokenError, OverflowError,
)  # fmt: skip


def unpack_problem(content: bytes) -> Problem:
    """A field that is missing takes its default."""
    values = unpack(content, Problem)
    if not values.keys() >= set(PAPER_FIELDS):
        raise InputError("The stored problem is damaged: some of its arrays are missing.")
    return Problem(**values)


def unpack_plan(content: bytes) -> Plan:
    values = unpack(content, Plan)
    try:
        values.update({name: tuple(values[name].tolist()) for name in ("trace", "bound_trace")})
        return Plan(**values)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("The stored plan is damaged: some of its fields are missing.") from None


def check_plan(problem: Problem, plan: Plan) -> None:
    """Audit a plan that came from outside, as one from a solver is. This cannot check its bound."""
    try:
        sound = _is_sound(problem, plan)
    except (AttributeError, IndexError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError("One of its plans fails the audit.")


def _is_sound(problem: Problem, plan: Plan) -> bool:
    described = isinstance(plan.method, str) and isinstance(plan.reason, str)
    traced = len(np.array(plan.trace, float)) == len(np.array(plan.bound_trace, float))
    if not (
        described and traced and 0.0 <= plan.solve_time_s < math.inf and plan.convex_solves >= 0
    ):
        return False
    if plan.links is None or plan.beamformers is None:
        empty = plan.links is plan.beamformers is plan.total_power_w is None
        return empty and plan.status in get_args(Status)[2:]
    if plan.links.dtype != np.bool_ or plan.beamformers.shape != problem.channels.shape:
        return False
    checked = audit(problem, problem.checked_links(plan.links), plan.beamformers)
    bound_w = np.array(plan.lower_bound_w, float)
    measured = {**checked.plan_fields(), "gap": 1.0 - bound_w / checked.total_power_w}
    claims: list[tuple[Any, Any]] = [(getattr(plan, name), measured[name]) for name in measured]
    true = all(np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-6) for a, b in claims)
    return true and not checked.fault and plan.status in get_args(Status)[:2]
