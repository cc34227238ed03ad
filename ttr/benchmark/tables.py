"""A benchmark's table: as cells for the console and the page, and as CSV, Markdown and LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ttr.benchmark.standings import Standing, closing_sentence
from ttr.formats.library import AS_OF
from ttr.formats.writer import table_for_people
from ttr.report.wording import fixed, listed, number, signed

FORMAT_VERSION = 1
HEADINGS = "instance", "seeds", "best", "median", "best known", "difference", "bound", "seconds"
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}


def table_rows(found: Sequence[Standing]) -> list[list[str]]:
    """Return the text of each cell under `HEADINGS`. `footnotes` says why a row has no figures."""
    rows = []
    for one in found:
        cells = one.cells()
        difference = cells["difference_percent"]
        rows.append(
            [
                one.name + " (rebuilt)" * one.is_rebuilt,
                str(cells["seeds"]),
                number(one.best) or "none",
                number(one.median) or "none",
                number(one.best_known),
                "" if difference is None else f"{signed(difference)}%",
                number(one.lower_bound),
                fixed(one.seconds, 0),
            ]
        )
    return rows


def footnotes(found: Sequence[Standing]) -> list[str]:
    """Return the sentences that explain the table: its measures, and what went wrong in any row."""
    names: dict[str, list[str]] = {}
    for one in (one for one in found if one.measure):
        names.setdefault(one.measure, []).append(one.name)
    usual, *others = sorted(names, key=lambda measure: -len(names[measure])) or [""]
    values = f"Values are {usual}" + "".join(f", or {m} for {listed(names[m])}" for m in others)
    explained = (
        f"{values}. The difference is that of the median from the best known value of {AS_OF}."
    )
    notes = [explained] * bool(usual)
    if late := [one.name for one in found if one.has_delays]:
        notes.append(f"No record applies to {listed(late)}, because the records leave delays out.")
    return notes + [f"{one.name}: {one.remark}" for one in found if one.remark]


def as_csv(found: Sequence[Standing]) -> str:
    cells = [one.cells() | {"format_version": FORMAT_VERSION} for one in found]
    return table_for_people({name: [row[name] for row in cells] for name in cells[0]})


def as_markdown(found: Sequence[Standing]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(_for_markdown, cells)) + " |\n"

    rule = "|---|" + "--:|" * (len(HEADINGS) - 1) + "\n"
    below = (f"\n{_for_markdown(text)}\n" for text in (*footnotes(found), closing_sentence(found)))
    return line(HEADINGS) + rule + "".join(map(line, table_rows(found))) + "".join(below)


def as_latex(found: Sequence[Standing]) -> str:
    """Return a tabular in the style of the package booktabs, with the sentences as comments."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(_for_latex, cells)) + r" \\"

    sentences = "Needs \\usepackage{booktabs}.", *footnotes(found), closing_sentence(found)
    lines = [
        *(f"% {' '.join(text.split())}" for text in sentences),
        r"\begin{tabular}{l" + "r" * (len(HEADINGS) - 1) + "}",
        r"\toprule",
        line(HEADINGS),
        r"\midrule",
        *map(line, table_rows(found)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _for_markdown(text: str) -> str:
    """An underscore within a word is no markup, so names such as toy_2 stay as they are."""
    return re.sub(r"[\\|*`<\[\]]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def _for_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
    # A hyphen is no minus sign, and a leading [ would be read as an option of the line before.
    return re.sub(r"^-(?=\d)", "$-$", escaped).replace("[", "{[}")
