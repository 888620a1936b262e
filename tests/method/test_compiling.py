import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import windowlib as wl
from windowlib import disk

PROGRAM = """
import json, numba, numpy as np, windowlib as wl
from windowlib.method import arrays

try:
    numba.njit(arrays.uniform, cache=True)
except RuntimeError:
    print(json.dumps(wl.expert_weights(np.load("returns.npy"), (5,)).tolist()))
else:
    raise SystemExit("numba found a place to write, so this tests nothing")
"""


@pytest.mark.skipif(os.name == "nt", reason="the cache folder does not follow the environment")
def test_the_solver_compiles_in_memory_where_nothing_can_be_written(tmp_path):
    copy = shutil.copytree(
        disk.PACKAGE, tmp_path / "windowlib", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not stop root, but nobody can make a folder where a file is.
    blocked = copy / "method" / "__pycache__"
    blocked.touch()
    (copy / "method" / "solver" / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    returns = np.random.default_rng(0).normal(0, 0.01, (20, 3))
    np.save(tmp_path / "returns.npy", returns)
    child = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=tmp_path,
        env=os.environ | places | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr
    np.testing.assert_allclose(json.loads(child.stdout), wl.expert_weights(returns, (5,)))


def test_a_loop_is_compiled_once_whatever_constants_it_is_given():
    program = """
from windowlib.method.solver.compiling import compiled
inner = compiled(lambda n: n + 1)
print(compiled(lambda n: inner(0) + inner(1) + inner(n))(5), len(inner.signatures))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["9", "1"]
