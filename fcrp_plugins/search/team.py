"""Several workers on one plan. Each has a copy, makes its own moves on it, and repeats those of the others.

Most moves are rejected, and repeating an accepted one needs no search for routes, so the workers' efforts add up.
They trade moves after equal work, never by the clock, so a run on several is repeatable too.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.draft import Draft, become, router_of
from fcrp_plugins.search.assembly import Assembly
from fcrp_plugins.search.worker import Worker, keep, make_moves, repeat_moves

ROUND_WORK = 20_000  # steps between two trades: with more, moves clash, and with fewer, Python takes the time
LOG_LENGTH = 500_000  # numbers; far more than the moves of one round take
NO_MOVES = np.zeros(0)

Mail = SimpleQueue[Floats]


class Member(NamedTuple):
    """A worker, with its plan and its parts."""

    draft: Draft
    assembly: Assembly
    worker: Worker


class Team:
    """The members of a search, each on a thread. The first one leads: its plan counts where theirs differ."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = members
        self._threads = ThreadPoolExecutor(max(1, len(members) - 1))

    def close(self) -> None:
        self._threads.shutdown()

    def work_apart(self, steps: int) -> None:
        """Have each member make moves on its own plan."""
        self._on_each(lambda at: _work_in_rounds(self.members[at], steps, 1, [], []))

    def work_together(self, steps: int) -> None:
        """Have all members start from the leader's plan, and trade their moves in short rounds."""
        lead, *others = self.members
        if not others:
            return self.work_apart(steps)
        for member in others:  # moves that clashed have left their plans a little different
            become(member.draft, lead.draft)
        everyone, rounds = range(len(self.members)), math.ceil(steps / ROUND_WORK)
        mail = {(sender, reader): Mail() for sender in everyone for reader in everyone if sender != reader}

        def take_part(at: int) -> None:
            outboxes = [mail[at, other] for other in everyone if other != at]
            inboxes = [mail[other, at] for other in everyone if other != at]
            _work_in_rounds(self.members[at], steps, rounds, outboxes, inboxes)

        self._on_each(take_part)

    def _on_each(self, job: Callable[[int], None]) -> None:
        running = [self._threads.submit(job, at) for at in range(1, len(self.members))]
        try:
            job(0)
        finally:
            wait(running)
        for future in running:
            future.result()


def _work_in_rounds(member: Member, steps: int, rounds: int, outboxes: list[Mail], inboxes: list[Mail]) -> None:
    """The others' moves are repeated a round late, so that a member seldom has to wait for them."""
    worker, began = member.worker, router_of(member.draft).work
    if bool(outboxes) != bool(len(worker.log)):
        worker.log = np.zeros(LOG_LENGTH * bool(outboxes))
    try:
        keep(worker)
        with member.draft.trial() as trial:  # so that the trials of a part in plain Python nest in the move
            for done in range(1, rounds + 1):
                member.assembly.call(make_moves, worker, began + steps * done // rounds)
                _send(worker.log[: worker.logged].copy(), outboxes)
                if done > 1:
                    _repeat(worker, inboxes)
            _repeat(worker, inboxes)
            trial.keep()
    except BaseException:
        for _ in range(rounds):  # so that nobody waits for this member for ever
            _send(NO_MOVES, outboxes)
        raise


def _send(log: Floats, outboxes: list[Mail]) -> None:
    for outbox in outboxes:
        outbox.put(log)


def _repeat(worker: Worker, inboxes: list[Mail]) -> None:
    if inboxes:
        repeat_moves(worker, np.concatenate([inbox.get() for inbox in inboxes]))
