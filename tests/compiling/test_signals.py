"""A user's compiled loop can be stopped, and a part does the same in the checked mode."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import search

from fcrp_plugins import Lns, Run, load
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.parts import Order, compiled


@compiled
def spin(state):
    state[0] = 1
    while state[1] < 2**36:  # a minute or so, if nothing stops it
        state[1] += 1 + state[1] % 3 // 2


@pytest.mark.parametrize("on_a_thread", [False, True])
def test_ctrl_c_ends_a_compiled_loop(on_a_thread):
    run, state = Run(), np.zeros(2, np.int64)

    def press_ctrl_c():
        while not state[0]:
            time.sleep(0.01)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=press_ctrl_c, daemon=True).start()
    with stopping_gently(run), ThreadPoolExecutor(1) as threads:
        threads.submit(spin, state).result() if on_a_thread else spin(state)
    assert run.interrupted and 0 < state[1] < 2**36


class Counting(Order):
    calls: int = 0

    @compiled
    def priority(self, move, commodity):
        self.calls += 1.5
        return self.calls % 7


def test_a_part_that_assigns_to_its_field_does_the_same_when_checked(monkeypatch):
    solver = Lns(order=Counting())
    usual = search(load("de-24"), solver, iterations=2)
    monkeypatch.setenv("FCRP_CHECKED", "1")
    checked = search(load("de-24"), solver, iterations=2)
    assert (checked.solution, checked.parts, solver.order[0].calls) == (usual.solution, usual.parts, 0)
