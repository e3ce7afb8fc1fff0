"""What import-linter cannot see: who reads a scenario's flat parameters."""

import ast
from pathlib import Path

import engine
from engine.scenario.parameters import Parameters

ROOT = Path(engine.__file__).parent
# Counters are a part in their own right, and the seed names a draw.
FLAT = {*Parameters.model_fields, "states_traffic"} - {"counters", "seed"}
OWNERS = {"scenario", "io", "cli"}
# It is a guard of a schedule, which is stored with the scenario and not with the request.
EXCEPTIONS = {
    "operate/schedule/planner.py": {"keep_level_dbm"},
    "operate/schedule/wording.py": {"keep_level_dbm"},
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
    others = [name for name in modules if name.split("/")[0] not in OWNERS]
    assert {name: reads for name in others if (reads := flat_reads(modules[name]))} == EXCEPTIONS
