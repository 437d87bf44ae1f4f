"""Physical links and matrices of cars: nothing is guessed, and what is ordinary is read."""

import re
from itertools import pairwise, permutations
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest

from fcrp_plugins import InputError, read_instance, write_instance
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.model import links as links_module

YARDS = "Köln Mannheim Ulm"
LINKS = "from,to,distance\nKöln,Mainz,185\nMainz,Mannheim,70\nMannheim,Ulm,225\n"
MATRIX = ",Köln,Mannheim,Ulm\nKöln,,14,9\nUlm,6,11,\n"
CARS = {"Köln to Mannheim": 14, "Köln to Ulm": 9, "Ulm to Köln": 6, "Ulm to Mannheim": 11}


def read(links=LINKS, matrix=MATRIX, yards=YARDS, more="", demand=""):
    """`matrix` is the text of a CSV file, or a workbook. `more` goes into [relations], `demand` into [commodities]."""
    Path("yards.csv").write_text("\n".join(["station", *yards.split()]), "utf-8")
    Path("links.csv").write_text(links, "utf-8")
    if isinstance(matrix, str):
        Path(file := "week.csv").write_text(matrix, "utf-8")
    else:
        matrix.save(file := "week.xlsx")
    Path("net.toml").write_text(
        f'stations.file = "yards.csv"\n[commodities]\nfile = "{file}"\nmatrix = true\n{demand}\n'
        f'[relations]\nfile = "links.csv"\nlinks = true\n{more}',
        "utf-8",
    )
    return read_instance("net.toml")


def by_relation(instance, column):
    return {tuple(instance.stops([r])): value for r, value in enumerate(getattr(instance.relations, column).tolist())}


def lines(instance):
    """Each resource's limit and members."""
    found, (resources, relations, _) = {}, instance.memberships["relations"]
    for row, name in enumerate(instance.resources.name):
        found[name] = instance.resources.max[row], {tuple(instance.stops([r])) for r in relations[resources == row]}
    return found


def said(instance):
    return "\n".join(instance.file_warnings)


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    return book


@pytest.mark.parametrize(
    "slip", ["Mannhiem", "Manheim", "MANNHEIM", "Mannheim Hbf", "Bf Mannheim", "Mannh.", "Mannheim 1", "Koeln", "Kölm"]
)
def test_a_misspelt_station_is_mentioned_even_where_a_line_runs_through_it(slip):
    links = f"from,to,distance\nA,{slip},1\n{slip},Ulm,1\nKöln,Ulm,900\nMannheim,Ulm,225\nA,Ulm,5\n"
    assert f"look like stations: {slip} (" in said(read(links))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Cologne,Ulm,300", "lead nowhere, so no relation runs over their links: Cologne"),
        ("Mianz,Ulm,100", "taken as two: Mainz (Mianz)"),
        ("Ulm,Ulm,5", "row 5, column to: a link from Ulm to itself"),
        ("Mannheim,Ulm,230", "rows 4, 5: these links are listed more than once"),
        ("Ulm,Mannheim,22", "rows 4, 5, column distance: Mannheim to Ulm has 225 and the way back 22"),
        ("Mainz,Köln,185\nMannheim,Mainz,70\nUlm,Mannheim,225\nKöln,Ulm,9\nUlm,Köln,9\nUlm,Mainz,9\nMainz,Ulm,9\n"
         "Köln,Mannheim,5", "row 12, column to: most links have a row for each direction"),
    ],
)  # fmt: skip
def test_a_doubtful_link_is_mentioned(rows, words):
    assert [words in each for each in read(LINKS + rows).warnings] == [True]


@pytest.mark.parametrize(
    "rows", ["Ulm,Mannheim,228", "Köln,Köln West,3\nKöln West,Ulm,900", "Ulm,Ailly-sur-Somme,4\n"
     "Ailly-sur-Somme,Pont de Somme,5\nPont de Somme,Köln,6", "Total,,480"],
)  # fmt: skip
def test_ordinary_links_get_no_warning(rows):
    assert not read(LINKS + rows).warnings


