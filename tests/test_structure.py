"""Rules that hold for all of the source."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for package in ("filters", "stream")
    for path in (ROOT / package).rglob("*.py")
}


def names_imported(module):
    """Even those for type checking, or within a function."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{each.name}" for each in node.names))


def imports_of(module, doors=False):
    """With `doors`, the packages' own files count too."""
    names = set(names_imported(module))
    return (
        names | {f"{each}.__init__" for each in names if doors and each != "stream"}
    ) & TREES.keys()


def test_no_modules_import_each_other():
    TopologicalSorter({module: imports_of(module) for module in TREES}).prepare()


LAYERS = [
    "filters",
    "stream.tuning stream.history stream.model stream.messages stream.option stream.description",
    "stream.libav stream.source_options",
    "stream.sound stream.storage stream.convert",
    "stream.source stream.models",
    "stream.sources stream.sinks",
    "stream.advice",
    "stream.presets stream.analysis",
    "stream.pipeline",
    "stream.jobs stream.measuring stream.calibration",
    "stream.batch",
    "stream.viewer",
    "stream.viewer.qt",
    "stream.viewer.entry",
    "stream.cli stream.__init__",
    "stream.__main__",
]
"""Each part may import only from itself, and from the lines before its own."""
HEIGHTS = {part: height for height, line in enumerate(LAYERS) for part in line.split()}


def part_of(module):
    return max((each for each in HEIGHTS if f"{module}.".startswith(f"{each}.")), key=len)


@pytest.mark.parametrize("part", HEIGHTS)
def test_each_part_imports_only_from_below(part):
    own = [each for each in TREES if part_of(each) == part]
    # A package's front door may lead to the parts above it.
    used = {
        part_of(x) for each in own for x in imports_of(each, doors=True) if "__init__" not in each
    }
    assert own and not [each for each in used - {part} if HEIGHTS[each] >= HEIGHTS[part]]


def test_only_the_widgets_know_qt():
    users = {name for name in TREES if any(x.startswith("PySide6") for x in names_imported(name))}
    assert set(map(part_of, users)) == {"stream.viewer.qt"}


def test_only_a_hint_names_a_command_or_an_option():
    """The window and the page leave hints out."""

    def hints_in(node):
        if isinstance(node, ast.Call):
            is_message = re.search("Error|Message", ast.unparse(node.func))
            return node.args[2:] * bool(is_message) + [
                x.value for x in node.keywords if x.arg == "hint"
            ]
        if isinstance(node, ast.Assign):
            is_named = re.search("(?i)hint|SEE_", ast.unparse(node.targets[0]))
            return [node.value] if is_named else getattr(node.value, "elts", [])[3:4]
        return (
            [node.value]
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            else []
        )

    typed, hinted, bare = re.compile(r"[ (]--[a-z]|'livelens "), [], []
    for module, tree in TREES.items():
        hints = {x for node in ast.walk(tree) for hint in hints_in(node) for x in ast.walk(hint)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and typed.search(str(node.value)):
                is_for_terminal = module.startswith(("stream.cli", "stream.batch.cluster"))
                (hinted if node in hints or is_for_terminal else bare).append(str(node.value))
    assert hinted and bare == []
