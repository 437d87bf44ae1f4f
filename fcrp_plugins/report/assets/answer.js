// The answer to a question, on top of a plan: its conclusion, its tables, and what a row draws when it is chosen.

const conclusion = () => overlay.conclusion && withId("conclusion", element("div", "card", overlay.conclusion, overlay.method && element("p", "note", overlay.method)));
const asNumber = (text) => Number(text.replace(/^[+±]|[,%]/g, ""));

function answerView(chosenTable, chosenRow) {
  const chosen = overlay.tables[chosenTable]?.rows[chosenRow], { less, more } = (chosen ?? overlay).lines;
  const tables = overlay.tables.map(({ title, header, rows, note }, tableAt) => {
    const rowAt = new Map(rows.map((row, at) => [row, at]));
    const columns = header.map((name, at) => {
      const text = (row) => row.cells[at];
      if (!at) return textColumn(name, text, (row) => element(row === chosen ? "b" : "span", "", link(text(row), "answer", tableAt, rowAt.get(row))));
      return rows.every((row) => Number.isFinite(asNumber(text(row)))) ? numberColumn(name, (row) => asNumber(text(row)), (_, row) => text(row)) : textColumn(name, text);
    });
    return table(title, rows, columns, { note, empty: "None.", scroll: Boolean(chosen) });
  });
  const trains = [...more.map((pair) => [pair, "more trains"]), ...less.map((pair) => [pair, "fewer trains"])];
  return {
    lead: conclusion(),
    content: [
      tables,
      chosen && table(`${chosen.cells[0]}: trains that would change`, trains, [
        textColumn("Relation", ([pair]) => arrowed(pair), ([[from, to]]) => relationLink({ from, to })), textColumn("Change", ([, change]) => change),
      ], { empty: "None.", scroll: true }),
    ],
    drawing: {
      named: chosen?.stations,
      strokes: [...markedResources((chosen ?? overlay.tables[0]?.rows[0])?.stations ?? [], chosen ? "the chosen resource" : "the leading resource"), ...changeStrokes(less, more)],
    },
  };
}
