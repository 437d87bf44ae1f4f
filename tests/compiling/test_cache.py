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
