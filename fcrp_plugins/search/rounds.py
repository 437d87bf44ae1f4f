"""Several workers on one plan. In each round, all make moves on their own copies, and then all repeat all those moves.

Most moves are rejected, and repeating an accepted one needs no search for routes, so the workers' efforts add up.
A round is measured in work, never by the clock, so a run on several workers is repeatable too.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from queue import SimpleQueue

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.draft import become
from fcrp_plugins.search.engine import keep, repeat_moves, take_back_moves
from fcrp_plugins.search.worker import Worker

ROUND_WORK_PER_COMMODITY = 60  # steps, of all the other workers together: with more, too many moves clash
SHORTEST_ROUND, LONGEST_ROUND = 25_000, 100_000  # steps: a shorter one is mostly waiting, and a longer one saves none

Mailboxes = list[SimpleQueue[Floats]]


def work_apart(workers: Sequence[Worker], threads: Executor, steps: int) -> None:
    """Have each worker make moves on its own plan."""
    _on_each(workers, threads, lambda at: workers[at].make_moves(workers[at].state.router.work + steps), False)


def work_together(workers: Sequence[Worker], threads: Executor, steps: int) -> None:
    """Have all start from the first worker's plan, and trade their moves. Where moves clash, the first one's count."""
    lead, *others = workers
    if not others:
        return work_apart(workers, threads, steps)
    for worker in others:  # the caller may have changed that plan, and their prices drift apart
        become(worker.draft, lead.draft)
    usual = ROUND_WORK_PER_COMMODITY * len(lead.draft.instance.commodities) // len(others)
    rounds = math.ceil(steps / min(LONGEST_ROUND, max(SHORTEST_ROUND, usual)))
    mail: list[Mailboxes] = [[SimpleQueue() for _ in workers] for _ in workers]  # at [sender][reader]

    def work(at: int) -> None:
        _work_in_rounds(workers[at], at == 0, steps, rounds, mail[at], [sender[at] for sender in mail])

    _on_each(workers, threads, work, True)


def _work_in_rounds(worker: Worker, leads: bool, steps: int, rounds: int, out: Mailboxes, into: Mailboxes) -> None:
    engine, began = worker.engine, worker.state.router.work
    try:
        for done in range(1, rounds + 1):
            worker.make_moves(began + steps * done // rounds)
            _send(engine.log.entries[: engine.log.length].copy(), out)
            if not leads:  # all repeat the moves in the same order, and so reach the same plan
                take_back_moves(engine)
            logs = [mailbox.get() for mailbox in into]
            repeat_moves(engine, np.concatenate(logs[1:] if leads else logs))
    except BaseException:
        for _ in range(rounds):  # so that nobody waits for this worker for ever
            _send(np.zeros(0), out)
        raise


def _on_each(workers: Sequence[Worker], threads: Executor, job: Callable[[int], None], is_logged: bool) -> None:
    for worker in workers:
        worker.engine.log.is_kept = is_logged
        keep(worker.engine)
    running = [threads.submit(job, at) for at in range(1, len(workers))]
    try:
        job(0)
    finally:
        wait(running)
    for future in running:
        future.result()


def _send(log: Floats, mailboxes: Mailboxes) -> None:
    for mailbox in mailboxes:
        mailbox.put(log)
