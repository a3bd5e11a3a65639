"""Filling the page's templates."""

from functools import cache
from typing import Any

from jinja2 import Environment

from macromodel.judging.verdict import shown
from macromodel.model.parameters import describe
from macromodel.model.summary import counted
from macromodel.model.units import engineering
from macromodel.templating import TEMPLATES, html_environment


def fill_page(template: str, /, **facts: Any) -> str:
    return _environment().get_template(template).render(facts)


@cache
def _environment() -> Environment:
    return html_environment(
        TEMPLATES / "report", counted=counted, describe=describe, engineering=engineering, shown=shown
    )
