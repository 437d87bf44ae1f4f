"""Several workers on one plan. In each round, all make moves on their own copies, and then all repeat all those moves.

Most moves are rejected, and repeating an accepted one needs no search for routes, so the workers' efforts add up.
A round is measured in work, never by the clock, so a run on several workers is repeatable too.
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
from fcrp_plugins.search.worker import Worker, keep, make_moves, repeat_moves, take_back_moves

ROUND_WORK_PER_COMMODITY = 60  # steps, of all the other members together: with more, too many moves clash
SHORTEST_ROUND, LONGEST_ROUND = 25_000, 100_000  # steps: a shorter one is mostly waiting, and a longer one saves none

Mail = dict[tuple[int, int], SimpleQueue[Floats]]
"""The logs on their way from one member to another."""


class Member(NamedTuple):
    """A worker, with its plan and its parts."""

    draft: Draft
    assembly: Assembly
    worker: Worker

    def make_moves(self, until: int) -> None:
        with self.draft.trial() as trial:  # so that the trials of a part in plain Python nest in the move
            self.assembly.call(make_moves, self.worker, until)
            trial.keep()


class Team:
    """The members of a search, each on a thread. The first one leads: where moves clash, its own count."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._members = members
        usual = ROUND_WORK_PER_COMMODITY * len(members[0].draft.instance.commodities) // max(1, len(members) - 1)
        self._round = min(LONGEST_ROUND, max(SHORTEST_ROUND, usual))
        self._threads = ThreadPoolExecutor(max(1, len(members) - 1))

    def close(self) -> None:
        self._threads.shutdown()

    def work_apart(self, steps: int) -> None:
        """Have each member make moves on its own plan."""
        self._on_each(lambda _, member: member.make_moves(router_of(member.draft).work + steps), is_logged=False)

    def work_together(self, steps: int) -> None:
        """Have all members start from the leader's plan, and trade their moves after each round."""
        lead, *others = self._members
        if not others:
            return self.work_apart(steps)
        for member in others:  # the caller may have changed that plan, and their prices drift apart
            become(member.draft, lead.draft)
        everyone = range(len(self._members))
        mail: Mail = {(sender, reader): SimpleQueue() for sender in everyone for reader in everyone}
        self._on_each(lambda at, member: self._work_in_rounds(at, member, steps, mail), is_logged=True)

    def _work_in_rounds(self, at: int, member: Member, steps: int, mail: Mail) -> None:
        worker, began, rounds = member.worker, router_of(member.draft).work, math.ceil(steps / self._round)
        outboxes = [mail[at, reader] for reader in range(len(self._members))]
        inboxes = [mail[sender, at] for sender in range(len(self._members))]
        try:
            for done in range(1, rounds + 1):
                member.make_moves(began + steps * done // rounds)
                _send(worker.log.entries[: worker.log.length].copy(), outboxes)
                if at:  # all repeat the moves in the same order, and so reach the same plan
                    take_back_moves(worker)
                logs = [inbox.get() for inbox in inboxes]
                repeat_moves(worker, np.concatenate(logs if at else logs[1:]))
        except BaseException:
            for _ in range(rounds):  # so that nobody waits for this member for ever
                _send(np.zeros(0), outboxes)
            raise

    def _on_each(self, job: Callable[[int, Member], None], is_logged: bool) -> None:
        for member in self._members:
            member.worker.log.is_kept = is_logged
            keep(member.worker)
        running = [self._threads.submit(job, at, member) for at, member in enumerate(self._members) if at]
        try:
            job(0, self._members[0])
        finally:
            wait(running)
        for future in running:
            future.result()


def _send(log: Floats, outboxes: list[SimpleQueue[Floats]]) -> None:
    for outbox in outboxes:
        outbox.put(log)
