"""A study's conclusion in sentences, the same for the console and for the page.

It ranks the settings by their effect, says what a feed gains on today, what timetabling again gains
and what it costs to plan for the wrong delays, and ends with the cases that could not be compared.

A *setting* is a key that the study varies. Its `Influence` has the cases that differ in it alone,
and their `span`: the `Difference` from the best of them (`start`) to the worst (`end`). A
difference is `retimed` if each case has its own best timetable, and `kept` if both run the base
timetable. It is *within noise* if it is no larger than the spread of a case's seeds, and *clear* if
it is larger.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ttr.report.wording import capitalised, counted, listed, signed
from ttr.study.findings import Findings, Influence
from ttr.study.outcomes import Difference, Outcome, Quantity
from ttr.study.plan import Case

_IN_THE_MEASURE = ("instance.change_penalty", "instance.origin_wait_weight")
"""The keys that change the measure directly, even if every passenger travels as before."""
_OF_DELAYS = ("instance.late_share", "instance.late_minutes")
_ON_THE_WAY = ("average_riding_time", "average_changing_time", "average_walking_time")
"""The columns of results.csv that add up to a journey without penalties and origin wait."""


def conclusion(findings: Findings) -> list[str]:
    """Return the sentences. The first is the study's answer."""
    if not findings.solved:
        return ["No case has a timetable."]
    parts = _ranking, _records, _real_day, _base, _retiming, _own_delays, _wrong_delays, _cautions
    return [sentence for part in parts for sentence in part(findings)]


def _ranking(findings: Findings) -> Iterator[str]:
    """Say which settings matter, which are within noise, and which have no effect."""
    words, word = findings.words, findings.measure.word
    moving = [one for one in findings.influences if findings.shows(one.span.retimed)]
    noisy = [one for one in moving if one.span.is_within_noise]
    clear = [one for one in moving if one not in noisy]

    def sized(influences: list[Influence]) -> str:
        sizes = ((words.name(one.key), _sizes(findings, one)) for one in influences)
        return listed(f"the {name} ({size} {word})" for name, size in sizes)

    if clear:
        yield from _strongest(findings, clear[0])
    elif findings.has_networks:
        lead = "No setting matters beyond noise" if noisy else "No setting changes a result"
        own = "Each network is solved by itself, and none is compared with another."
        yield f"{lead}. {own}" if findings.influences else own
    else:
        best = min(one.best or 0 for one in findings.compared)
        lead = "No setting matters beyond noise" if noisy else "No setting changes the result"
        lead = lead if findings.influences else "No two cases differ in one setting alone"
        lead = lead if findings.compared[1:] else "There is only one case to go by"
        yield f"{lead}: {_subject(findings)} {findings.text(best)} {word} at best."
    if clear[1:]:
        yield f"Next come{'s' * (len(clear) == 2)} {sized(clear[1:])}."
    if noisy:
        yield f"Within noise, as seeds differ by as much: {sized(noisy)}."
    steps = (Difference.between(one.reference, other) for one in clear for other in one.cases)
    if faint := [s.end for s in steps if s and s.start in findings.bases and s.is_within_noise]:
        yield f"Within noise of the base case: {_cases(findings, faint)}."
    elif clear and not noisy and len(findings.plan.seeds) > 1:
        yield "No setting is within noise: each of these effects exceeds what its seeds differ by."
    if still := [one.key for one in findings.influences if one not in moving]:
        yield f"No effect: {listed(f'the {words.name(key)}' for key in still)}."


