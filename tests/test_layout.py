"""Imports point one way: between layers, between the parts of a folder, and between modules."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    tuple(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"): path
    for path in (ROOT / "pymc_lindley").rglob("*.py")
}


def imports():
    """Yield (importer, imported), counting imports inside functions and those for typing."""
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            elif isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            else:
                continue
            for name in names:
                parts = tuple(name.split("."))
                if (target := parts if parts in MODULES else parts[:-1]) in MODULES:
                    yield module, target


EDGES = set(imports())


def test_no_module_is_in_an_import_circle():
    graph = defaultdict(set)
    for module, target in EDGES:
        graph[module].add(target)
    assert set(graphlib.TopologicalSorter(graph).static_order()) <= set(MODULES)


def test_no_part_of_a_folder_is_in_an_import_circle():
    graph = defaultdict(set)
    for module, target in EDGES:
        for depth, (own, other) in enumerate(zip(module, target, strict=False), 1):
            if own != other:
                graph[module[:depth]].add(target[:depth])
                break
    assert set(graphlib.TopologicalSorter(graph).static_order()) <= set(MODULES)


def test_imports_point_down_the_documented_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    layers = re.findall(r"^\| `(\w+)/` \|", page, re.M)
    assert set(layers) == {m[1] for m in MODULES if len(m) > 1 and m[1][0] != "_"}
    for module, target in EDGES:
        if len(module) > 1 and module[1] in layers[1:]:
            assert target[1] in [*layers[layers.index(module[1]) :], "_version"], (module, target)
