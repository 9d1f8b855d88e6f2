"""The source has the shape that docs/architecture.md describes."""

import graphlib
import re

from binary import ROOT

SOURCE = ROOT / "src"
LAYERS = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
FILES = {
    path.relative_to(SOURCE).with_suffix("").parts: re.sub(
        r"//.*", "", path.read_text().split("#[cfg(test)]\nmod tests {")[0]
    )
    for path in SOURCE.glob("*/**/*.rs")
}
MODULES = {name[:-1] if name[-1] == "mod" else name: text for name, text in FILES.items()}


def expanded(tree):
    """`a::{b, c}` as `a::b` and `a::c`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        items = ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
        tree = tree.replace(group[0], items)
    return [tuple(path.strip().split(" as ")[0].split("::")) for path in tree.split(",")]


def absolute(module, path):
    if path[0] == "super":
        return module[:-1] + path[1:]
    return path[1:] if path[0] == "crate" else module + path


def home(path):
    """The file that defines something, through any re-exports."""
    module = max((name for name in MODULES if path[: len(name)] == name), key=len, default=None)
    for tree in re.findall(r"^pub(?:\(\w+\))? use ([^;]+);", MODULES.get(module, ""), re.MULTILINE):
        for exported in expanded(tree):
            if exported[-1:] == path[len(module) :][:1]:
                return home(absolute(module, exported))
    return module


def imports(module):
    trees = re.findall(r"\b((?:crate|super)::[\w:]*(?:\{[^;]*\})?)", MODULES[module])
    return {home(absolute(module, path)) for tree in trees for path in expanded(tree)} - {module, None}


def test_no_files_import_each_other():
    graph = {module: imports(module) for module in MODULES}
    assert sum(map(len, graph.values())) > len(graph)
    graphlib.TopologicalSorter(graph).prepare()


def test_each_folder_uses_only_those_below_it():
    assert {module[0] for module in MODULES} == set(LAYERS)
    upward = [
        (module, used)
        for module in MODULES
        for used in imports(module)
        if LAYERS.index(used[0]) < LAYERS.index(module[0])
    ]
    assert upward == []
