"""Rules that hold for all of the source."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from stream.messages import without_options

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for package in ("filters", "stream")
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(module):
    """Even those for type checking, or within a function. A package's front door is left out."""
    found = (x for x in ast.walk(TREES[module]) if isinstance(x, ast.ImportFrom))
    names = ({x.module, *(f"{x.module}.{each.name}" for each in x.names)} for x in found)
    return set().union(*names) & TREES.keys()


def test_no_modules_import_each_other():
    TopologicalSorter({module: imports_of(module) for module in TREES}).prepare()


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ("filters", "stream"),
        ("stream.sinks", "stream.pipeline"),
        ("stream.sinks", "stream.sources"),
        ("stream.pipeline", "stream.viewer"),
    ],
)
def test_no_layer_imports_from_one_above(lower, upper):
    used = set().union(*(imports_of(module) for module in TREES if module.startswith(lower)))
    assert used and not [each for each in used if each.startswith(upper)]


def test_no_message_names_an_option_in_the_window():
    def text_of(node):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        return "".join(str(x.value) if isinstance(x, ast.Constant) else "X" for x in parts)

    typed = re.compile(r"[ (]--[a-z]|'livelens ")
    messages = {
        text_of(node)
        for module, tree in TREES.items()
        if not module.startswith(("stream.cli", "stream.batch.cluster"))
        for parent in ast.walk(tree)
        if not isinstance(parent, ast.Expr | ast.JoinedStr)
        for node in ast.iter_child_nodes(parent)
        if isinstance(node, ast.JoinedStr | ast.Constant) and typed.search(text_of(node))
    }
    # One with no cause is a remedy that is put together elsewhere.
    shown = (without_options(each if "; " in each else f"X; {each}") for each in messages)
    assert len(messages) > 20 and not list(filter(typed.search, shown))
    assert (
        without_options("a --b exists; rename it, or pass --overwrite") == "a --b exists; rename it"
    )
    assert without_options("no; choose another (see 'livelens cameras')") == "no; choose another"
