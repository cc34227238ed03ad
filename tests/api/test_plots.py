from dataclasses import replace

import numpy as np
import pytest

import ttr
from tests.api.test_tables import interrupted, two_lines, unsolved
from tests.browser.conftest import browser, opened  # noqa: F401
from tests.browser.pages import chart
from ttr import plots
from ttr.network.instance import Lines, Stops

RESULT = interrupted(two_lines())
BARE = interrupted(ttr.Instance.of(two_lines().network))


def placed(x, **changes):
    stops = replace(two_lines().stops, x=np.array(x), y=np.zeros(3))
    return interrupted(two_lines(stops=stops, **changes))


def stops_of(figure):
    return list(figure.layout.yaxis.ticktext)


def test_convergence():
    figure = plots.convergence(replace(RESULT, best_known=120))
    assert {trace.name: (trace.x, trace.y) for trace in figure.data} == {
        "best so far": ((1, 2, 3), (140, 122, 122)),
        "bound": ((0, 3), (110, 110)),
        "best known": ((0, 3), (120, 120)),
    }
    assert figure.layout.yaxis.title.text == "total in half minutes"


def test_a_corridor_has_a_stroke_for_each_vehicle():
    figure = plots.corridor(RESULT, from_stop="Ash", to_stop="C")
    assert stops_of(figure) == ["Ash", "=Bay", "Cove"]
    red, blue = figure.data
    assert (red.name, red.x, red.y) == ("Red", (0, 0, 5, 5, None), (0, 0, 10, 10, None))
    assert blue.x == (7.5, 7.5, 11.5, 11.5, None, 22.5, 22.5, 26.5, 26.5, None)
    assert blue.text[1] == "Blue<br>leaves =Bay at 7.5"


def test_a_vehicle_that_runs_past_the_period_is_drawn_again_at_the_start():
    late = replace(RESULT, times=np.array([56, 6, 15, 23]))
    assert plots.corridor(late, "Red").data[0].x == (28, 28, 33, 33, None, -2, -2, 3, 3, None)


@pytest.mark.parametrize(
    ("choice", "stops"),
    [
        ({}, ["Ash", "=Bay"]),
        ({"line": 2}, ["=Bay", "Cove"]),
        ({"line": "Blue", "from_stop": "Cove"}, ["Cove", "=Bay"]),
        ({"line": "Blue", "to_stop": "B"}, ["Cove", "=Bay"]),
        ({"line": "Blue", "from_stop": "C", "to_stop": "B"}, ["Cove", "=Bay"]),
        ({"from_stop": "C", "to_stop": "A"}, ["Cove", "=Bay", "Ash"]),
    ],
)
def test_choosing_a_corridor(choice, stops):
    assert stops_of(plots.corridor(RESULT, **choice)) == stops


@pytest.mark.thorough
def test_a_corridor_is_drawn_as_on_the_page(opened, valley_run):  # noqa: F811
    page = opened(valley_run.folder)

    def assert_the_same(figure):
        on_page = [(one["name"], one["x"], one["y"]) for one in chart(page, "#diagram")]
        assert [(one.name, list(one.x), list(one.y)) for one in figure.data] == on_page

    assert_the_same(plots.corridor(valley_run))
    page.select_option("#along", "any")
    page.select_option("#from", label="Aldermoor")
    page.select_option("#to", label="Quarry End")
    assert_the_same(plots.corridor(valley_run, from_stop="Aldermoor", to_stop="Quarry End"))


def test_trips_without_a_line_are_drawn():
    events = replace(two_lines().events, line=np.full(4, -1))
    result = interrupted(two_lines(lines=Lines.unnamed(), events=events))
    assert [trace.name for trace in plots.corridor(result).data] == ["?"]


def test_names_are_not_read_as_markup():
    result = interrupted(two_lines(name="<b>", lines=Lines.unnamed(["<b>", "2"])))
    figure = plots.corridor(result, "<b>")
    assert figure.data[0].name == "&lt;b&gt;"
    assert figure.layout.title.text == "&lt;b&gt;: Ash to =Bay"


def test_the_map_routes_the_passengers_of_a_result_that_was_not_scored():
    figure = plots.load_map(placed([0, 1, 2.0]))
    sections = {trace.name: trace.x for trace in figure.data[:-1]}
    assert sections == {"up to 8": (0, 1, None), "up to 4": (1, 2, None)}
    assert figure.layout.legend.title.text == "passengers"


def test_the_map_says_what_it_rests_on_and_leaves_out():
    figure = plots.load_map(placed([0, 1, np.nan], demand_is_estimated=True))
    title = "two lines (estimated demand), leaving out 1 stop without coordinates"
    assert figure.layout.title.text == title
    weighted = replace(two_lines().network, weight=np.array([6.0, 0, 2]))
    figure = plots.load_map(placed([0, 1, 2.0], demand=None, network=weighted))
    assert [trace.name for trace in figure.data] == ["up to 2", "up to 6", "stops"]
    assert figure.layout.legend.title.text == "weight"


@pytest.mark.parametrize("plot", [plots.convergence, plots.corridor, plots.load_map])
def test_a_plot_needs_a_result_with_a_timetable(plot):
    with pytest.raises(ttr.InputError, match="of type Instance, but must be a Result"):
        plot(two_lines())
    with pytest.raises(ttr.InputError, match="no timetable: its status is unknown"):
        plot(unsolved())


@pytest.mark.parametrize(
    ("plot", "result", "choice", "cause"),
    [
        (plots.convergence, replace(RESULT, history=()), {}, "no history"),
        (plots.load_map, RESULT, {}, "no drive joins stops with different coordinates"),
        (plots.load_map, BARE, {}, "has no map"),
        (plots.corridor, BARE, {}, "no drives between stops"),
        (plots.corridor, RESULT, {"line": "Rad"}, "no line Rad; did you mean Red"),
        (plots.corridor, RESULT, {"line": ["Red"]}, "must be an id or a name"),
        (plots.corridor, RESULT, {"line": "Red", "to_stop": "C"}, "line Red calls at Cove"),
        (plots.corridor, RESULT, {"from_stop": "A"}, "needs both from_stop and to_stop"),
        (plots.corridor, RESULT, {"from_stop": "A", "to_stop": "Ash"}, "two different stops"),
        (
            plots.corridor,
            interrupted(two_lines(stops=Stops.unplaced(list("ABCD")))),
            {"from_stop": "A", "to_stop": "D"},
            "no lines join the stops A and D",
        ),
    ],
)
def test_bad_input(plot, result, choice, cause):
    with pytest.raises(ttr.InputError, match=cause):
        plot(result, **choice)
