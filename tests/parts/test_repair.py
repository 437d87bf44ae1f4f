from regions import ROUTES, first_plan, moves, regions

from fcrp_plugins import parts

WITHOUT_N = {name: route for name, route in ROUTES.items() if name != "n"}


def routes_of_n(repair, instance, routes=WITHOUT_N):
    return {after.get("n") for _, after in moves(first_plan(instance, routes), ruin=(), repair=repair)}


def test_cheapest_takes_the_room_on_a_train_that_runs():
    assert routes_of_n(parts.Cheapest(), regions(relations={"CB": {"train_cost": 101}})) == {"CHB"}
    assert routes_of_n(parts.Cheapest(), regions(relations={"CB": {"train_cost": 99}})) == {"CB"}


def test_a_discount_lets_a_dear_train_win():
    # Through H costs 100 for a train and 40 for 4 hours, and direct 150 and 20: equal at a discount of 0.6.
    instance = regions(relations={"CB": {"train_cost": 150}}, commodities={"n": {"car_cost": 10}})
    assert routes_of_n(parts.Discounted(most_discount=0.59), instance) == {"CHB"}
    assert routes_of_n(parts.Discounted(most_discount=0.9), instance) == {"CHB", "CB"}


def test_evicting_pushes_another_off_a_full_train():
    # n no longer fits on H-B, and every other train from C is dear. k or m can go direct instead.
    dear = {pair: {"train_cost": 900} for pair in ("CB", "CG", "CA", "HG")}
    instance = regions(relations=dear, commodities={"n": {"length": 20}})
    assert routes_of_n(parts.Cheapest(), instance) == {"CB"}
    seen = moves(first_plan(instance, WITHOUT_N), ruin=(), repair=parts.Evicting(discount_chance=0))
    assert {after["n"] for _, after in seen} == {"CHB"}
    assert all("AB" in (after["k"], after["m"]) for _, after in seen)
