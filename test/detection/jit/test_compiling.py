"""Compiling survives a damaged cache, and a numba with other internals."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from mode_detector.detection.jit.compiling import compile_function, compile_kernel, included, inlined, jitted, numba
from mode_detector.detection.jit.optimise_once import private_options

@inlined
def square(x):
    return x * x

@included
def cube(x):
    return x * square(x)

@jitted
def both(x):
    return square(x) + cube(x)

def function(x):
    return both(x)

def advance(pointer):
    pointer[0] = both(pointer[0])

import ctypes
cell, compiled = ctypes.c_double(3.0), compile_function(function, "float64(float64)")
compile_kernel(advance).ctypes(ctypes.byref(cell))
print(compiled(2.0), cell.value, "hooks" if private_options() else "plain", sum(compiled.stats.cache_hits.values()))
"""


def run(folder, prelude=""):
    if not (script := folder / "program.py").exists():
        script.write_text(prelude + PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    *results, hooks, cache_hits = done.stdout.split()
    assert results == ["12.0", "36.0"]
    return hooks, int(cache_hits), done.stderr.count("is damaged")


def test_a_cache_that_is_cut_short_is_made_anew_with_one_warning(tmp_path):
    assert run(tmp_path)[1:] == (0, 0)
    for pattern, length in [("*function*.nbc", 100), ("*advance*.nbi", 0)]:
        (file,) = tmp_path.rglob(pattern)
        os.truncate(file, length)
    assert run(tmp_path)[1:] == (0, 1)
    assert run(tmp_path)[1:] == (1, 0)


@pytest.mark.parametrize(
    "prelude",
    [
        "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))",
        "import numba; del numba.core.codegen.JITCodeLibrary",
        "import numba; numba.core.codegen.JITCodeLibrary = type('Other', (), {})",
    ],
)
def test_a_numba_with_other_internals_gives_the_same_results(tmp_path, prelude):
    assert run(tmp_path, prelude)[0] == "plain"
