import copy

import numpy as np
import pytest
from support import random_instance, triangle

from fcrp_plugins import Fcrp, check, read_instance


def assert_matches_a_recount(draft):
    audit = check(draft.instance, draft.snapshot())
    assert not audit.faults
    assert draft.cost == pytest.approx(audit.objective)
    assert draft.trains().tolist() == audit.traffic.trains.tolist()
    assert draft.load() == pytest.approx(audit.traffic.load)


@pytest.mark.parametrize("variant", "abc")
@pytest.mark.parametrize("seed", range(8))
def test_incremental_cost_after_random_rips_routes_and_undos(seed, variant):
    instance = random_instance(seed, 8, 25) if seed else read_instance("de-60")
    draft, rng = Fcrp(instance, variant).draft(), np.random.default_rng(seed)
    for _ in range(40):
        before = dict(draft.snapshot().routes)
        with draft.trial() as trial:
            for _ in range(rng.integers(1, 4)):
                draft.rip(rng.permutation(draft.routed)[: rng.integers(8)])
                draft.route(rng.permutation(draft.unrouted)[: rng.integers(12)], thrifty=rng.random() < 0.5)
            assert_matches_a_recount(draft)
            if rng.random() < 0.5:
                trial.keep()
        assert trial.kept or dict(draft.snapshot().routes) == before
        assert_matches_a_recount(draft)


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda draft: draft.route([2]), IndexError, "no commodity 2"),
        (lambda draft: draft.rip([-1]), IndexError, "no commodity -1"),
        (lambda draft: draft.path(10**10), IndexError, "no commodity"),
        (lambda draft: draft.trains([6]), IndexError, "no relation 6"),
        (lambda draft: draft.route([1.0]), TypeError, "commodity numbers"),
        (lambda draft: draft.rip([True, False]), TypeError, "commodity numbers"),
        (lambda draft: draft.rip([[0]]), TypeError, "commodity numbers"),
        (lambda draft: draft.route([0]), ValueError, "k would be routed twice"),
        (lambda draft: draft.route([1, 1]), ValueError, "m would be routed twice"),
        (lambda draft: draft.assign(0, [0]), ValueError, "k would be routed twice"),
        (lambda draft: draft.assign(1, [99]), IndexError, "no relation 99"),
        (lambda draft: draft.assign(1, []), ValueError, "do not join up"),
        (lambda draft: draft.assign(1, [1]), ValueError, "runs from A to H"),
        (lambda draft: draft.assign(1, [1, 4] * 20), ValueError, "m cannot take this path"),
        (lambda draft: draft.assign(1, [1, 5]), ValueError, "uniqueness"),
        (lambda draft: draft.route(1, weights=lambda *_: [1]), ValueError, "6 finite numbers"),
        (lambda draft: draft.route(1, weights=lambda *_: [np.nan] * 6), ValueError, "6 finite numbers"),
        (lambda draft: draft.instance.commodities.cars.fill(0), ValueError, "read-only"),
        (copy.deepcopy, TypeError, "cannot be copied"),
    ],
)
def test_misuse_raises_and_corrupts_nothing(misuse, error, words):
    draft = Fcrp(triangle()).draft()
    draft.route(0)
    with pytest.raises(error, match=words):
        misuse(draft)
    assert dict(draft.snapshot().routes) == {"k": ["A", "B"]}
    assert_matches_a_recount(draft)


def test_an_error_undoes_a_trial():
    draft = Fcrp(triangle()).greedy_draft()
    with pytest.raises(IndexError), draft.trial():
        draft.rip([0, 1])
        draft.rip(2)
    assert len(draft.routed) == 2


def test_a_huge_penalty_does_not_blur_the_cost():
    draft = Fcrp(triangle(commodities={"k": {"penalty": 1e15, "car_cost": 0.001}}), "a").greedy_draft()
    assert_matches_a_recount(draft)


def test_a_huge_penalty_that_comes_and_goes_leaves_no_trace_in_the_cost():
    draft = Fcrp(triangle(commodities={"k": {"penalty": 1e15}, "m": {"penalty": 0.01}}), "a").draft()
    draft.route([0])
    assert draft.cost == pytest.approx(
        138.01, abs=1e-9
    )  # a train, a track, switching and car hours: 100 + 10 + 12 + 16