def test_a_station_and_a_junction_with_the_same_number():
    apart = read("from,to,distance\n001,3,10\n3,002,100\n002,003,100\n", ",002\n001,4\n", "001 002 003")
    assert by_relation(apart, "distance")["001", "003"] == 210 and "3 (003)" in said(apart)
    altered = read("from,to,distance\n1,2,10\n2,3,100\n", ",002\n001,4\n", "001 002 003")
    assert by_relation(altered, "distance")["001", "003"] == 110 and "1 as 001" in said(altered)


def test_each_direction_has_its_own_row_in_any_order():
    for rows in permutations(["A,B,10,2000", "B,A,10,800", "B,C,5,900", "B,C,5,1500"]):
        instance = read("\n".join(["from,to,distance,max_weight", *rows]), ",B\nA,1\n", "A B C")
        weights = by_relation(instance, "max_weight")
        assert [weights[tuple(pair)] for pair in ("AB", "BA", "AC", "CA", "CB")] == [2000, 800, 900, 800, 900]
        assert "A to B has 2000 and the way back 800" in said(instance)


def test_of_equally_short_ways_the_same_counts_both_ways_and_in_any_order():
    chosen = set()
    for rows in permutations(["A,N,0.1,1,700", "N,B,0.2,1,700", "A,W,0.15,5,600", "W,B,0.15,5,600"]):
        timed = read("\n".join(["from,to,distance,time,max_length", *rows]), ",B\nA,1\n", "A B")
        assert (timed.relations.time.tolist(), timed.file_warnings) == ([2, 2], ())
        untimed = read("\n".join(["from,to,distance,remark,max_length", *rows]), ",B\nA,1\n", "A B")
        assert "equally short ways that differ in max_length" in said(untimed)
        chosen |= set(untimed.relations.max_length)
    assert len(chosen) == 1


@pytest.mark.parametrize(
    ("title", "more", "words"),
    [
        ("time", "constants = { time = 6 }", 'To add the two, add time = "time" to the columns'),
        ("train_cost", "per_distance = { train_cost = 6 }", "To add the two"),
        ("max_weight", "constants = { max_weight = 2000 }", "has a constant for max_weight"),
        ("max_trains", "", "most likely meant as line_trains"),
        ("block_cost", "", "describes a relation and not a link"),
        ("line_train", "", 'add line_trains = "line_train"'),
    ],
)
def test_a_column_with_our_name_is_not_ignored_in_silence(title, more, words):
    assert words in said(read(f"from,to,distance,{title}\nKöln,Ulm,4,3\nMannheim,Ulm,2,1\n", more=more))


def test_lines_worked_out_on_paper():
    links = "from,to,km,Trassen,cost_per_car\nKöln,Mainz,185,4,1\nMainz,Mannheim,70,none,2\nMannheim,Ulm,225,5,4\n"
    more = """columns = { distance = "km", line_trains = "Trassen", cost_per_car = "cost_per_car" }
    per_distance = { time = "0,02", block_cost = "1/5" }
    constants = { cost_per_car = 10, max_trains = 9 }
    scale = { line_trains = 7 }"""
    instance = read(links + "Ulm,Mannheim,225,6,4\nKöln,Ulm,999,1,0\n", more=more, demand="constants.max_detour = 2")
    assert lines(instance) == {
        "line Köln to Mainz (trains)": (28, {("Köln", "Mannheim"), ("Köln", "Ulm")}),
        "line Mainz to Köln (trains)": (28, {("Mannheim", "Köln"), ("Ulm", "Köln")}),
        "line Mannheim to Ulm (trains)": (35, {("Köln", "Ulm"), ("Mannheim", "Ulm")}),
        "line Ulm to Mannheim (trains)": (42, {("Ulm", "Köln"), ("Ulm", "Mannheim")}),
    }
    columns = "distance", "cost_per_car", "time", "block_cost", "max_trains"
    assert [by_relation(instance, each)["Köln", "Ulm"] for each in columns] == pytest.approx([480, 17, 9.6, 96, 9])
    assert np.isinf(instance.resources.excess_cost).all() and not instance.warnings
    write_instance(instance, "copy")
    assert read_instance("copy").digest == instance.digest


