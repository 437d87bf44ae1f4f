import json
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pytest
from support import random_instance, triangle

from fcrp_plugins import Fcrp, InputError, Plan, explain, read_plan, write_instance
from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.formats.plans import plan_json
from fcrp_plugins.model.sorting import Entry, changed_entries, sorting_entries

VIA_HUB = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]})
FORKED = Plan({"k": ["A", "H", "B"], "m": ["A", "B"]})
TABLE = "station,destination,next\nA,B,H\nH,B,B\n"
DIRECT = "commodity,stop_1,stop_2\nk,A,B\n"


def written(text, name="table.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, "utf-8")
    return name


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("book.xlsx")
    return "book.xlsx"


def test_entries_worked_out_on_paper():
    assert sorting_entries(triangle(), VIA_HUB) == [("A", "B", "H", 5), ("H", "B", "B", 5)]
    assert sorting_entries(triangle(), FORKED) == [("A", "B", "B", 1), ("A", "B", "H", 4), ("H", "B", "B", 4)]
    assert changed_entries(FORKED, Plan({"k": ["A", "B"]})) == [("A", "B", ["B", "H"], ["B"]), ("H", "B", ["B"], [])]


@pytest.mark.parametrize("seed", range(10))
def test_a_table_made_under_uniqueness_reads_back_under_new_names(seed):
    instance = random_instance(seed, commodities=14)
    plan = Fcrp(instance, "a+uniqueness").greedy_draft().snapshot()
    write_csv(Path("sorting.csv"), Entry._fields, sorting_entries(instance, plan))
    renamed = replace(instance.commodities, name=[f"new {name}" for name in instance.commodities.name])
    routes = read_plan("sorting.csv", replace(instance, commodities=renamed)).routes
    assert plan.routes and all(routes[f"new {name}"] == route for name, route in plan.routes.items())


def test_a_table_as_a_planner_types_it():
    text = "Week 12\n\nNext;Cars;STATION;Destination;Commodity\nH;5;A;B;k\nH;5;A;B;m\nB;5;H;B;\n;;B;B;\n;15;Total;;\n"
    assert read_plan(written(text), triangle()) == VIA_HUB


@pytest.mark.parametrize(
    ("rows", "place"),
    [("A,B,H\n", "k, m: H has no entry for B"), ("A,B,H\nH,B,A\n", "k, m: the cars for B go in a circle, A → H → A")],
)
def test_a_commodity_that_sticks_is_unrouted(rows, place, caplog):
    plan = read_plan(written(f"station,destination,next\n{rows}"), triangle())
    assert not plan.routes and plan.unrouted == {"k", "m"} and place in caplog.text
    assert place.removeprefix("k, m: ") in explain(triangle(), plan, "m").why_unrouted


def test_a_table_from_older_data_may_name_a_station_that_is_gone(caplog):
    assert read_plan(written(TABLE + "Gone,B,H\n"), triangle(), strict=False) == VIA_HUB
    assert "row 4: there is no station 'Gone'" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "A,B,B\n", "row 4, column next: .* towards H in row 2.* uniqueness"),
        (TABLE + "B,A,h\n", "row 4, column next: .*Did you mean 'H'"),
        (TABLE + "B,A,\n", "row 4, column next: the cell is empty"),
        ("station,destination,onward\nA,B,B\n", "column next: the column is missing"),
        ("station,destinaton,next\nA,B,B\n", "Rename it to 'destination'"),
    ],
)
def test_errors(text, words):
    with pytest.raises(InputError, match=words):
        read_plan(written(text), triangle())


def test_it_needs_the_instance():
    with pytest.raises(InputError, match="Give the instance"):
        read_plan(written(TABLE))


def test_routes_count_before_a_sorting_table(caplog):
    written(TABLE, "week/sorting.csv")
    assert read_plan("week", triangle()) == VIA_HUB
    assert read_plan(workbook(notes="x", Sorting=TABLE), triangle()) == VIA_HUB
    assert read_plan(workbook(Tabelle1=TABLE), triangle()) == VIA_HUB
    written(DIRECT, "week/routes.csv")
    assert read_plan("week", triangle()).routes == {"k": ["A", "B"]}
    read_plan(workbook(sorting="station,destination,next\nA,B,B", routes=DIRECT), triangle())
    assert not caplog.text
    assert read_plan(workbook(sorting=TABLE, routes=DIRECT), triangle()).routes == {"k": ["A", "B"]}
    assert "the routes count" in caplog.text


def test_next_weeks_demand_is_checked_and_replanned_from_it(command):
    write_instance(triangle(), Path("net"))
    assert json.loads(command("check", "net", written(TABLE), "--variant", "a", "--json").out)["objective"] == 471
    asked = "--variant", "a", "--start", "table.csv", "--max-changes", 0, "--iterations", 1, "--no-track", "--json"
    assert json.loads(command("solve", "net", *asked).out)["objective"] == 471


def test_a_plan_file_records_the_version():
    assert json.loads(plan_json(triangle(), VIA_HUB, "a", 471))["version"] == version("fcrp-plugins")


def test_a_table_with_other_titles_is_asked_for_its_own_columns():
    with pytest.raises(InputError, match="column station") as raised:
        read_plan(written("yard,destination,train to\nA,B,H\n"), triangle())
    assert "stop_1" not in str(raised.value)


def test_routes_under_last_weeks_names_lead_to_the_sorting_table(command):
    write_instance(triangle(), "net")
    routes = {f"old {number}": ["A", "B"] for number in range(50)}
    table = written("commodity,stop_1,stop_2\n" + "".join(f"{name},A,B\n" for name in routes))
    (message,) = command("check", "net", table, status=2).err.splitlines()
    assert "sorting.csv" in message
    assert "sorting.csv" in command("check", "net", written(json.dumps({"routes": routes}), "p.json"), status=1).err


def test_a_table_made_under_other_rules_is_not_checked_in_silence(command):
    write_instance(triangle(), "net")
    command("solve", "net", "--variant", "c-balance", "--solver", "greedy", "--no-track", "--out", "monday")
    assert "add --variant c-balance" in command("check", "net", "monday/sorting.csv").err
    assert not command("check", "net", "monday/sorting.csv", "--variant", "c").err
    assert not command("check", "net", written(TABLE, "monday/mine.csv")).err
