"""A planner's own tables, read through a TOML file."""

import re
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest

from fcrp_plugins import InputError, read_instance

FILES = {
    "net.toml": """
[stations]
file = "yards.csv"
columns = { station = "Name", level = "Klasse" }
constants = { switch_cost = 4 }

[relations]
file = "tracks.csv"
links = true
columns = { from = "von", to = "nach", distance = "km" }
constants = { time = 6, train_cost = 300, max_length = 700 }
per_distance = { time = 0.02, train_cost = 9 }

[commodities]
file = "week.csv"
matrix = true
constants = { car_cost = 1.5, length = 5 }
per_car = { length = 15 }
""",
    "yards.csv": "Name;Klasse\nKöln;0\nUlm;1\nHof;1\n",
    "tracks.csv": "von;nach;km\nKöln;Abzweig;100\nUlm;Abzweig;50,5\nAbzweig;Hof;0\nHof;Köln;120\nAbzweig;Ulm;50,5\n",
    "week.csv": "Wagen je Woche\n;Köln;Ulm;Hof;Summe\nKöln;-;4;0;4\nUlm;2,5;;0,0;2,5\nGesamt;2,5;4;0;6,5\n",
}


def save(file="", old="", new=""):
    """In a folder of its own, since the paths are relative to the TOML file."""
    Path("data").mkdir(exist_ok=True)
    assert old in FILES.get(file, "")
    for name, text in FILES.items():
        Path("data", name).write_text(text.replace(old, new) if name == file else text, "utf-8")
    return "data/net.toml"


def by_relation(instance, column):
    return {tuple(instance.stops([r])): value for r, value in enumerate(getattr(instance.relations, column).tolist())}


def test_links_a_matrix_and_rates_worked_out_on_paper(command):
    instance = read_instance(save())
    km = {("Köln", "Ulm"): 150.5, ("Köln", "Hof"): 100, ("Ulm", "Hof"): 50.5}
    km |= {pair[::-1]: distance for pair, distance in km.items()}
    assert by_relation(instance, "train_cost") == {pair: 300 + 9 * distance for pair, distance in km.items()}
    assert by_relation(instance, "time")["Hof", "Köln"] == 8
    commodities = instance.commodities
    assert commodities.name == ("Köln to Ulm", "Ulm to Köln")
    assert (commodities.cars.tolist(), commodities.length.tolist()) == ([4, 2.5], [65, 42.5])
    assert (instance.stations.switch_cost.tolist(), instance.warnings) == ([4, 4, 4], ())
    command("export", "data/net.toml", "tables")
    assert read_instance("tables").digest == instance.digest


