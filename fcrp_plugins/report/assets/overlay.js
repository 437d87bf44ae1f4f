// The answer to a question, on top of the plan: its conclusion, its tables, and what a click on a row draws.

function chooseRow(row) {
  const named = [...row.stations, ...row.lines.more.flat(), ...row.lines.less.flat()].map(stationNamed);
  highlight([], named, false, row.lines);
}

function showAnswer() {
  const tables = overlay.tables.flatMap(({ title, header, rows }) => [
    element("h3", "", title),
    rows.length
      ? table(header, rows, (row) => [link(row.cells[0], () => chooseRow(row)), ...row.cells.slice(1)], "the CSV files")
      : element("p", "note", "None."),
  ]);
  byId("details").replaceChildren(...tables);
}

function showConclusion() {
  byId("title").textContent = document.title = overlay.title;
  byId("conclusion").hidden = false;
  byId("conclusion").textContent = overlay.conclusion;
}
