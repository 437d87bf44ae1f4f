// A yard's sheet: what leaves it, what arrives, and how it sorts.

const byCars = (list) => descending(list, (each) => each.cars);
const sortedOnto = ({ sorting }) =>
  sorting.length
    ? separated(sorting.map(({ destination, cars }) => [destination, element("small", "", `\u00a0(${amount(cars)})`)]), ", ")
    : element("small", "", "runs empty, for balance");
const endingCars = (relation) => sum(relation.sorting, (entry) => (entry.destination === relation.to ? entry.cars : 0));

function yardHeading(yard) {
  const work = (relations, verb) => `${counted(trainsOn(relations), "train")} ${verb} with ${counted(carsOn(relations), "car")}`;
  const facts = [yard.level !== null && `Level ${yard.level}`, work(yard.departures, "out"), work(yard.arrivals, "in"), `${counted(yard.transit, "car")} in transit`];
  return heading(yard.name, facts.filter(Boolean).join(" · "), isFull(yard) && element("span", "full", `At its limit: ${fullLimits(yard)}`));
}

function yardTables(yard) {
  const end = (title, name) => textColumn(title, (relation) => relation[name], (relation) => relationLink(relation, relation[name]));
  const entry = ({ destination, relation, cars }) =>
    element("div", "", element("span", "", `${destination} → `, relationLink(relation, relation.to)), element("small", "", amount(cars)));
  return [
    table("Departures", byCars(yard.departures), [
      end("To", "to"), COLUMNS.trains, COLUMNS.cars, COLUMNS.fill,
      textColumn("Destinations (cars)", (relation) => relation.sorting[0]?.destination ?? "", sortedOnto),
    ], { empty: "No train leaves." }),
    table("Arrivals", byCars(yard.arrivals), [
      end("From", "from"), COLUMNS.trains, COLUMNS.cars, COLUMNS.fill,
      numberColumn("Cars that end here", endingCars), numberColumn("Cars that go on", (relation) => Math.max(0, relation.cars - endingCars(relation))),
    ], { empty: "No train arrives." }),
    yard.sorting.length > 0 && card("Sorting table", yard.sorting.length, "Cars for this destination → go on the train to there.",
      element("div", "entries", alphabetical(yard.sorting, (each) => each.destination).map(entry))),
    yard.limits.length > 0 && card("Limits", yard.limits.length, null,
      element("div", "entries", yard.limits.map((limit) => element("div", "", element("span", "", capital(limit.counts)), limitUse(limit))))),
  ];
}

function yardView(name) {
  const yard = plan.yard.get(name), changes = before && yardChanges(name);
  if (!yard) return before?.yard.has(name) && { lead: heading(name, "This yard no longer exists."), ...changes };
  const ending = yard.commodities.filter((each) => each.to === name), leaving = yard.commodities.filter((each) => each.to !== name);
  return {
    lead: yardHeading(yard), style: "sheet-alone",
    content: [
      changes?.content, yardTables(yard),
      commodityTable("Commodities that start or change trains here", leaving), commodityTable("Commodities that end here", ending),
    ],
    drawing: changes?.drawing ?? {
      named: [name],
      strokes: [{ name: "arrivals", color: BLUE, pairs: yard.arrivals.map(endsOf) }, { name: "departures", color: ORANGE, pairs: yard.departures.map(endsOf) }],
    },
  };
}

function yardSheets() {
  const working = alphabetical(plan.yards.filter((yard) => yard.departures.length + yard.arrivals.length));
  const source = () => element("p", "note print-only", `${data.title} · ${data.subtitle}`);
  return {
    lead: heading("Yard sheets", `${counted(working.length, "yard")} with trains. In print, each sheet begins a new page.`), style: "sheets",
    content: working.map((yard) => element("article", "sheet", source(), yardHeading(yard), yardTables(yard))),
  };
}
