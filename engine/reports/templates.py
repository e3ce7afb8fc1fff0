"""The templates of HTML reports, each of which stands beside its feature."""

from functools import cache

import jinja2

from engine.common.phrases import unbroken


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("engine", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["unbroken"] = unbroken
    return environment.get_template(name)
