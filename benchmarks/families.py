"""All of IBSI's texture features, beside two radiomics libraries.

Neither library installs beside texdsl everywhere, so each runs in an environment of its own.
Name the Python of each in a variable. A library whose variable is not set is left out.

    python3.11 -m venv pyradiomics-env
    pyradiomics-env/bin/pip install "numpy<2" setuptools wheel
    pyradiomics-env/bin/pip install --no-build-isolation "numpy<2" pyradiomics==3.0.1
    python3.12 -m venv pictologics-env
    pictologics-env/bin/pip install pictologics
    export PYRADIOMICS_PYTHON=pyradiomics-env/bin/python
    export PICTOLOGICS_PYTHON=pictologics-env/bin/python
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from peers import Contest, print_contests

import texdsl

SIDE = 128
_TEXTURES = {"noise": "noise(32)", "smooth": 'gaussian("gaussian", 6) -> quantize(32)'}
# Each is matched with the aggregation that it uses itself.
_AGGREGATIONS = {"PyRadiomics": "3D_avg", "pictologics": "3D_comb"}


@contextmanager
def _running(library: str, python: str, image: Any, mask: Any) -> Iterator[Callable[[], Any]]:
    """A function that has the library, which is already loaded, compute its features once."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "region.npz")
        np.savez(path, image=image + 1, mask=mask.astype(np.uint8))
        command = python, Path(__file__).with_name("radiomics_peer.py"), library.lower(), path
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

            def extract() -> Any:
                print(file=process.stdin, flush=True)
                return json.loads(process.stdout.readline())

            yield extract


def _cases() -> Iterator[tuple[str, Any, Any]]:
    distances = np.linalg.norm(np.indices((SIDE,) * 3) - (SIDE - 1) / 2, axis=0)
    masks = {"whole cube": np.ones_like(distances, bool), "ball": distances <= SIDE / 2}
    for texture, text in _TEXTURES.items():
        image = texdsl.compile(text).render((SIDE,) * 3)
        for region, mask in masks.items():
            yield f"{texture}, {region}", image, mask


def _contests(library: str) -> Iterator[Contest]:
    variable = f"{library.upper()}_PYTHON"
    if variable not in os.environ:
        print(f"{library} is left out, because {variable} is not set.")
        return
    for work, image, mask in _cases():
        with _running(library, os.environ[variable], image, mask) as theirs:
            tags = list(theirs())
            yield Contest(
                work,
                library,
                partial(texdsl.features, image, mask, _AGGREGATIONS[library]),
                theirs,
                lambda values, tags=tags: np.log([values[tag] for tag in tags]),
                1e-9,
            )


def pyradiomics() -> Iterator[Contest]:
    return _contests("PyRadiomics")


def pictologics() -> Iterator[Contest]:
    return _contests("pictologics")


def report(only: str = "") -> None:
    print_contests([pyradiomics, pictologics], only)
