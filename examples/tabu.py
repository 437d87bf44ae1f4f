"""Tabu search (Glover, 1989) in plain Python. Run it with: fcrp solve de-338 --solver tabu.py:Tabu

A neighbour of a plan has one train closed, another opened, or both. Each iteration goes to the best of some random
neighbours, even a dearer one. A relation that has gained or lost a train must then stay as it is for a while.
"""

import random
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import Solver, Tune
from fcrp_plugins.parts import LimitPrices

Chance = Annotated[float, Field(ge=0, le=1), Tune(0.3, 1)]


class Tabu(Solver):
    """Tabu search over which trains run."""

    tenure: Annotated[int, Field(ge=0), Tune(1, 50)] = 8
    """For how many iterations a changed relation is tabu."""
    first_neighbours: Annotated[int, Field(ge=1), Tune(2, 30)] = 8
    """How many neighbours an iteration looks at in the beginning. With few, the search roams."""
    last_neighbours: Annotated[int, Field(ge=1), Tune(30, 1000, log=True)] = 100
    """How many in the end."""
    close_chance: Chance = 0.7
    """The chance that a neighbour closes a train."""
    open_chance: Chance = 0.7
    """The chance that it opens one."""
    beside_chance: Chance = 0.5
    """The chance that it then also reroutes the riders of a train beside it."""
    limit_prices: LimitPrices = LimitPrices()
    """Strategic oscillation: on its way, the search may pass the stations' limits at a price."""

    def search(self, problem, run):
        draft, rng = problem.greedy_draft(run), random.Random(int(run.rng.integers(2**63)))
        train_price, record, progress = draft.train_price, draft.cost, run.progress
        tabu_until = np.zeros(len(problem.instance.relations), int)
        yield draft
        while len(draft.routed):
            self.limit_prices.update(draft, train_price, progress, progress := run.progress)
            cost, trains, unrouted = draft.cost, draft.trains(), draft.unrouted.tolist()
            running = np.flatnonzero(trains).tolist()
            best, best_cost, best_changes = None, np.inf, []
            growth = (self.last_neighbours / self.first_neighbours) ** progress
            for _ in range(round(self.first_neighbours * growth)):
                with draft.trial():
                    self.go_to_neighbour(draft, trains, rng.choice(running), unrouted, rng)
                    if draft.cost < best_cost and abs(draft.cost - cost) > 1e-6 * train_price:
                        changes = np.flatnonzero(draft.trains() != trains)
                        is_tabu = (tabu_until[changes] > run.iterations).any() or (
                            not len(changes) and draft.cost > cost
                        )
                        if not is_tabu or draft.cost < record:  # a new record lifts the tabu
                            best, best_cost, best_changes = draft.snapshot(), draft.cost, changes
                if best_cost < cost or run.must_stop:
                    break
            if best:
                draft.restore(best)
                tabu_until[best_changes] = run.iterations + 1 + self.tenure
                record = min(record, best_cost)
            yield draft

    def go_to_neighbour(self, draft, trains, relation, unrouted, rng):
        relations, between = draft.instance.relations, draft.instance.relation_between
        ends = [relations.tail.item(relation), relations.head.item(relation)]
        ripped, closed, opened = set(rng.sample(unrouted, min(2, len(unrouted)))), [], []
        end = rng.randrange(2)
        beside = int(rng.choice(draft.running_at(ends[end])))
        if rng.random() < self.close_chance:
            pair = [relation, between.item(ends[1], ends[0])] if draft.variant.has("balance") else [relation]
            closed = [r for r in pair if r >= 0 and trains[r] == 1]
            for r in pair:
                ripped.update(draft.riders(r).tolist() if r >= 0 else ())
        if rng.random() < self.open_chance:
            ends[end] = relations.tail.item(beside) + relations.head.item(beside) - ends[end]
            if (new := between.item(*ends)) >= 0:
                opened = [new]
                ripped.update(draft.travelling(*ends).tolist())
                if draft.variant.has("balance"):
                    ripped.update(draft.travelling(*ends[::-1]).tolist())
        if not opened or rng.random() < self.beside_chance:
            ripped.update(draft.riders(beside).tolist())
        cars = draft.instance.commodities.cars
        order = sorted(ripped, key=lambda k: -cars.item(k) * rng.uniform(0.5, 1))
        draft.rip(order)
        with draft.barring(closed), draft.offering(opened):
            draft.route(order, thrifty=True)
