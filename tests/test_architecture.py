import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx

import texdsl

PACKAGE = Path(texdsl.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))
# Each imports only from the rows below its own. docs/architecture.md has the same table.
ROWS = [
    {"__main__"},
    {"__init__"},
    {"frontends", "moved_names"},
    {"fitting", "datasets", "auditing"},
    {"loading"},
    {"recipe", "kit", "theory"},
    {"validation", "parallel", "regions"},
    {"language", "engines"},
    {"operators"},
    {"graph"},
    {"io"},
    {"stats"},
    {"core"},
]
ROW_OF = {name: at for at, names in enumerate(ROWS) for name in names}


def imports(path):
    """The modules of ours that a file imports, wherever in it and for whatever purpose."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for first, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                if first == "texdsl":
                    yield module_at(PACKAGE.joinpath(*rest))


def module_at(path):
    if path.is_dir():
        return path / "__init__.py"
    return path.with_suffix(".py") if path.with_suffix(".py").exists() else module_at(path.parent)


def parts(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def test_imports_run_down_the_table():
    for path in MODULES:
        for imported in imports(path):
            own, other = parts(path)[0], parts(imported)[0]
            assert own == other or ROW_OF[other] > ROW_OF[own], f"{path} imports {imported}"
            assert (own, other) != ("engines", "operators"), path


def test_no_folders_import_each_other_at_any_depth():
    graph = nx.DiGraph()
    for path in MODULES:
        for imported in imports(path):
            ends = parts(path), parts(imported)
            # The two folders or files at which their paths part.
            depth = next((at for at, (a, b) in enumerate(zip(*ends, strict=False)) if a != b), 0)
            graph.add_edge(*(PACKAGE.joinpath(*each[: depth + 1]) for each in ends))
    cycles = [each for each in nx.strongly_connected_components(graph) if len(each) > 1]
    assert [cycle for cycle in cycles if any(map(Path.is_dir, cycle))] == []


def test_no_folder_is_crowded():
    assert max(Counter(path.parent for path in MODULES).values()) <= 20


def test_no_name_means_two_things():
    modules = [path.parent.name if path.stem == "__init__" else path.stem for path in MODULES]
    classes = [
        node.name.lstrip("_")
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    ]
    for names in modules, classes:
        assert [name for name, count in Counter(names).items() if count > 1] == []


def test_only_the_recipe_itself_reaches_for_its_private_parts():
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr == "_compiled":
                assert path.name == "recipe.py" or ast.unparse(node.value) == "self", path


def test_an_exact_prediction_imports_nothing_heavy():
    code = (
        "import sys, texdsl, texdsl.frontends.cli\n"
        "texdsl.compile('compound(markov(MK1), weave(MK1, MK4))').predict()\n"
        "print({'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
