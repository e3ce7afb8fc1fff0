"""The form in which caches hold plans."""

import json
import zlib

import pytest

import engine
from engine import InputError, Plan, Scenario
from engine.io.flat import pack_flat, unpack_flat


@pytest.mark.parametrize(("target_db", "method"), [(5, "optimal"), (5, "scfa"), (40, "optimal")])
def test_a_plan_comes_back_with_every_value_and_type(target_db, method):
    plan = engine.solve(Scenario(sinr_target_db=target_db).problem(), method)
    again = unpack_flat(pack_flat(plan), Plan)
    assert again.to_dict() == plan.to_dict()
    assert (again.lower_bound_w, again.trace) == (plan.lower_bound_w, plan.trace)
    assert again.problem_fingerprint == plan.problem_fingerprint
    if plan.links is not None:
        assert (again.links.dtype, again.beamformers.flags.writeable) == (bool, True)


def flat(shapes, content):
    values = {"method": "sca", "status": "failed", "reason": ""}
    return zlib.compress(json.dumps([values, shapes]).encode() + b"\n" + content)


@pytest.mark.parametrize(
    "content",
    [
        b"PK\x03\x04",
        flat({}, b"")[:-3],
        flat({"links": ["|b1", [3], False]}, b"ab"),
        flat({"links": ["|O", [1], False]}, bytes(8)),
        flat({"unknown": ["|b1", [1], False]}, b"a"),
    ],
    ids=["another form", "cut short", "too few bytes", "objects", "another field"],
)
def test_damage_is_named(content):
    with pytest.raises(InputError, match="The cached plan is damaged"):
        unpack_flat(content, Plan)
