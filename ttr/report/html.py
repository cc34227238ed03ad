"""One offline page from a template, with its scripts and plotly's inside it."""

from __future__ import annotations

import functools
import html
from typing import TYPE_CHECKING, Any

from ttr.report import wording
from ttr.version import __version__

if TYPE_CHECKING:
    import jinja2

Chart = dict[str, Any]
"""A plotly figure: `data` and `layout`."""

COLOURS = ("#1f6fb2", "#d9730d", "#2e8b57", "#b03060", "#6a5acd", "#8b6b3d", "#008b8b", "#666666")


def render(template: str, charts: dict[str, Chart], **values: Any) -> str:
    """The template draws chart c wherever an element has `data-chart="c"`."""
    from plotly.offline import get_plotlyjs

    script = get_plotlyjs() if charts else ""
    return _templates().get_template(template).render(charts=charts, plotly=script, **values)


def label(text: object) -> str:
    """plotly reads tags in its labels, so a name must be escaped to stay text."""
    return html.escape(str(text), quote=False)


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": label(title), "standoff": 8},
        "automargin": True,
        "zeroline": False,
    } | more


@functools.cache
def _templates() -> jinja2.Environment:
    import jinja2

    loader = jinja2.PackageLoader("ttr.report")
    pages = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "fixed", "signed", "counted", "capitalised", "stop_name"):
        pages.filters[name] = getattr(wording, name)
    pages.globals |= {"version": __version__, "palette": COLOURS}
    pages.globals["source"] = lambda name: loader.get_source(pages, name)[0]
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages
