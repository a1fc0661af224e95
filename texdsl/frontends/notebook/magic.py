"""The `%%texdsl` cell magic. Importing this module needs IPython."""

import sys
from typing import Any

from IPython.core.magic import Magics, cell_magic, magics_class
from IPython.core.magic_arguments import argument, magic_arguments, parse_argstring

from texdsl import loading
from texdsl.core.errors import TexdslError, UsageError
from texdsl.frontends.cli import options
from texdsl.language.overrides import constants
from texdsl.recipe import Recipe, compiled_form, recipe_of


@magics_class
class RecipeMagics(Magics):
    @magic_arguments()
    @argument("name", nargs="?", help="Keep the Recipe in this Python variable.")
    @argument(
        "--size",
        metavar="WIDTHxHEIGHT",
        help="The canvas. Add xSLICES for a volume. N is a square or a cube.",
    )
    @argument("--seed", type=int, default=0, help="The random seed.")
    @argument("--set", action="append", default=[], metavar="NAME=VALUE", help="Replace a binding.")
    @argument("--bind", action="append", default=[], metavar="NAME", help="Use a Python variable.")
    @cell_magic
    def texdsl(self, line: str, cell: str) -> Recipe | None:
        """Compile the cell as a recipe, and draw it."""
        given, variables = parse_argstring(self.texdsl, line), self.shell.user_ns
        try:
            recipe = _compiled(cell, given, variables)
        except TexdslError as error:
            print(error, file=sys.stderr)
            return None
        if given.name:
            variables[given.name] = recipe
        return recipe


def _compiled(text: str, given: Any, variables: dict[str, Any]) -> Recipe:
    if missing := [name for name in given.bind if name not in variables]:
        raise UsageError(f"there is no Python variable '{missing[0]}' to bind")
    settings = dict(options.parse_setting(each.strip("'\"")) for each in given.set)
    bound = constants({name: variables[name] for name in given.bind})
    recipe = loading.from_text(text, "<cell>", settings | bound)
    return recipe_of(compiled_form(recipe).given(options.parse_size(given.size), given.seed))
