"""What a finished study has found: how far each varied key moves the result.

`Findings` ranks the keys by their influence. The conclusion, the tables and the charts are all
made from it, for the console and for the page.

An `Outcome` has one case's figures, and its `best` is the measure of its best timetable. A
`Difference` is the change from one outcome to another. It is `retimed` if each case has its own
best timetable, and `kept` if both run the base timetable. The *base case* is the one that equals
the scenario before any key is varied, or else the nearest to that.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

from ttr.report.wording import fixed, signed
from ttr.study.outcomes import Difference, Measure, Outcome, Quantity
from ttr.study.plan import Case, StudyPlan
from ttr.study.words import Words


class Influence(NamedTuple):
    """How one key moves the result, among cases that differ in that key alone.

    If the study combines several keys, there is such a group of cases for each choice of the other
    keys. This is the group with the base case, unless only another shows an effect beyond noise.
    """

    key: str
    reference: Outcome
    """What the others are measured against: the base case, or else the first with a timetable."""
    cases: list[Outcome]
    """All of these cases, including those without a timetable."""
    span: Difference
    """The change from the best of these cases to the worst."""
    elsewhere: list[float]
    """The size of that span in each group, this one included."""


class Findings:
    """The outcomes of all cases, the influence of each key, and how to print their figures."""

    def __init__(self, plan: StudyPlan, outcomes: dict[Case, Outcome], words: Words) -> None:
        self.plan, self.words = plan, words
        self.outcomes = list(outcomes.values())
        self.solved = [one for one in self.outcomes if one.best is not None]
        """The cases that have a timetable."""
        measures = Counter(one.measure for one in self.solved)
        usual = Measure(Quantity.JOURNEY, "minutes")
        self.measure = max(measures, key=measures.__getitem__, default=usual)
        """The measure that most cases have."""
        self.compared = [one for one in self.solved if one.measure == self.measure]
        """The cases that have a timetable and that measure."""
        self.has_delays = any(one.cells["missed_percent"] for one in self.solved)
        """Whether passengers miss changes in any case."""
        self._by_case = outcomes
        # A study that varies the instance has several networks (`Case.source`), and each has a base
        # case.
        bases = [one for one in self.outcomes if one.case is one.base]
        self.bases = bases
        """The base case of each network."""
        self.has_networks = len({one.case.source for one in self.outcomes}) > 1
        """Whether the study varies the network. No figure then compares one with another."""
        own = [one for one in bases if one.case.source == Case({}, plan.base).source]
        self.base = next(iter(own + bases), None)
        """The base case of the scenario's own network, or else that of the first network."""
        found = filter(None, map(self._influence, plan.varied))
        self.influences = sorted(found, key=lambda one: -one.span.retimed)
        """The keys' influences, strongest first. A key needs two timetables to have one."""
        spans = [one.span.retimed for one in self.influences if one.span.retimed > 0] or [1]
        self.decimals = 2 + (spans[0] < 0.2) + (spans[0] < 0.02)
        """How many decimals figures get: 2, or up to 4 if the strongest effect needs them to
        show."""
        if all((one.best or 0) % 1 == 0 for one in self.compared) and not self.measure.is_journey:
            self.decimals = 0

    def groups(self, key: str) -> list[list[Outcome]]:
        """Return the groups of cases that differ in this key alone.

        If keys a and b have the values 1 and 2, the groups for a are the two cases with b = 1, and
        the two with b = 2. In the design "one_at_a_time" there is one group: the base case, and the
        cases that change this key. Cases of different networks are never in one group.
        """
        groups = defaultdict(list)
        for one in self.outcomes:
            others = {k: value for k, value in one.case.values.items() if k != key}
            if not (others and self.plan.design == "one_at_a_time"):
                groups[repr(others), one.case.source].append(one)
        return list(groups.values())

    def effect(self, outcome: Outcome) -> Difference | None:
        """Return the change from the base case of the outcome's own network."""
        start = self._by_case.get(outcome.base) if outcome.base else None
        return None if start is outcome else Difference.between(start, outcome)

    def text(self, value: float | None) -> str:
        """Return a value of the measure as text, with the study's number of decimals."""
        return fixed(value, self.decimals)

    def change(self, value: float | None) -> str:
        """Return a difference in the measure as text, with its sign."""
        return signed(value, self.decimals)

    def shows(self, difference: float) -> bool:
        """Return whether a difference is large enough to appear in the printed figures."""
        return bool(round(difference, self.decimals))

    def kept_text(self, effect: Difference) -> str:
        """Return the effect with the base timetable kept, or "" if keeping it makes no sense."""
        if effect.kept is None:
            return "does not fit" * effect.can_keep
        return self.change(effect.kept) + " (misses a guarantee)" * effect.end.kept_misses

    def retimed_text(self, effect: Difference) -> str:
        """Return the effect after timetabling again, with a remark if it may be noise."""
        change = self.change(effect.retimed)
        if not self.shows(effect.retimed):
            return change
        if effect.noise is None:
            return f"{change} (one seed)"
        return f"{change} (within noise)" if effect.is_within_noise else change

    def _influence(self, key: str) -> Influence | None:
        compared = set(self.compared)
        groups = [(g, [one for one in g if one in compared]) for g in self.groups(key)]
        groups = [(cases, solved) for cases, solved in groups if len(solved) > 1]
        if not groups:
            return None
        # Prefer a group with a clear effect, then the one with the base case, then the largest.
        cases, solved = max(
            groups, key=lambda g: (_span(g[1]).is_clear, self.base in g[0], len(g[1]))
        )
        reference = next((one for one in solved if one in self.bases), solved[0])
        if all(self.words.amount(one.case, key) is not None for one in cases):
            cases = sorted(cases, key=lambda one: self.words.amount(one.case, key) or 0)
        sizes = [_span(solved).retimed for _, solved in groups]
        return Influence(key, reference, cases, _span(solved), sizes)


def _span(solved: list[Outcome]) -> Difference:
    """Return the difference from the best of these cases to the worst."""
    return Difference(*(pick(solved, key=lambda one: one.best or 0) for pick in (min, max)))