def test_lines_beside_resources_of_ones_own():
    Path("caps.csv").write_text("Name,Grenze\nfleet,3\n")
    Path("parts.csv").write_text("resource,from,to,factor\nfleet,Ulm,Köln,2\n", "utf-8")
    more = """constants = { line_cars = 50 }
    [resources]
    file = "caps.csv"
    columns = { resource = "Name", max = "Grenze" }
    constants = { counts = "trains" }
    scale = { max = 7 }
    [members]
    file = "parts.csv"
    """
    instance = read(more=more)
    assert instance.resources.counts == ("trains", *["cars"] * 6)
    assert lines(instance)["fleet"] == (21, {("Ulm", "Köln")})
    assert lines(instance)["line Ulm to Mannheim (cars)"] == (50, {("Ulm", "Köln"), ("Ulm", "Mannheim")})


@pytest.mark.parametrize("seed", range(4))
def test_random_lines_against_networkx(seed, monkeypatch):
    monkeypatch.setattr(links_module, "CELLS_AT_ONCE", 150)
    rng, graph, rows = np.random.default_rng(seed), nx.DiGraph(), ["from,to,distance,line_trains,line_cars"]
    for a, b in nx.gnm_random_graph(30, 40, seed).edges:
        for ends in [(f"{a}", f"{b}"), (f"{b}", f"{a}")][: rng.integers(1, 3)]:
            link = {"km": rng.uniform(1, 9), "trains": rng.choice(["", "3", "4"]), "cars": rng.choice(["", "70"])}
            rows.append(",".join([*ends, *map(str, link.values())]))
            graph.add_edges_from([ends] if ends in graph.edges else [ends, ends[::-1]], **link)
    yards = [yard for yard in map(str, range(12)) if yard in graph]
    instance = read("\n".join(rows), f",{yards[0]}\n{yards[1]},99", " ".join(yards))
    expected, links = {}, instance.links
    for a, b in by_relation(instance, "distance"):
        legs = set(pairwise(nx.shortest_path(graph, a, b, "km")))
        used = links.used_by([a, "nowhere"], [b, b]).indices
        assert {(links.nodes[links.tail[link]], links.nodes[links.head[link]]) for link in used} == legs
        for (i, j), counts in ((leg, each) for leg in legs for each in ("trains", "cars") if graph.edges[leg][each]):
            expected.setdefault(f"line {i} to {j} ({counts})", (int(graph[i][j][counts]), set()))[1].add((a, b))
    assert lines(instance) == expected
    assert {name for names in links.resources for name in names} == set(expected)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('columns = { max_trains = "n" }', "columns.max_trains: A link's own max_trains is most likely meant as"),
        ("scale = { line_trains = 7 }", "column line_trains: the column is missing"),
        ("scale = { time = 7 }\nconstants = { time = 1 }", "scale.time: a scale applies to a column"),
        ("scale = { distance = -1 }", "scale.distance: -1 is not allowed"),
        ('scale = { distance = "1/0" }', "scale.distance: '0' is not allowed"),
        ("scale = { distance = 1e14 }", "row 2, column distance: 185, scaled to 1.85e+16, is out of range"),
        ('[members]\nfile = "links.csv"', "[resources] is missing"),
        ("constants = { line_trains = 5 }", "more than the limit of 7 members"),
    ],
)
def test_a_description_that_cannot_be_followed(more, words, monkeypatch):
    monkeypatch.setitem(MAX_ROWS, "members", 7)
    with pytest.raises(InputError, match=re.escape(words)):
        read(more=more)


