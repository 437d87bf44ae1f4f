import subprocess
import sys
import uuid

import cloudpickle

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
