import re
from collections import Counter

from tests.commands import ROOT

LAYERS = [
    "errors limits budget wrapping version",
    "network",
    "plan kernels",
    "routing formats",
    "mip search fitting",
    "day bounds",
    "objectives",
    "engine",
    "store",
    "report",
    "runner study benchmark",
    "api paper plots tables environment",
    "cli __init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def sources():
    for path in (ROOT / "ttr").rglob("*.py"):
        yield path.relative_to(ROOT / "ttr").parts[0].removesuffix(".py"), path.read_text("utf-8")


def test_imports_point_downwards():
    """The one exception is an annotation: an instance names the type of its line plan."""
    upwards = [
        (part, used, names)
        for part, text in sources()
        for used, names in re.findall(r"from ttr\.(\w+)\S* import (.+)", text)
        if LEVEL[used] > LEVEL[part]
    ]
    assert upwards == [("network", "plan", "LinePlan")]


def test_no_two_public_classes_share_a_name():
    names = Counter(
        name for _, text in sources() for name in re.findall(r"(?m)^class ([A-Z]\w*)", text)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_below_the_commands_imports_from_the_package_itself():
    """`from ttr import x` may name a module, but not what `__init__` gathers from all layers."""
    taken = {
        (part, name)
        for part, text in sources()
        for names in re.findall(r"from ttr import (.+)", text)
        for name in names.split(", ")
    }
    assert {(part, name) for part, name in taken if LEVEL.get(name, 99) > LEVEL[part]} == set()
    assert {part for part, text in sources() if re.search(r"(?m)^ *import ttr$", text)} <= {"cli"}


def test_only_the_top_prints_or_reads_the_environment():
    loud = {
        part
        for part, text in sources()
        if re.search(r"(?<![.\w])(?<!def )print\(|os\.environ|sys\.exit", text)
    }
    assert loud == {"cli", "environment"}


def test_the_checker_and_the_builder_know_nothing_of_each_other():
    for part, other in (("check", "build"), ("build", "check")):
        texts = [path.read_text("utf-8") for path in (ROOT / "ttr/plan" / part).glob("*.py")]
        assert texts
        assert not any(f"ttr.plan.{other}" in text for text in texts)
