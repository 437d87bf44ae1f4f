import numpy as np
import pytest
from regions import K, M, N, X, first_plan, regions
from support import search

from fcrp_plugins import Aco, AcoD, Run, load, parts


@pytest.mark.parametrize("variant", "ac")
def test_aco_d_is_one_choice_of_its_parts(variant):
    paper = Aco(
        alpha=1,
        rip_ratio=0.7,
        rip_decay=1,
        carrier="ByCommodity",
        update=parts.LocalAndGlobal(exploration_threshold=7),
        ruin="FirstInFirstOut",
        order="RandomOrder",
        accept="Always",
        local_search=None,
    )
    problem = load("de-60", variant)
    ours, theirs = (search(problem, each, 150).solution.routes for each in (paper, AcoD(exploration_threshold=7)))
    assert dict(ours) == dict(theirs)


def marked(carrier, update):
    move = parts.Move.on(first_plan(), np.random.default_rng(0))
    return move, parts.PheromoneWeighted(carrier=carrier, **update.untried()).new_memory(move)


@pytest.mark.parametrize(
    ("carrier", "following"),
    [(parts.ByCommodity(), [N]), (parts.ByDestination(), [K, M, N]), (parts.ByRelation(), [K, M, N, X])],
)
def test_who_follows_the_mark_that_n_has_left(carrier, following):
    move, pheromones = marked(carrier, parts.MaxMin(least=0.2))
    pheromones.update_global(move, np.array([N]), 0.5)
    levels = [pheromones.level(k, move.draft.path(N)[0]) for k in range(4)]
    assert levels == pytest.approx([0.6 if k in following else 0.2 for k in range(4)])


def test_max_min_worked_out_on_paper():
    update = parts.MaxMin(least=0.2, evaporation=0.5, only_best=False)
    move, pheromones = marked(parts.ByCommodity(), update)
    (leg,), levels = move.draft.path(X), []
    for _ in range(3):
        update.update(pheromones, parts.Iteration(move, np.array([X]), 1.0, True, 0))
        levels.append(pheromones.level(X, leg))
        move.draft.rip(X)
    assert levels == pytest.approx([0.6, 0.3, 0.2])  # rewarded, halved, and held at the floor


def test_the_local_search_finds_a_train_that_pays_only_for_two():
    # k and m cost 200 through H, and n another 100. Direct trains cost 120 and 110, and x keeps its own for 100.
    draft, run = first_plan(regions(relations={"AB": {"train_cost": 120}, "CB": {"train_cost": 110}})), Run()
    with parts.LocalSearch().on(draft, run) as improve:
        run.add_work(0.001)
        improve()
    assert draft.cost == 330
