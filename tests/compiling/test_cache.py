import gc
import subprocess
import sys
import uuid
from collections import namedtuple

import cloudpickle
import numba
import numpy as np
import pytest

import fcrp_plugins
from fcrp_plugins.compiling.kernels import Kernel
from fcrp_plugins.core.imports import is_ours
from fcrp_plugins.parts import compiled


def test_a_copy_of_a_function_that_was_just_compiled_works_too():
    """A worker gets a new copy of a part with each run, and all copies share the code of the first."""
    never_cached = uuid.uuid4().int % 2**40

    @compiled
    def shifted(x):
        return x + never_cached

    copies = [cloudpickle.loads(cloudpickle.dumps(shifted)) for _ in range(2)]
    assert [each(1) for each in (shifted, *copies)] == [never_cached + 1] * 3


def test_a_function_from_a_file_that_workers_lack_is_loaded_from_the_cache():
    never_cached = uuid.uuid4().int % 2**40
    module = {"__name__": "not_importable", "compiled": compiled}
    exec(f"@compiled\ndef shifted(x):\n    return x + {never_cached}", module)
    worker = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer)(1))"]
    first, second = (
        subprocess.run(worker, input=cloudpickle.dumps(module["shifted"]), capture_output=True, check=True)
        for _ in range(2)
    )
    assert int(first.stdout) == int(second.stdout) == never_cached + 1
    assert b"Compiling" in first.stderr
    assert b"Compiling" not in second.stderr


def notebook(*cells):
    names = {"__name__": "cells", "compiled": compiled, "np": np, "numba": numba, "namedtuple": namedtuple}
    for cell in cells:
        exec(cell, names)
    return names


@pytest.mark.parametrize(
    ("constant", "use", "edit"),
    [
        ("X = 1.0", "X", "X = 2.0"),
        ("X = np.ones(2)", "X[1]", "X[1] = 2"),
        ("X = namedtuple('P', 'a b')(1.0, 2.0)", "X.a", "X = namedtuple('P', 'b a')(1.0, 2.0)"),
        ("X = type(np)('settings'); X.a = 1.0", "X.a", "X.a = 2.0"),
        ("X = numba.njit(lambda: 1.0)", "X()", "X = numba.njit(lambda: 2.0)"),
        (
            "X = namedtuple('P', 'a b')(1.0, 2.0); a = compiled(lambda p: p.a)",
            "a(X)",
            "X = namedtuple('P', 'b a')(1.0, 2.0)",
        ),
    ],
)
def test_an_edit_reaches_the_callers_of_the_function_that_reads_it(constant, use, edit):
    names = notebook(constant, f"inner = compiled(lambda: {use})", "outer = compiled(lambda: inner())")
    assert names["outer"]() == 1
    exec(edit, names)
    assert names["outer"]() == 2


def test_code_that_numba_holds_from_before_an_edit_does_not_reach_the_cache():
    cells = "own = numba.njit(lambda: X)", "outer = compiled(lambda: own())"
    assert notebook("X = 1.0", *cells, "own(); X = 2.0")["outer"]() == 1  # as always in numba
    assert notebook("X = 2.0", *cells)["outer"]() == 2


def test_all_our_kernels_and_those_that_use_the_standard_library_may_be_cached():
    assert fcrp_plugins.Lns and fcrp_plugins.Bound
    ours = [each for each in gc.get_objects() if issubclass(type(each), Kernel) and is_ours(each)]
    assert len(ours) > 100 and [each.__qualname__ for each in ours if not each.fingerprint.is_complete] == []
    names = notebook("import heapq", "least = compiled(lambda heap: heapq.heappop(heap) * np.float64(2))")
    assert names["least"].fingerprint.is_complete
