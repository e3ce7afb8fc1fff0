"""What import-linter cannot see: who reads a scenario's flat parameters."""

import ast
from pathlib import Path

import engine
from engine.scenario.parameters import Parameters

ROOT = Path(engine.__file__).parent
# Counters are a part in their own right, and the seed names a draw.
FLAT = {*Parameters.model_fields, "states_traffic"} - {"counters", "seed"}
OWNERS = {"scenario", "io", "cli"}
# These still describe or edit the parameters themselves. Add none.
EXCEPTIONS = {
    "operate/account.py",
    "operate/centralise/maps.py",
    "operate/schedule/counted_users.py",
    "operate/schedule/draws.py",
    "operate/schedule/limits.py",
    "operate/schedule/planner.py",
    "operate/schedule/wording.py",
}


def flat_reads(path: Path) -> set[str]:
    return {
        node.attr
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr in FLAT
        and ast.unparse(node.value).endswith("scenario")
    }


def test_the_rest_of_the_engine_takes_parts_of_a_scenario():
    modules = {path.relative_to(ROOT).as_posix(): path for path in ROOT.rglob("*.py")}
    others = {name for name in modules if name.split("/")[0] not in OWNERS} - EXCEPTIONS
    assert {name: reads for name in others if (reads := flat_reads(modules[name]))} == {}
