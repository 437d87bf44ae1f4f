from dataclasses import replace

import numpy as np
import pytest
from support import build, triangle

from fcrp_plugins import Plan, Variant, read_instance, whatif
from fcrp_plugins.model.edits import edits
from fcrp_plugins.model.schema import TABLES

AMOUNTS = [
    (table, column)
    for table, columns in TABLES.items()
    for column in columns
    if not column.is_name and column.name not in ("lat", "lon")
]


def told(old, new, variants="cc"):
    return list(map(str, edits(old, new, *map(Variant, variants))))


@pytest.mark.parametrize(("table", "column"), AMOUNTS, ids=[column.name for _, column in AMOUNTS])
def test_a_change_in_any_column_is_worded(table, column):
    def with_value(value):
        values = getattr(getattr(triangle(), table), column.field).copy()
        values[0] = value
        return replace(triangle(), **{table: replace(getattr(triangle(), table), **{column.field: values})})

    subject = {"stations": "A", "relations": "A → B", "commodities": "k"}[table]
    assert told(with_value(2), with_value(3)) == [f"{subject}: {column.name} 2 → 3"]


def test_rows_are_matched_by_name_and_relations_go_with_their_station():
    goods = {"k": {"origin": "A", "destination": "B", "cars": 1}}
    old = build({"A": {}, "B": {}, "H": {}}, {("A", "B"): {}, ("A", "H"): {}}, goods)
    new = build({"B": {"max_cars": 4}, "A": {}}, {("B", "A"): {}, ("A", "B"): {}}, goods)
    assert told(old, new, "cb") == ["rule uniqueness: dropped", "H: removed", "B: max_cars none → 4", "B → A: added"]
    assert not told(old, old)


def test_many_alike_changes_are_one():
    old = read_instance("de-24")
    goods = old.commodities
    new = replace(old, commodities=replace(goods, cars=1.1 * goods.cars, max_time=goods.max_time + 2))
    assert told(old, new) == ["24 commodities: cars +10%", "24 commodities: max_time +2"]


def test_resources_and_their_members():
    def with_bridge(most, factors):
        return triangle().with_resource("bridge", "trains", max=most, relations=np.array(factors))

    old = with_bridge(5, [1, 1, 1, 0, 0, 0])
    assert told(triangle(), old) == ["bridge: added, counts trains, max 5"]
    assert told(old, with_bridge(4, [0, 1, 2, 1, 1, 0])) == [
        "bridge: max 5 → 4",
        "bridge: members: 1 removed, 2 added, 1 with another factor",
    ]


def test_whatif_compares_a_cost_that_only_one_network_has():
    tolled = triangle(relations={("A", "B"): {"cost_per_car": 2}})
    effect = whatif(triangle(), Plan({}), tolled, "a", work_limit=0.02, track=False)
    assert effect.edits == ["A → B: cost_per_car 0 → 2"] and effect.costs["haulage"] == (0, 10)
