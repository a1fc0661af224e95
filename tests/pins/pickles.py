"""One of each object that a user may have pickled.

`python -m tests.pins.pickles FOLDER` stores them. Do that once, for a new version of the format.
"""

import contextlib
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import texdsl
from tests.support import write_example_files
from texdsl import kit
from texdsl.frontends.cli import options

PHANTOMS = Path(__file__).parent.resolve() / "phantoms-1"
SWAPPED = {"rlm_sre": "rlm_lre", "rlm_lre": "ignore"}


def recipe():
    """It has files, outputs, and overrides of every type."""
    text = (
        "canvas 10x6\n"
        'output plain = compound(markov(M, carry=carry), image("photo.png", levels))\n'
        "output coloured = markov(chain) -> palette(colours)\n"
    )
    bindings = {"M": [[0.9, 0.1], [0.2, 0.8]], "carry": False, "levels": 3, "chain": "chain.csv"}
    return texdsl.compile(text, **bindings, colours=["teal", [250, 0, 9]])


def recipe_from_picture():
    """It has a picture's defaults, and an expression for an override."""
    original = options.open_recipe(None, "n = 1\nwhite(0, n)", ["n=2 * 3"])
    original.save("field.png", (6, 10), 4, (-3, 5), zoom=2, depth=16, range=(-5, 5))
    return texdsl.load("field.png")


def error():
    try:
        texdsl.compile("def f(x) = noise(x)\nf([0.5, 0.6])")
    except texdsl.TexdslError as raised:
        return raised


def chain():
    return texdsl.compile("stay = 0.7\nmarkov(keep(stay, levels=2))")


def picture():
    return texdsl.compile('mrf(b=1, sampler="gibbs", sweeps=8)').render(40)


def region_features():
    return chain().features(shape=6, families="ngt", replicates=39)


MAKERS = {
    "recipe": recipe,
    "recipe-output": lambda: recipe()["plain"],
    "recipe-from-picture": recipe_from_picture,
    "cooccurrence": lambda: chain().predict((0, 2)),
    "cooccurrences": lambda: texdsl.measure(np.eye(4), [(0, 1), (1, 1)], symmetric=True),
    "moments": lambda: texdsl.compile("gaussian(length=3)").predict([(0, 1), (2, 0)]),
    "check": lambda: chain().check((0, 1), 16),
    "joint": lambda: chain().joint([(0, 0), (0, 1), (1, 0)]),
    "runs": lambda: chain().runs([(0, 1), (1, 1)], shape=6),
    "region-features": region_features,
    "size-curves": lambda: region_features().by_size([9]),
    "audit": lambda: texdsl.audit(PHANTOMS, PHANTOMS / "expected.csv", names=SWAPPED),
    "verdict": lambda: chain().against(chain().render(16)),
    "trace": lambda: texdsl.compile("mrf(b=1, sweeps=3)").trace(16),
    "fit-markov": lambda: texdsl.fit(chain().render(24), "markov"),
    "fit-mrf": lambda: texdsl.fit(picture(), "mrf", isotropic=True),
    "homogeneity": lambda: texdsl.homogeneity(chain().render(32), 8),
    "solution": lambda: texdsl.solve(chain(), {"contrast": 0.1}, {"stay": (0, 0.999)}),
    "dataset": lambda: texdsl.dataset(chain(), "set", count=1, shape=8),
    "theory": lambda: [texdsl.theory.ellipse(3, 2), texdsl.theory.join_counts(1, 16)],
    "error": error,
    "kit": lambda: [kit.Integer(0, 9), kit.Numbers(kit.Number(0, 1)), kit.Texture(3), kit.Field(3)],
    "names": lambda: [kit.Operator, kit.Pointwise, kit.Linear, kit.param, texdsl.Cooccurrence],
}


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_example_files()
        for name, make in MAKERS.items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(make()))
