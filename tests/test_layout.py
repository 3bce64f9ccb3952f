"""The rules of docs/contributing.md that no linter checks."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCES = {
    ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for package in (folder / folder.name for folder in Path(__file__).parents[1].glob("src/*"))
    for path in package.rglob("*.py")
}
ON_A_CAR = [name for name in SOURCES if name.startswith(("cav_planner", "cav_mpc", "v2x_bridge"))]
# These stand between a scenario and a core: the nodes, the builders, and the interface for orders of plug-ins.
ADAPTERS = ("node", "assembly", "order")
WORLD = [
    name for name in SOURCES if name.startswith(("merge_world.world", "merge_world.traffic", "merge_world.humans"))
]


def words_in(module):
    """Of its code, its texts and its docstrings."""
    return set(re.findall(r"[A-Za-z][a-z]*", ast.unparse(SOURCES[module])))


def imports_of(module):
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in SOURCES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_files_import_each_other_in_a_circle():
    imports = {module: set(imports_of(module)) & SOURCES.keys() for module in SOURCES}
    assert "cav_mpc.control.dcimpc" in imports["cav_mpc.controller"]
    order = list(TopologicalSorter(imports).static_order())  # which raises CycleError, and names the circle
    assert len(order) == len(SOURCES)


def test_no_core_names_a_ramp_or_a_main_lane():
    assert "cav_planner.order.tickets" in ON_A_CAR
    assert [name for name in ON_A_CAR if {"ramp", "main"} & {word.lower() for word in words_in(name)}] == []


def test_no_core_imports_the_scenario():
    def names_it(module):
        return any(isinstance(node, ast.alias) and node.name == "Scenario" for node in ast.walk(SOURCES[module]))

    assert {name.rpartition(".")[2] for name in ON_A_CAR if names_it(name)} == set(ADAPTERS)


@pytest.mark.parametrize("module", WORLD)
def test_the_world_reads_no_setting_of_the_controller(module):
    read = {node.attr for node in ast.walk(SOURCES[module]) if isinstance(node, ast.Attribute)}
    assert not read & {"planner", "mpc", "guard", "v2x"}


def test_no_module_keeps_a_global_variable():
    assert [name for name, tree in SOURCES.items() if any(isinstance(n, ast.Global) for n in ast.walk(tree))] == []
