"""Keep a file's coordinate system from making PROJ open another file, or an address."""

import os
import re

REFERS_ELSEWHERE = "it refers to other files, which are never opened"

os.environ["PROJ_NETWORK"] = "OFF"


def check_names_no_file(text: str) -> None:
    if re.search(r"(?i)parameterfile|_grids|grids\s*=|\+init|\+file", text):
        raise SystemExit(REFERS_ELSEWHERE)