def _strongest(findings: Findings, influence: Influence) -> Iterator[str]:
    """Describe the setting that matters most, by its best and its worst case."""
    words, text, word = findings.words, findings.text, findings.measure.word
    key, span = influence.key, influence.span
    is_periodic = findings.measure.quantity is Quantity.JOURNEY
    # Passengers with no route are charged a long time in the measure, which would distort a
    # percentage.
    lost = max(end.cells["unserved_passengers"] or 0 for end in span) if is_periodic else 0
    share = f", or {span.retimed / span.start.best:.1%}" if span.start.best and not lost else ""
    is_largest = findings.influences[1:] and findings.influences[0] is influence
    matters = "matters most, by" if is_largest else "makes a difference of"

    def setting(one: Outcome) -> str:
        return f'"{words.value(one.case, key)}"'

    def both(*columns: str) -> str:
        """Return the sum of these columns in the best case and in the worst, as text."""
        low, high = (text(sum(end.time(column) or 0 for column in columns)) for end in span)
        return f"{low} and {high} {word}"

    yield (
        f"The {words.name(key)} {matters} {text(span.retimed)} {word}{share}. "
        f"{capitalised(_subject(findings))} {text(span.start.best)} {word} with the setting "
        f"{setting(span.start)}, and {text(span.end.best)} with {setting(span.end)}."
    )
    if findings.has_networks:
        yield f'That is in the case "{words.case(span.start.case, key)}".'
    if lost:
        charged, others = counted(lost, "passengers"), both("average_travel_time")
        yield f"That includes a charge for {charged} with no route. The others take {others}."
    if key in _IN_THE_MEASURE and findings.measure.is_real_day:
        yield "It is part of the measure itself."
    elif key in _IN_THE_MEASURE and is_periodic:
        yield f"It is part of the measure itself. Riding and changing take {both(*_ON_THE_WAY)}."
    elif key in _OF_DELAYS and is_periodic:
        missed = " and ".join(f"{end.cells['missed_percent'] or 0:.1f}%" for end in span)
        on_time = " and ".join(text(end.on_time) for end in span)
        yield (
            f"In these two cases, passengers miss {missed} of their changes. If nothing is late, "
            f"a journey under their timetables takes {on_time} {word}."
        )
    first, second = (end.vehicles for end in span)
    if first is not None and second is not None and first != second:
        yield f"These two cases need {first:,} and {counted(second, 'vehicles')}."
    steps = (
        Difference.between(span.start, one) for one in influence.cases if one is not span.start
    )
    if level := [s.end for s in steps if s and not s.is_clear]:
        yield f"As good as {setting(span.start)}, within noise: {listed(map(setting, level))}."
    if (sizes := _sizes(findings, influence)) != text(span.retimed):
        others = (
            "the network and the other settings" if findings.has_networks else "the other settings"
        )
        yield f"Depending on {others}, the difference is {sizes} {word}."


def _sizes(findings: Findings, influence: Influence) -> str:
    """Return the size of the effect, or its least and its most over the other settings."""
    ends = (findings.text(pick(influence.elsewhere)) for pick in (min, max))
    return " to ".join(dict.fromkeys(ends))


def _records(findings: Findings) -> Iterator[str]:
    """Compare the best case of each network with its best known value, where it has one."""
    best: dict[tuple, Outcome] = {}
    for one in sorted(findings.solved, key=lambda one: one.above_record or 0):
        if one.above_record is not None:
            best.setdefault(one.case.source, one)
    if best:
        said = (f"{signed(o.above_record)}% for {_cases(findings, [o])}" for o in best.values())
        yield f"Against the best known value, the result is {listed(said)}."


def _real_day(findings: Findings) -> Iterator[str]:
    """Say how much the retimed feeds gain on the operator's own."""
    if not findings.measure.is_real_day:
        return

    def gain(outcome: Outcome) -> float:
        return outcome.cells["real_day_gain_percent"]

    least, most = (pick(findings.compared, key=gain) for pick in (min, max))
    if gain(least) == gain(most):
        yield f"Against today's feed, retiming gains {gain(most):.2f}% in every case."
    else:
        yield (
            f"Against today's feed, retiming gains from {gain(least):.2f}% in the case "
            f"{_cases(findings, [least])} to {gain(most):.2f}% in {_cases(findings, [most])}."
        )


def _base(findings: Findings) -> Iterator[str]:
    """Name the base case, if no case has the value that the scenario itself gives a varied key."""
    words, unvaried = findings.words, Case({}, findings.plan.base)
    if findings.base is None or findings.has_networks:
        return
    absent = [
        f"{words.name(key)} ({own})"
        for key in findings.plan.varied
        if words.amount(unvaried, key) is not None
        and (own := words.value(unvaried, key))
        not in (words.value(one.case, key) for one in findings.outcomes)
    ]
    if absent:
        yield (
            f"No case has the scenario's own {listed(absent)}, so the base case is "
            f"{_cases(findings, [findings.base])}."
        )


def _own_delays(findings: Findings) -> Iterator[str]:
    """Name the lines that a varied key on delays does not reach."""
    words = findings.words
    for key in () if findings.has_networks else _OF_DELAYS:
        is_varied = len({words.value(one.case, key) for one in findings.outcomes}) > 1
        if is_varied and (lines := words.lines_with_own(key)):
            who = "Lines {} keep their" if lines[1:] else "Line {} keeps its"
            yield f"{who.format(listed(lines))} own {words.name(key)} in every case."


