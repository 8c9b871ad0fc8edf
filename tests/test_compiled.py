import importlib
import subprocess
import sys

import pytest

INNER = """
from spikeboot.compiled import kernel

SCALE = {scale}

@kernel
def shifted(x):
    return x + {shift}
"""
OUTER = """
from spikeboot.compiled import kernel
from inner_kernel import SCALE, shifted

@kernel
def scaled(x):
    return SCALE * shifted(x)
"""
VARIED = """
import math
import numpy as np
from spikeboot.compiled import kernel

@kernel
def total(rng, square):
    values = np.sort(np.linalg.inv(square) @ rng.normal(size=3))
    return values[0] + math.lgamma(3.5) + len({1: 2}) + len([1.0] * 3)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "outer_kernel.py").write_text(OUTER)

    def afresh(**values):
        (tmp_path / "inner_kernel.py").write_text(INNER.format(**values))
        importlib.invalidate_caches()
        for name in ("inner_kernel", "outer_kernel"):
            sys.modules.pop(name, None)
        return importlib.import_module("outer_kernel").scaled

    return afresh


def test_a_cached_kernel_follows_edits_to_what_it_imports(load):
    assert load(scale=2, shift=1)(1) == 4
    unchanged = load(scale=2, shift=1)
    assert unchanged(1) == 4
    assert unchanged.stats.cache_hits
    assert load(scale=2, shift=10)(1) == 22
    assert load(scale=300, shift=10)(1) == 3300


def test_a_new_process_loads_a_cached_kernel_without_the_compiler(tmp_path):
    (tmp_path / "varied.py").write_text(VARIED)
    code = (
        "import sys, numpy, varied; print(varied.total(numpy.random.default_rng(0), numpy.eye(3)), "
        "'numba.np.arraymath' in sys.modules)"
    )
    compiled, loaded = (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split() for _ in "12"
    )
    assert (compiled[1], loaded[1]) == (b"True", b"False")
    assert compiled[0] == loaded[0]
