import math
import threading

import numpy as np
import pytest
from regions import USUAL
from support import build, random_instance

from fcrp_plugins import Fcrp, Lns, Run, check, generate, load, native, parts


class Looks(parts.RuinOperator):
    """Notes the cost that the search sees, and takes nothing out."""

    def ruin(self, move):
        SEEN.append(move.cost)


SEEN = []


def loop_on(draft, *ruin, workers=1, repair=None, accept=None):
    lns = Lns()
    chosen = parts.Parts(ruin or lns.ruin, lns.order, repair or lns.repair, accept or lns.accept, lns.select)
    return parts.MoveLoop(draft, Run(seed=1, workers=workers), chosen)


def shuttle(*lengths):
    """Commodities from A to B, where a train costs 100 and takes a length of 100."""
    goods = {
        f"k{number}": {"origin": "A", "destination": "B", "cars": 1, "length": length}
        for number, length in enumerate(lengths)
    }
    return Fcrp(build({"A": {}, "B": {}}, {("A", "B"): {"train_cost": 100, "max_length": 100}}, goods), "a")


@pytest.mark.parametrize(("riders", "crowding"), [(2, 1), (12, 2), (50, 4)])
def test_crowding_follows_the_riders_of_a_relation(riders, crowding):
    with loop_on(shuttle(*[1] * riders).greedy_draft(Run())) as loop:
        assert loop.crowding == crowding


@pytest.mark.parametrize(
    ("lengths", "ramp", "seen", "true"),
    [
        ((20,), 0.5, 100, 100),  # the first train is always paid in full
        ((90, 30), 0.5, 140, 200),
        ((90, 30), 1, 120, 200),
        ((90, 30), 0, 200, 200),
        ((90, 70), 0.5, 200, 200),
        ((90, 90, 30), 0.4, 225, 300),
    ],
)
def test_the_ramp_lowers_only_the_cost_that_the_search_sees(lengths, ramp, seen, true):
    with loop_on(shuttle(*lengths).greedy_draft(), Looks()) as loop:
        loop.steer(temperature=0, progress=0, ramp=0.9)
        loop.steer(temperature=0, progress=0, ramp=ramp)
        loop.make_moves(1e-5)
        assert SEEN[-1] == pytest.approx(seen)
        assert loop.best.cost == loop.drafts[0].cost == true


def test_the_router_prices_the_ramp_and_path_cost_does_not():
    prices = set()

    class Tries(parts.Repair):
        def repair(self, move, commodity, limit):
            if commodity == 1:
                found = [len(native.cheapest_path(move, commodity, most)) for most in (39, 41)]
                prices.add((*found, native.path_cost(move, commodity, np.array([0]))))
            native.route(move, commodity, math.inf)

    with loop_on(shuttle(90, 30).greedy_draft(), parts.SingleCommodity(), repair=Tries()) as loop:
        loop.steer(temperature=1, progress=0, ramp=0.5)
        loop.make_moves(1e-3)
    assert prices == {(0, 1, 100)}


@pytest.mark.parametrize("variant", "abc")
def test_the_deferred_costs_follow_every_move(variant):
    with_some = 0
    for seed in range(12):
        with loop_on(Fcrp(random_instance(seed, 7, 40), variant).greedy_draft(), *Lns().ruin, Looks(share=0.1)) as loop:
            loop.steer(temperature=loop.train_price, progress=0, ramp=0.7)
            loop.make_moves(0.003)
            plan = loop.drafts[0]._plan
            trains, cost = plan.relations["trains"], plan.relations["train_cost"]
            load = np.maximum(*(plan.relations[size] * plan.relations[f"per_{size}"] for size in ("length", "weight")))
            partner, full = plan.relations["partner"], plan.relations["per_track"] * (plan.relations["tracks"] - 1.0)
            is_tied = (partner >= 0) & (full > 0) & (trains == full + 1)
            on_last = np.where(is_tied, np.maximum(load - full, (load - full)[partner]), load - trains + 1)
            unpaid = cost * np.clip(1 - on_last / 0.7, 0, 1) * (trains > 1)
            assert plan.guidance.deferred == pytest.approx(unpaid.sum(), abs=1e-6)
            with_some += unpaid.any()
    assert with_some > 3


def test_a_ramp_past_one_train_is_refused():
    with loop_on(shuttle(20).greedy_draft()) as loop, pytest.raises(ValueError, match="between 0 and 1"):
        loop.steer(temperature=0, progress=0, ramp=1.5)


def share_of_changes_in_common(together):
    first = load("de-7334", "a").greedy_draft()
    before = dict(first.snapshot().routes)
    with loop_on(first, workers=3, accept=parts.OnlyBetter()) as loop:
        loop.make_moves(0.004, together=together)
        one, *others = (dict(draft.snapshot().routes) for draft in loop.drafts)
    return np.mean([all(other.get(k) == one[k] for other in others) for k in one if one[k] != before.get(k)])


def test_workers_adopt_each_others_moves():
    assert share_of_changes_in_common(True) == 1
    assert share_of_changes_in_common(False) < 0.2


def test_sixteen_workers_repeat_a_run_and_keep_every_rule():
    problem, runs = load("de-338", "c"), []
    for _ in range(2):
        with loop_on(problem.greedy_draft(), workers=16) as loop:
            loop.steer(temperature=loop.train_price, progress=0, ramp=0.5)
            for _ in range(3):
                loop.make_moves(0.003)
            runs.append([dict(draft.snapshot().routes) for draft in loop.drafts])
            assert not any(check(problem.instance, draft.snapshot(), "c").faults for draft in loop.drafts)
    assert runs[0] == runs[1]


@pytest.mark.parametrize("in_leader", [True, False])
def test_a_worker_that_fails_leaves_none_waiting(in_leader):
    class Fails(parts.RuinOperator):
        def ruin(self, move):
            if (threading.current_thread() is threading.main_thread()) == in_leader:
                raise ZeroDivisionError

    with loop_on(load("de-60").greedy_draft(), Fails(), workers=3) as loop, pytest.raises(ZeroDivisionError):
        loop.make_moves(0.005)


def test_a_bar_binds_every_search_on_the_draft_while_it_lasts():
    run = Run(workers=2)
    draft = Fcrp(generate(12, 50, seed=2)).greedy_draft(run)
    idle = np.flatnonzero(draft.trains() == 0)

    def riders(*drafts):
        return sum(np.isin(each.legs[1], idle).sum() for each in drafts)

    with parts.MoveLoop(draft, run, USUAL._replace(ruin=Lns().ruin)) as loop:
        with draft.barring(idle):
            copy = draft.copy()
            loop.make_moves(0.005)
            copy.improve("lns", work_limit=0.01)
            assert riders(draft, copy, *loop.drafts) == 0
        loop.make_moves(0.005)
        copy.improve("lns", work_limit=0.01)
        assert riders(copy) and riders(*loop.drafts)


def test_the_ramp_steepens_where_a_train_stays_unpaid():
    def deferred(progress):
        with loop_on(shuttle(90, 30).greedy_draft(), Looks()) as loop:
            loop.steer(temperature=0, progress=progress, ramp=1)
            loop.make_moves(0.001)
            return loop.drafts[0]._plan.guidance.deferred

    assert deferred(0) > deferred(0.01) > deferred(0.5) == 0
