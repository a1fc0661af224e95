import json
import subprocess
import sys

import numba
import pytest

from tests.support import write_example_files
from texdsl.ground.jit import QUICK_LOADING_NUMBA

SCRIPT = """
import contextlib, json, sys
import texdsl
from texdsl.ground.registry import REGISTRY

sums = []
for text in [text for each in REGISTRY.values() for text in each.examples]:
    for wrap in False, True:
        with contextlib.suppress(texdsl.TexdslError):
            sums.append(texdsl.compile(text).render(24, wrap=wrap).sum().item())
large = texdsl.compile("markov(MK1, 90deg) -> invert").render(600)
sums.append(texdsl.fit(large, "mrf", order=1).errors["a"])
print(json.dumps([sums, "numba.np.arraymath" in sys.modules]))
"""


@pytest.mark.skipif(
    numba.version_info.short not in QUICK_LOADING_NUMBA, reason="this Numba loads the ordinary way"
)
def test_cached_kernels_run_without_the_compiler(folder):
    write_example_files()
    run = [sys.executable, "-c", SCRIPT]
    (first, _), (again, compiler_loaded) = (json.loads(subprocess.check_output(run)) for _ in "12")
    assert again == first
    assert not compiler_loaded
