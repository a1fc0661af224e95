import ast
import subprocess
import sys
from pathlib import Path

import texdsl

FLOORS = [
    {"frontends", "__init__", "__main__"},
    {"recipe", "loading", "defaults", "analysis", "kit"},
    {"engines"},
    {"language"},
    {"operators", "theory"},
    {"ground"},
]


def floor_of(name):
    (floor,) = (at for at, names in enumerate(FLOORS) if name in names)
    return floor


def test_imports_run_one_way():
    package = Path(texdsl.__file__).parent
    for path in package.rglob("*.py"):
        own = floor_of(path.relative_to(package).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for parts in ((prefix + alias.name).split(".") for alias in node.names):
                    if parts[0] == "texdsl":
                        assert floor_of(parts[1]) >= own, f"{path} imports {'.'.join(parts)}"
                        assert (own, parts[1]) != (floor_of("engines"), "operators"), path


def test_an_exact_prediction_imports_nothing_heavy():
    code = (
        "import sys, texdsl, texdsl.frontends.cli\n"
        "texdsl.compile('compound(markov(MK1), weave(MK1, MK4))').predict()\n"
        "print({'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
