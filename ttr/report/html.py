"""One offline page from a template, with plotly's script inside it."""

from __future__ import annotations

import html
from typing import Any

from ttr.report.headline import number

Chart = dict[str, Any]
"""A plotly figure: `data` and `layout`."""

COLOURS = ("#1f6fb2", "#d9730d", "#2e8b57", "#b03060", "#6a5acd", "#8b6b3d", "#008b8b", "#666666")


def render(template: str, charts: dict[str, Chart], **values: Any) -> str:
    """The template draws chart c wherever an element has `data-chart="c"`."""
    import jinja2
    from plotly.offline import get_plotlyjs

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ttr.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = get_plotlyjs() if charts else ""
    return pages.get_template(template).render(
        charts=charts, plotly=script, colours=COLOURS, **values
    )


def label(text: object) -> str:
    """plotly reads tags in its labels, so a name must be escaped to stay text."""
    return html.escape(str(text), quote=False)


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": label(title), "standoff": 8},
        "automargin": True,
        "zeroline": False,
    } | more
