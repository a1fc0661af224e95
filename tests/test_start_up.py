"""What is imported when, and the promises that must hold whatever has been imported so far."""

import ast
import os
import pickle
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import texdsl
from texdsl.core import pickling
from texdsl.core.source import Source
from texdsl.frontends.cli.command_table import COMMANDS, load_command
from texdsl.language import parser

PACKAGE = Path(texdsl.__file__).parent


def in_new_process(code):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert run.returncode == 0, run.stderr
    return run.stdout


def imported_by(*arguments):
    return set(
        in_new_process(f"""
            import sys
            from texdsl.frontends.cli import main
            try:
                main({list(arguments)})
            except SystemExit as stop:
                assert not stop.code
            print(*sys.modules)
        """)
        .splitlines()[-1]
        .split()
    )


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_no_command(flag):
    assert not imported_by(flag) & {
        "numpy",
        "pydantic",
        "texdsl.graph",
        "texdsl.frontends.cli.options",
    }


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("render -e markov(MK4) -o a.png", "texdsl.engines.predict texdsl.validation"),
        ("predict -e weave(MK1,MK4)", "numba scipy texdsl.parallel"),
        ("measure a.npy", "lark texdsl.operators texdsl.engines"),
        ("render --help", "lark texdsl.operators"),
    ],
)
def test_a_command_imports_only_what_it_uses(folder, command, unused):
    np.save("a.npy", np.eye(8, dtype=np.uint8))
    never = "networkx matplotlib texdsl.auditing texdsl.fitting texdsl.datasets"
    assert not imported_by(*command.split()) & {*never.split(), *unused.split()}


def test_every_public_name_is_listed_for_type_checkers_and_for_python():
    tree = ast.parse((PACKAGE / "__init__.py").read_text())
    checked = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: node.module for node in checked.body for alias in node.names}
    assert [homes.pop("kit"), homes.pop("theory")] == ["texdsl", "texdsl"]
    assert homes == {name: f"texdsl.{module}" for name, module in texdsl._HOMES.items()}
    assert {*homes, "kit", "theory", "__version__"} == set(texdsl.__all__)
    with pytest.raises(AttributeError, match="no attribute 'render'"):
        texdsl.render  # noqa: B018


def test_every_public_name_is_named_for_where_users_find_it():
    for module in texdsl, texdsl.kit, texdsl.theory:
        members = (getattr(module, name) for name in module.__all__)
        assert {each.__module__ for each in members if callable(each)} == {module.__name__}


def test_every_tag_is_listed_with_its_module():
    homes = {
        tag: ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        for tag in re.findall(r'@picklable\("(\w+)"\)', path.read_text(encoding="utf-8"))
    }
    assert homes == pickling._HOMES


def test_the_list_of_commands_repeats_their_help():
    for name, (_, summary) in COMMANDS.items():
        assert summary == " ".join(load_command(name).help.partition("\n\n")[0].split())


def test_names_are_listed_before_they_are_imported():
    in_new_process("""
        import sys, texdsl
        assert set(texdsl.__all__) <= set(dir(texdsl)) and "numpy" not in sys.modules
        # Neither class has been asked for by name.
        recipe = texdsl.compile("markov(MK1)")
        assert repr(type(recipe.predict())) == "<class 'texdsl.Cooccurrence'>"
        assert "<table" in recipe.predict()._repr_html_()
        from texdsl import *
        assert type(recipe) is Recipe and kit.Operator and theory.cover
    """)


def test_pickles_open_before_texdsl_is_imported():
    old = b"ctexdsl.ground.cooccurrence\nCooccurrence\n."
    new = pickle.dumps([texdsl.theory.disc(8), texdsl.compile("markov(MK1)").predict(), texdsl.fit])
    in_new_process(f"""
        import pickle
        assert pickle.loads({old!r}).__name__ == "Cooccurrence"
        disc, truth, fit = pickle.loads({new!r})
        assert truth.exact and fit.__name__ == "fit"
    """)


def test_an_operator_registered_before_the_built_ins_wins():
    in_new_process("""
        import texdsl
        from texdsl import kit

        @texdsl.operator(examples="invert()")
        class Invert(kit.Operator):
            "Seven levels."
            def result(self):
                return kit.Texture(7)

        assert texdsl.compile("invert()").levels == 7
    """)


def test_threads_may_ask_for_every_name_at_once():
    in_new_process("""
        import sys, threading, texdsl
        from concurrent.futures import ThreadPoolExecutor

        sys.setswitchinterval(1e-5)
        together = threading.Barrier(len(texdsl.__all__))

        def ask(name):
            together.wait()
            return getattr(texdsl, name)

        with ThreadPoolExecutor(together.parties) as pool:
            found = list(pool.map(ask, texdsl.__all__))
        assert found == [getattr(texdsl, name) for name in texdsl.__all__]
    """)


@pytest.mark.parametrize("state", ["whole", "cut short", "empty", "no folder"])
def test_the_parser_is_the_same_whatever_became_of_its_stored_tables(tmp_path, monkeypatch, state):
    def parsed():
        parser._parser.cache_clear()
        with pytest.raises(texdsl.TexdslError) as refusal:
            parser._parse(Source("a", "f(1,,"), "start")
        return repr(parser._parse(Source("a", "x = f(-2^3%,\n b=[1])\n -> g"), "start")), str(
            refusal.value
        )

    monkeypatch.setattr(parser, "cache_from_source", lambda _: f"{tmp_path}/parser.pyc")
    built = parsed()
    (tables,) = tmp_path.glob("*.lark")
    data = tables.read_bytes()
    tables.write_bytes(data[: {"whole": None, "cut short": len(data) // 2}.get(state, 0)])
    os.utime(tables, (0, 0))
    if state == "no folder":
        shutil.rmtree(tmp_path)
    assert parsed() == built
    if state == "whole":
        assert tables.stat().st_mtime == 0