def _retiming(findings: Findings) -> Iterator[str]:
    """Say what timetabling again gains on keeping the base timetable."""
    effects = [e for e in map(findings.effect, findings.compared) if e and e.can_keep]
    gains = {e: e.kept - e.retimed for e in effects if e.kept is not None}
    others = {e: gain for e, gain in gains.items() if not e.is_about_delays}
    clear = [e for e, gain in others.items() if gain > (e.noise or 0) and findings.shows(gain)]
    if clear:
        best = max(clear, key=gains.__getitem__)
        yield (
            f"Timetabling again gains most in the case {_cases(findings, [best.end])}. Its effect "
            f"is {findings.change(best.kept)} {findings.measure.word} with the base timetable "
            f"kept, and {findings.change(best.retimed)} with a new one."
        )
    elif others:
        yield "Where the base timetable can be kept, timetabling again gains nothing beyond noise."
    if missing := [e.end for e in gains if e.end.kept_misses]:
        yield f"The base timetable misses a guaranteed connection in {_some(findings, missing)}."
    if misfits := [e.end for e in effects if e.kept is None]:
        yield f"The base timetable cannot be run in {_some(findings, misfits)}."


def _wrong_delays(findings: Findings) -> Iterator[str]:
    """Say what it costs to run the base timetable under other delays than it was made for."""
    effects = [e for e in map(findings.effect, findings.compared) if e and e.is_about_delays]
    # Cases without any late vehicle pose one problem, whatever their mean delay is.
    effects = [e for e in effects if e.kept or e.retimed]
    costs = {e: e.kept - e.retimed for e in effects if e.kept is not None}
    clear = [e for e, cost in costs.items() if cost > (e.noise or 0) and findings.shows(cost)]
    if clear:
        worst = max(clear, key=costs.__getitem__)
        yield (
            "Planning for the wrong delays costs most in the case "
            f"{_cases(findings, [worst.end])}. {_planned_and_met(findings, worst)}"
        )
    elif costs:
        yield "Under the other delays, the base timetable is as good as a new one, within noise."


def _planned_and_met(findings: Findings, effect: Difference) -> str:
    """Give a case's result with the timetable for the base case's delays, and with its own."""
    words, start, end = findings.words, effect.start.case, effect.end.case
    keys = [key for key in _OF_DELAYS if words.value(start, key) != words.value(end, key)]
    planned = listed(f"a {words.name(key)} of {words.value(start, key)}" for key in keys)
    met = listed(words.value(end, key) for key in keys)
    condition = f"If you plan for {planned} and meet {met}"
    if findings.plan.base.run.start or not keys:  # What that timetable was made for is unknown.
        condition, met = "With the base timetable", "that case"
    return (
        f"{condition}, {_subject(findings)} {findings.text(effect.end.kept)} "
        f"{findings.measure.word}. Planning for {met} makes it {findings.text(effect.end.best)}."
    )


def _cautions(findings: Findings) -> Iterator[str]:
    """Name the cases that could not be compared, and warn if the noise is unknown."""
    groups = (
        ("No timetable can exist for {}.", ("infeasible",)),
        ("No timetable was found in time for {}.", ("unknown",)),
        ("The study could not run {}.", ("error", "pending")),
    )
    for sentence, statuses in groups:
        without = [o for o in findings.outcomes if o.best is None and o.cells["status"] in statuses]
        if without:
            yield sentence.format(_cases(findings, without))
    unlike = [one for one in findings.solved if one.measure != findings.measure]
    if unlike and findings.influences:
        yield f"Left out of this, for having another measure or unit: {_cases(findings, unlike)}."
    if any(one.span.noise is None for one in findings.influences):
        why = "one seed" if len(findings.plan.seeds) == 1 else "a timetable from only one seed"
        yield capitalised(f"with {why}, the search's noise cannot be told from an effect.")


def _subject(findings: Findings) -> str:
    measure = findings.measure
    return f"{measure.subject} takes" if measure.is_journey else f"the {measure.subject} is"


def _some(findings: Findings, outcomes: list[Outcome]) -> str:
    """Name one or two cases, and only count more. The table of cases tells which they are."""
    return counted(len(outcomes), "cases") if outcomes[2:] else _cases(findings, outcomes)


def _cases(findings: Findings, outcomes: Iterable[Outcome]) -> str:
    return listed((f'"{findings.words.case(one.case)}"' for one in outcomes), 4)
