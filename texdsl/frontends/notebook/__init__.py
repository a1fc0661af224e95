"""Support for Jupyter: how recipes and results show themselves, and the `%%texdsl` magic."""

from typing import Any

from texdsl.core.pickling import public
from texdsl.frontends.notebook import html_views  # noqa: F401 (importing it registers the views)


@public("texdsl")
def load_ipython_extension(shell: Any) -> None:
    """Add the `%%texdsl` cell magic to IPython or Jupyter.

    Write `%load_ext texdsl` in a notebook, which calls this for you. A cell that begins with
    `%%texdsl NAME` is then compiled as a recipe, drawn, and kept in the variable NAME.

    Parameters
    ----------
    shell : IPython.core.interactiveshell.InteractiveShell
        The running shell.

    Examples
    --------
    >>> from IPython.core.interactiveshell import InteractiveShell
    >>> shell = InteractiveShell()
    >>> shell.run_line_magic("load_ext", "texdsl")
    >>> shell.run_cell_magic("texdsl", "chain --size 64", "markov(MK1)")
    <Recipe result: texture of 3 levels>
    >>> shell.user_ns["chain"].shape
    (64, 64)
    """
    from texdsl.frontends.notebook.magic import RecipeMagics

    shell.register_magics(RecipeMagics)
