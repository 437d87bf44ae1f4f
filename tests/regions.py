"""A network for testing parts on paper.

Small stations A, B and C and hubs H and G are all linked. X and Y are linked only with each other. Every train costs
100, takes 2 hours and holds a length of 100. In the first plan, k and m go A-H-B, n goes C-H-B, and x goes X-Y. So the
train from C is a tenth full, that from A nine tenths, and the other two are full. It costs 400.
"""

from support import build

from fcrp_plugins import Fcrp, Plan, Run
from fcrp_plugins.parts import Always, Cheapest, FixedShares, LargestFirst, Parts, SingleCommodity, Steps

ROUTES = {"k": list("AHB"), "m": list("AHB"), "n": list("CHB"), "x": list("XY")}
K, M, N, X = range(4)
USUAL = Parts(SingleCommodity(), LargestFirst(), Cheapest(), Always(), FixedShares())


def regions(stations=(), relations=(), commodities=()):
    yards = {name: {"level": 0 if name in "HG" else 2} for name in "ABCHGXY"}
    pairs = [(tail, head) for group in ("ABCHG", "XY") for tail in group for head in group if tail != head]
    links = {pair: {"time": 2, "train_cost": 100, "max_length": 100, "trains_per_track": 1} for pair in pairs}
    goods = {
        name: {"origin": route[0], "destination": route[-1], "cars": cars, "length": 10 * cars, "penalty": 5000}
        for (name, route), cars in zip(ROUTES.items(), (5, 4, 1, 10), strict=True)
    }
    for table, changes in ((yards, stations), (links, relations), (goods, commodities)):
        for key, cells in dict(changes).items():
            key = tuple(key) if table is links else key
            table[key] = {**table.get(key, {}), **cells}
    return build(yards, links, goods)


def first_plan(instance=None, routes=ROUTES, variant="a"):
    draft = Fcrp(instance or regions(), variant).draft()
    draft.restore(Plan(routes))
    return draft


def steps_on(draft, run=None, **parts):
    return Steps(draft, run or Run(), USUAL._replace(**parts))


def moves(draft, count=300, rip_count=10, **parts):
    """So many moves, each from the same plan: the names that it took out, and the routes after it, as in "AHB"."""
    names, seen = draft.instance.commodities.name, []
    with steps_on(draft, **parts) as steps:
        steps.move.rip_count = rip_count
        for _ in range(count):
            with draft.trial():
                routed = set(draft.routed)
                steps.rip()
                ripped = "".join(names[k] for k in sorted(routed - set(draft.routed)))
                steps.reroute()
                seen.append((ripped, {name: "".join(route) for name, route in draft.snapshot().routes.items()}))
    return seen
