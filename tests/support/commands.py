"""Run the command line in this process."""

from typing import NamedTuple

import pytest

from dashboard.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def cranplan(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return Outcome(int(ending.value.code or 0), *capsys.readouterr())
