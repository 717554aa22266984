"""Jinja rendering of the files in templates/."""

from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from mbsa.core.resources import data_folder


@cache
def _environment() -> Environment:
    return Environment(
        loader=FileSystemLoader(data_folder("templates")),
        autoescape=select_autoescape(["html.j2", "xml.j2", "svg.j2", "uml.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, /, **values: object) -> str:
    """Markup templates (`.html.j2`, `.xml.j2`, `.svg.j2`, `.uml.j2`) escape their values; others do not."""
    return _environment().get_template(template).render(**values)