def test_lists_in_one_workbook():
    book = openpyxl.Workbook()
    sheets = {
        "Orte": [["Name"], [1], [2]],
        "Züge": [["a", "b", "length", "time"], [1, 2, 10, 3]],
        "Wagen": [["a", "b"], [1, 2], [1, 2]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("all.xlsx")
    Path("net.toml").write_text(
        'stations = { file = "all.xlsx", sheet = "Orte", columns = { station = "name" } }\n'
        '[relations]\nfile = "all.xlsx"\nsheet = "Züge"\nper_distance = { train_cost = 2 }\n'
        'columns = { from = "a", to = "b", distance = "length" }\n'
        '[commodities]\nfile = "all.xlsx"\nsheet = "Wagen"\nconstants = { cars = 1 }\n'
        'columns = { origin = "a", destination = "b" }\n',
        "utf-8",
    )
    instance = read_instance("net.toml")
    assert (by_relation(instance, "train_cost"), by_relation(instance, "time")) == ({("1", "2"): 20}, {("1", "2"): 3})
    assert instance.commodities.name == ("1 to 2", "1 to 2 (2)") and "same ends" in instance.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_random_links_against_networkx(seed):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(30, 36, seed)
    for link in graph.edges.values():
        link.update(km=rng.uniform(1, 9), time=rng.uniform(1, 9), max_weight=rng.uniform(1, 9))
    rows = "".join(f"{a},{b},{','.join(map(str, link.values()))}\n" for a, b, link in graph.edges(data=True))
    Path("links.csv").write_text(f"from,to,distance,time,max_weight\n{rows}")
    Path("yards.csv").write_text("station\n" + "\n".join(map(str, range(12))))
    Path("cars.csv").write_text("origin,destination,cars\n0,1,1\n")
    Path("net.toml").write_text(
        'stations.file = "yards.csv"\ncommodities.file = "cars.csv"\nrelations = { file = "links.csv", links = true }'
    )
    instance = read_instance("net.toml")
    paths = {
        (str(a), str(b)): [graph.edges[leg] for leg in pairwise(path)]
        for a in range(12)
        for b, path in nx.shortest_path(graph, a, weight="km").items()
        if a != b < 12
    }
    for column, combine in (("time", sum), ("max_weight", min)):
        expected = {pair: combine(link[column] for link in links) for pair, links in paths.items()}
        assert by_relation(instance, column) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("tracks.csv", ";120", ";weit", "tracks.csv, row 5, column km: 'weit' is not a number"),
        ("tracks.csv", ";120", ";", "tracks.csv, row 5, column km: the cell is empty"),
        ("tracks.csv", ";km", ";Länge", "row 1, column km: the column is missing"),
        ("yards.csv", "Hof;1", "Ulm;1", "yards.csv, row 4, column Name: this station is a duplicate of row 3"),
        ("yards.csv", "Hof;1", "Hof;7", "yards.csv, row 4, column Klasse: 7 is out of range"),
        ("week.csv", "-;4", "-;-4", "week.csv, row 3, column Ulm: -4 is out of range"),
        ("week.csv", ";Ulm;Hof", ";Ulmm;Hof", "row 2, column Ulmm: there is no station 'Ulmm'. Did you mean 'Ulm'?"),
        ("week.csv", "Ulm;2,5", "Köln;2,5", "row 4, column 1: Köln is a duplicate of row 3"),
        ("net.toml", "links =", "link =", "[relations] link: this is not a setting of relations. Did you mean 'links'"),
        ("net.toml", "max_length = 700", "max_length = 0", "constants.max_length: 0 is not allowed"),
        ("net.toml", "max_length = 700", "max_length = 1e-8", "[relations] max_length: at a max_length of 1e-08"),
        ("net.toml", 'station = "Name"', 'Name = "station"', 'our name comes first. Write station = "Name"'),
        ("net.toml", "switch_cost = 4", "level = 1", "constants.level: it is among the columns too"),
        ("net.toml", "week.csv", "weak.csv", "[commodities] file: there is no file"),
    ],
)
def test_an_error_names_the_users_own_file_row_and_title(file, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_instance(save(file, old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Ulm", "Ulmm", "do not connect these stations with the others: Ulm. Add a link. The links have a junction"),
        ("Hof;Köln", "Hof;KOLN", "look like stations: KOLN (Köln)"),
        ("Hof;Köln", "Hof;Kölm", "look like stations: Kölm (Köln)"),
        ("Hof;Köln", "Hof;Köln-", "look like stations: Köln- (Köln)"),
        ("Ulm;Abzweig", "Ulm;Abzweig.", "look alike, but are taken as two: Abzweig. (Abzweig)"),
        ("Hof;Köln;120", "Hof;Gabelung;60\nGablung;Köln;60", "taken as two: Gablung (Gabelung)"),
        ("Hof;Köln", "X;Y", "connect to no station: X, Y"),
    ],
)
def test_links_that_do_not_connect_are_mentioned(old, new, words):
    assert words in read_instance(save("tracks.csv", old, new)).warnings[0]


def test_the_first_word_of_a_station_is_taken_for_a_slip():
    save("tracks.csv", "Köln;Abzweig", "Köln-Süd;Abzweig")
    for name in ("yards.csv", "week.csv"):
        Path("data", name).write_text(FILES[name].replace("Köln", "Köln-Süd"), "utf-8")
    assert "look like stations: Köln (Köln-Süd)" in read_instance("data/net.toml").warnings[0]


def test_a_total_that_does_not_match_its_cells_is_mentioned():
    warnings = read_instance(save("week.csv", "Köln;-;4;", "Köln;-;40;")).warnings
    assert [each.partition(", ")[2] for each in warnings] == [
        "row 2, column Summe: Summe is not the sum of the cars for Köln. Check those cells, or the total.",
        "row 5, column 1: Gesamt is not the sum of the cars for Ulm. Check those cells, or the total.",
    ]


def test_a_constant_time_is_added_once_to_the_links_own():
    path = save("net.toml", 'distance = "km"', 'distance = "km", time = "h"')
    Path("data/tracks.csv").write_text("von;nach;km;h\nKöln;Hof;100;2\nHof;Ulm;50;1\n", "utf-8")
    assert by_relation(read_instance(path), "time")["Köln", "Ulm"] == 6 + 2 + 1 + 0.02 * 150


def test_a_hidden_sheet_is_mentioned_even_if_the_description_names_it():
    path, book = save("net.toml", 'file = "yards.csv"', 'file = "y.xlsx"\nsheet = "Orte"'), openpyxl.Workbook()
    sheet = book.create_sheet("Orte")
    for row in FILES["yards.csv"].splitlines():
        sheet.append(row.split(";"))
    sheet.sheet_state = "hidden"
    book.save("data/y.xlsx")
    assert "this sheet is hidden" in read_instance(path).warnings[0]
    book.create_sheet("Orte neu")
    book.save("data/y.xlsx")
    with pytest.raises(InputError, match="'Orte neu' looks like a copy"):
        read_instance(path)


def test_foreign_titles_get_a_description_that_works_once_it_is_filled_in():
    Path("net").mkdir()
    tables = {
        "stations": "Ort;Art\nA;x\nB;y\n",
        "relations": "from,to\nA,B\n",
        "commodities": "origin,destination,cars\n",
    }
    for name, text in tables.items():
        Path("net", f"{name}.csv").write_text(text)
    with pytest.raises(InputError, match='Your titles: "Ort", "Art"') as caught:
        read_instance("net")
    offered = "\n".join(line for line in str(caught.value).splitlines() if line.startswith("  "))
    Path("network.toml").write_text(offered.replace('station = "..."', 'station = "Ort"'))
    assert read_instance("network.toml").stations.name == ("A", "B")
