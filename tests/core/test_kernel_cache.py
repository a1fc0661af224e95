"""A damaged cache is a miss, and is mended."""

import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core import event

SOURCE = """
from texdsl.core.jit import kernel

@kernel
def bump(values):
    values += 1
    if values[0] > 100:
        raise EOFError("too large")
"""
DAMAGE = {
    "empty": lambda data: b"",
    "half": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "garbage": lambda data: np.random.default_rng(0).bytes(len(data)),
    "another pickle": lambda data: data[: len(data) // 8] + b"\x80\x04K\x01.",
    "missing module": lambda data: b"cnowhere\nnothing\n.",
}


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new run would find it: on disk alone."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "bumping.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("bumping", tmp_path / "bumping.py")
        monkeypatch.setitem(sys.modules, "bumping", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.bump

    return load


def compiles(bump):
    arrays = np.zeros((4, 1))
    with event.install_recorder("numba:compile") as recorder, ThreadPoolExecutor(4) as pool:
        list(pool.map(bump, arrays))
    assert (arrays == 1).all()
    return bool(recorder.buffer)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_once(tmp_path, fresh_kernel, suffix, damage):
    assert compiles(fresh_kernel())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert compiles(fresh_kernel())
    assert not compiles(fresh_kernel())


def test_a_damaged_file_that_cannot_be_replaced_is_done_without(tmp_path, fresh_kernel):
    compiles(fresh_kernel())
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert compiles(fresh_kernel())


def test_a_kernel_s_own_error_does_not_run_it_again(fresh_kernel):
    bump, values = fresh_kernel(), np.array([100.0])
    with pytest.raises(EOFError, match="too large"):
        bump(values)
    with pytest.raises(numba.TypingError):
        bump("text")
    assert values == [101] and not compiles(fresh_kernel())


def test_only_a_miss_of_our_own_cache_is_mentioned(fresh_kernel, monkeypatch):
    mentions = []
    monkeypatch.setattr("texdsl.core.jit.mention_compiling", lambda: mentions.append(1))
    fresh_kernel()(np.zeros(1))
    assert len(mentions) == 1
    fresh_kernel()(np.zeros(1))
    numba.njit(lambda: 1)()
    assert len(mentions) == 1
