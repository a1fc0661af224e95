"""All of IBSI's texture features, beside two radiomics libraries.

Neither library installs beside texdsl everywhere, so each runs in an environment of its own.
Name the Python of each in a variable. A library whose variable is not set is left out.
docs/worked-audits.md says how to build PyRadiomics.

    python3.12 -m venv picto && picto/bin/pip install pictologics
    export PYRADIOMICS_PYTHON=radiomics/bin/python PICTOLOGICS_PYTHON=picto/bin/python
    python benchmarks/run.py families
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from peers import Contest, print_contests
from workers import Ask, worker

import texdsl

SIDE = 128
_TEXTURES = {"noise": "noise(32)", "smooth": 'gaussian("gaussian", 6) -> quantize(32)'}
# Each is matched with the aggregation that it uses itself.
_AGGREGATIONS = {"PyRadiomics": "3D_avg", "pictologics": "3D_comb"}


@contextmanager
def _running(library: str, python: str, image: Any, mask: Any) -> Iterator[Ask]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "region.npz")
        np.savez(path, image=image + 1, mask=mask.astype(np.uint8))
        with worker(python, "radiomics_peer.py", library.lower(), path) as extract:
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
