"""Workbooks as other programs than Excel and LibreOffice save them, and files that only look like workbooks."""

import re
import zipfile
from pathlib import Path

import pytest

from fcrp_plugins import InputError, read_instance, write_instance

NUMBER = 'office:value-type="float" office:value="{}" table:formula="of:=X"'
COST = NUMBER.format(500), "500"
TABLES = {
    "stations": [["station"], ["Köln"], ["Ulm"]],
    "commodities": [["commodity", "origin", "destination", "cars"], ["coal", "Köln", "Ulm", "10"]],
}


def ods(cost=COST, edit=str, encoding="utf-8"):
    """A cell is its text, or its attributes and its text."""

    def cell(content):
        attributes, text = ('office:value-type="string"', content) if isinstance(content, str) else content
        return f"<table:table-cell {attributes}>{text and f'<text:p>{text}</text:p>'}</table:table-cell>"

    def sheet(name, rows):
        lines = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        return f'<table:table table:name="{name}">{lines}</table:table>'

    tables = TABLES | {"relations": [["from", "to", "train_cost"], ["Köln", "Ulm", cost]]}
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    body = f"<office:body><office:spreadsheet>{''.join(map(sheet, tables, tables.values()))}</office:spreadsheet>"
    xml = edit(f"<office:document-content {spaces}>{body}</office:body></office:document-content>")
    with zipfile.ZipFile("net.ods", "w") as archive:
        archive.writestr("content.xml", xml.encode(encoding))
    return "net.ods"


@pytest.mark.parametrize(
    "options",
    [
        {"edit": lambda xml: xml.replace('"', "'").replace("table:name=", "\n table:name = ")},
        {"edit": lambda xml: re.sub(r"(?<=[</ ])(office|table)(?=:)|(?<=xmlns:)(office|table)(?==)", r"my\g<0>", xml)},
        {"edit": lambda xml: re.sub("(?<=[</])table:", "", xml).replace("<table ", '<table xmlns="{}" '.format(
            "urn:oasis:names:tc:opendocument:xmlns:table:1.0"))},
        {"edit": lambda xml: xml.replace("<table:table-row>", "<!-- </table:table> --><table:table-row>")},
        {"edit": lambda xml: xml.replace("<office:spreadsheet>", '<office:spreadsheet><table:table table:name="x"/>')},
        {"encoding": "utf-16"},
        {"cost": (NUMBER.format(500), "###")},
    ],
)  # fmt: skip
def test_any_legal_ods_is_read(options):
    instance = read_instance(ods(**options))
    assert (instance.stations.name, instance.relations.train_cost.tolist()) == (("Köln", "Ulm"), [500])


@pytest.mark.parametrize("shown", ["#DIV/0!", "#N/A", "#VALEUR!", "#¡REF!", "Fehler:502", ""])
def test_a_failed_formula_is_not_the_zero_that_is_saved_with_it(shown):
    with pytest.raises(InputError, match=r"row 2, column train_cost: .*(spreadsheet's error|no saved value)"):
        read_instance(ods((NUMBER.format(0), shown)))


def test_a_hidden_sheet_of_an_ods_file_is_mentioned():
    styles = (
        '<office:automatic-styles xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0"><s:style s:name="away">'
        '<s:table-properties table:display="false"/></s:style></office:automatic-styles><office:body>'
    )

    def hide(xml):
        return xml.replace("<office:body>", styles).replace('"relations"', '"relations" table:style-name="away"')

    assert ["relations: this sheet is hidden" in each for each in read_instance(ods(edit=hide)).warnings] == [True]


def test_strict_open_xml():
    write_instance(read_instance("de-24"), "usual.xlsx")
    space = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    with zipfile.ZipFile("usual.xlsx") as usual, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in usual.namelist():
            strict.writestr(name, re.sub(space, rb"http://purl.oclc.org/ooxml/\1/", usual.read(name)))
    assert read_instance("strict.xlsx").digest == read_instance("de-24").digest


@pytest.mark.parametrize("name", ["~$net.xlsx", "._net.xlsx"])
def test_the_file_that_a_program_keeps_beside_a_workbook(name):
    Path(name).write_text("\x07planner")
    with pytest.raises(InputError, match=r"Name that workbook, such as net\.xlsx"):
        read_instance(name)