ORDINARY = {
    "another order": ",Ulm,Köln,Mannheim\nUlm,,6,11\nKöln,9,,14\n",
    "origins last": "Ulm,Mannheim,Köln,von\n9,14,,Köln\n,11,6,Ulm\n",
    "capitals": "VON/NACH,KÖLN,MANNHEIM,ULM\nKÖLN,,14,9\nULM,6,11,\n",
    "remarks": ",Köln,Mannheim,Ulm,Who knows\nKöln,,14,9,ask Anna\nUlm,6,11,,\nSource,sales,,,\n",
    "remarks with numbers": ",Bemerkung,Köln,Mannheim,Ulm\nKöln,2 more in May,,14,9\nUlm,2026,6,11,\n",
    "regions before the origins": "Region,Yard,Köln,Mannheim,Ulm\nWest,Köln,,14,9\nSouth,Ulm,6,11,\nEast,Mannheim,,,\n",
    "no corner": "Köln,Mannheim,Ulm\nKöln,0,14,9\nUlm,6,11,0\n",
    "titles that name stations": "Depot,Köln\nUlm\n" + MATRIX,
    "totals first": ",Total,Köln,Mannheim,Ulm\nTotal,40,6,25,9\nKöln,23,,14,9\nUlm,17,6,11,\n",
    "subtotals and a mean": ",Köln,Mannheim,Summe Rhein,Ulm,Mean\nKöln,,14,14,9,11.5\nUlm,6,11,17,,8.5\n",
    "empty columns": MATRIX.replace("\n", "," * 300 + "\n"),
}


@pytest.mark.parametrize("form", [str, workbook])
@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_matrix(name, form):
    instance = read(matrix=form(ORDINARY[name]))
    assert dict(zip(instance.commodities.name, instance.commodities.cars, strict=True)) == CARS
    assert not instance.warnings


def test_a_matrix_of_numbered_stations():
    instance = read("from,to,distance\n1,2,5\n2,3,5\n", "Week,3\n,1,2\n3,1,2\n1,,3\n", "1 2 3", demand="scale.cars = 2")
    commodities = instance.commodities
    assert (commodities.name, commodities.cars.tolist()) == (("3 to 1", "3 to 2", "1 to 2"), [2, 4, 6])


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (",Köln,Ulm,Total\nKöln,,9,23\nUlm,6,,17\n", "Total is not the sum of the cars for Köln, Ulm"),
        (MATRIX + "Ailly-sur-Somme,40,3,70\n", "Ailly-sur-Somme is no station, and is left out"),
        (",Köln,Mean Creek\nUlm,6,6\n", "Mean Creek is no station, and is left out"),
        ("nach \\ von" + MATRIX, "the rows are read as origins"),
    ],
)
def test_a_doubtful_matrix_is_mentioned(matrix, words):
    assert words in said(read(matrix=matrix))


@pytest.mark.parametrize("column", "AC")
def test_a_hidden_column_of_a_matrix_is_mentioned(column):
    book = workbook(MATRIX)
    book.active.column_dimensions[column].hidden = True
    assert ["hidden, but read" in each for each in read(matrix=book).warnings] == [True]


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ("Köln,Mannheim,Ulm\nMannheim,6,\nUlm,5,11\n", "row 1, column 1: Köln stands above the origins"),
        (",Köln,Bonn\nUlm,6,12 cars\n", "column Bonn: there is no station 'Bonn'"),
        (",Köln,Manheim\nUlm,6,many\n", "Did you mean 'Mannheim'?"),
        (",Köln\nUlm,6\n,Ulm\nMannheim,4\n", "row 3, column 1: the station is missing"),
        (",Ulm,ULM\nKöln,1,2\n", "column ULM: it stands twice"),
    ],
)
def test_an_ambiguous_matrix_is_refused(matrix, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(matrix=matrix)
