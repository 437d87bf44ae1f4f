// One plan against another: as a whole, and for a yard, a relation, a commodity or a resource.

const [OLD, NEW] = data.sides;
const differs = (old, now) => Math.abs(now - old) > 1e-9 * Math.max(1, Math.abs(old));

// For each key that either map has: the item before and after, and `any` of the two.
const paired = (old, now) => unique([...now.keys(), ...old.keys()]).map((key) => ({ old: old.get(key), now: now.get(key), any: now.get(key) ?? old.get(key) }));
const amounts = (pairs, value) => pairs.map(({ old, now, any }) => ({ ...any, old: old ? value(old) : 0, now: now ? value(now) : 0 }));

// Only where less is better does a change get a colour.
function signed(old, now, format = amount, isCost = false) {
  if (!differs(old, now) || format(Math.abs(now - old)) === format(0)) return element("small", "", "±0");
  return element("span", isCost ? (now < old ? "better" : "worse") : "", now < old ? "−" : "+", format(Math.abs(now - old)));
}

const comparedColumns = (format = amount, isCost = false) => [
  numberColumn(OLD, (row) => row.old, format), numberColumn(NEW, (row) => row.now, format),
  numberColumn("Change", (row) => row.now - row.old, (_, row) => signed(row.old, row.now, (value) => format(value, row), isCost)),
];

// "12 → 15", or the one amount if it stays.
function shiftColumn(title, value) {
  const both = ({ old, now }) => [old ? value(old) : 0, now ? value(now) : 0];
  return numberColumn(title, (pair) => both(pair)[1] - both(pair)[0], (_, pair) => {
    const [old, now] = both(pair);
    return differs(old, now) ? [element("small", "", `${amount(old)} → `), element("b", "", amount(now))] : amount(now);
  });
}
const ofAny = ({ value, show, ...column }) => ({ ...column, value: (pair) => value(pair.any), show: (pair) => show(pair.any) });
const nameColumn = (title) => textColumn(title, (row) => capital(row.name));

const trainShift = ({ old, now }) => (now?.trains ?? 0) - (old?.trains ?? 0);
const wayOf = (commodity) => (commodity ? (commodity.isRouted ? arrowed(commodity.stops) : "unrouted") : "does not exist");

function sortingEntries({ yards }) {
  const entries = new Map();
  for (const yard of yards) for (const { destination, relation } of alphabetical(yard.sorting, (entry) => entry.relation.to)) {
    const key = pairKey(yard.name, destination);
    entries.set(key, { name: yard.name, destination, next: [...(entries.get(key)?.next ?? []), relation.to] });
  }
  return entries;
}
const nextOf = (entry) => entry?.next.join(", ") ?? "no entry";

const changed = before && {
  trains: descending(paired(before.relation, plan.relation).filter(trainShift), (pair) => Math.abs(trainShift(pair))),
  routes: paired(before.commodity, plan.commodity).filter(({ old, now }) => wayOf(old) !== wayOf(now)),
  sorting: alphabetical(paired(sortingEntries(before), sortingEntries(plan)).filter(({ old, now }) => nextOf(old) !== nextOf(now)),
    ({ any }) => `${any.name} ${any.destination}`),
};

const changeStrokes = (less, more, [fewerName, moreName] = ["fewer trains", "more trains"]) =>
  [{ name: fewerName, color: RED, isDashed: true, pairs: less }, { name: moreName, color: GREEN, pairs: more }];
const trainStrokes = (pairs) => changeStrokes(...[-1, 1].map((sign) => pairs.filter((pair) => sign * trainShift(pair) > 0).map(({ any }) => endsOf(any))));

const MARKED = { color: ORANGE, width: 7, opacity: 0.8 };
const MOST_MARKED_MEMBERS = 20; // a resource with more is no place on the map

// A line, or the few relations that use a resource.
function markedResources(names, name) {
  const resources = names.map((each) => plan.resource.get(each)).filter(Boolean);
  const few = resources.filter(({ line, relations }) => !line && relations.length <= MOST_MARKED_MEMBERS);
  return [
    { ...MARKED, name, layer: "lines", pairs: resources.filter(({ line }) => line).map(({ line }) => endsOf(line)) },
    { ...MARKED, name, pairs: few.flatMap(({ relations }) => relations.map(endsOf)) },
  ];
}

const trainChanges = (pairs, options) =>
  table("Trains that change", pairs, [ofAny(COLUMNS.relation), shiftColumn("Trains", COLUMNS.trains.value), shiftColumn("Cars", COLUMNS.cars.value)], options);
const routeChanges = (pairs, options) =>
  table("Routes that change", pairs, [ofAny(COLUMNS.commodity), ofAny(COLUMNS.cars), textColumn(OLD, ({ old }) => wayOf(old)), textColumn(NEW, ({ now }) => wayOf(now))], options);
const sortingChanges = (pairs, yardColumn, options) =>
  table("Sorting entries that change", pairs, [
    yardColumn, textColumn("Cars for", ({ any }) => any.destination), textColumn(OLD, ({ old }) => nextOf(old)), textColumn(NEW, ({ now }) => nextOf(now)),
  ], { note: "The station to which the cars go next.", ...options });

const editLink = ({ subject, view }) => (view.length ? link(subject, ...view) : subject);
const editTable = (edits, options) =>
  table("What was changed", edits, [textColumn("Where", (edit) => edit.subject, editLink), textColumn("Change", (edit) => edit.change)], options);
const editsOf = (...view) => editTable(data.edits.flatMap((edit) => [edit, ...edit.details]).filter((edit) => pairKey(edit.view) === pairKey(view)));

function comparison() {
  const costs = amounts(paired(keyed(before.costs), keyed(plan.costs)), (part) => part.cost);
  const figures = amounts(paired(keyed(before.figures), keyed(plan.figures)).filter(({ old, now }) => old && now), (figure) => figure.value)
    .map((figure) => ({ ...figure, name: figure.unit ? `${figure.name} (${figure.unit})` : figure.name }));
  const moved = ({ old, now }) => sum(Object.values(WORKLOAD), (value) => Math.abs((now ? value(now) : 0) - (old ? value(old) : 0)));
  const long = { scroll: true, empty: "None." }, [old, now] = [before.objective, plan.objective];
  const share = old && differs(old, now) ? ` (${percent(Math.abs(now / old - 1), 2)})` : "";
  const edited = (kind) => data.edits.filter(({ view }) => view[0] === kind).map(({ view }) => view.slice(1));
  return {
    lead: [
      conclusion(),
      [[OLD, before], [NEW, plan]].map(([side, each]) => each.broken.length > 0
        && element("p", "card warning", `${side}: the plan is not valid, and has ${counted(each.broken.length, "fault")}. They are listed below.`)),
      tiles(tile(signed(old, now, money, Math.abs(now - old) > data.noise), `cost${share}`, arrowed([old, now].map(money))),
        tile(signed(...[before, plan].map((each) => trainsOn(each.relations))), "trains", `changes on ${counted(changed.trains.length, "relation")}`),
        tile(number(changed.routes.length), "routes change", `of ${number(plan.commodities.length)}`),
        tile(number(changed.sorting.length), "sorting entries change", `in ${counted(unique(changed.sorting.map(({ any }) => any.name)).length, "yard")}`)),
    ],
    content: [
      editTable(data.edits, { scroll: true }),
      table("Cost", costs, [nameColumn("Part"), ...comparedColumns(money, true)], { total: { name: "total", old, now } }),
      table("Key figures", figures, [nameColumn("Figure"), ...comparedColumns((value, figure) => number(value, figure.digits))]),
      table("Each yard's workload", descending(paired(before.yard, plan.yard), moved), [
        ofAny(COLUMNS.yard), ...Object.entries(WORKLOAD).map(([name, value]) => shiftColumn(name, value)),
      ], { note: `${OLD} → ${NEW.toLowerCase()}, the greatest change first.`, scroll: true }),
      resourceComparison(paired(before.resource, plan.resource), { scroll: true }),
      trainChanges(changed.trains, long), sortingChanges(changed.sorting, ofAny(COLUMNS.yard), long), routeChanges(changed.routes, long),
      brokenRules(`${OLD}: broken rules`, before), brokenRules(`${NEW}: broken rules`, plan),
    ],
    drawing: {
      strokes: [
        { ...MARKED, name: "changed relation", pairs: edited("relation") }, ...markedResources(edited("resource").flat(), "changed resource"),
        ...trainStrokes(changed.trains),
      ],
    },
  };
}

function resourceComparison(pairs, options) {
  const side = (title, name) => numberColumn(title, (pair) => (pair[name] ? COLUMNS.use.value(pair[name]) : null), (_, pair) => limitUse(pair[name]));
  const shift = ({ old, now }) => (old && now ? Math.abs(now.use - old.use) / (Math.max(old.use, now.use) || 1) + (old.max !== now.max) : 2);
  return table("Use of resources", descending(pairs, shift), [
    textColumn("Resource", ({ any }) => any.name, ({ any }) => limitLink(any)), ofAny(COLUMNS.counts), side(OLD, "old"), side(NEW, "now"),
  ], options);
}

const resourceChanges = (name) => [editsOf("resource", name), resourceComparison(paired(before.resource, plan.resource).filter(({ any }) => any.name === name))];
const nothingChanges = (what) => card("What changes", null, `Nothing: ${what}.`);

function yardChanges(name) {
  const [old, now] = [before, plan].map((each) => each.yard.get(name));
  const workload = Object.entries(WORKLOAD).map(([title, value]) => ({ name: title, old: old ? value(old) : 0, now: now ? value(now) : 0 }));
  const trains = changed.trains.filter(({ any }) => endsOf(any).includes(name));
  const lists = [
    trainChanges(trains), sortingChanges(changed.sorting.filter(({ any }) => any.name === name)),
    routeChanges(changed.routes.filter((pair) => [pair.old, pair.now].some((each) => each?.stops.includes(name))), { scroll: true }),
  ];
  const isChanged = lists.some(Boolean) || workload.some((row) => differs(row.old, row.now));
  return {
    content: [
      editsOf("yard", name), isChanged ? [table("Workload", workload, [nameColumn("Work"), ...comparedColumns()]), lists] : nothingChanges("its trains and its sorting stay"),
      now && heading(`${NEW}: its sheet`),
    ],
    drawing: trains.length || !now ? { named: [name], strokes: trainStrokes(trains) } : undefined,
  };
}

function commodityChanges(name) {
  const [old, now] = [before, plan].map((each) => each.commodity.get(name)), sides = [[OLD, old], [NEW, now]];
  if (wayOf(old) === wayOf(now)) return { content: [editsOf("commodity", name), nothingChanges("it keeps its route")] };
  const ofRoute = (column) => column && numberColumn(column.title, ([, each]) => (each?.isRouted ? column.value(each) : null));
  return {
    content: [editsOf("commodity", name), table("Its route changes", sides, [
      textColumn("Plan", ([side]) => side), textColumn("Route", ([, each]) => wayOf(each)), ofRoute(COLUMNS.hours), ofRoute(COLUMNS.distance),
    ])],
    drawing: {
      named: [old, now].flatMap((each) => (each ? [...endsOf(each), ...each.stops] : [])),
      strokes: changeStrokes(...[old, now].map((each) => each?.legs.map(endsOf) ?? []), [OLD, NEW].map((side) => side.toLowerCase())),
    },
  };
}

function relationChanges(from, to) {
  const [old, now] = [before, plan].map((each) => each.relation.get(pairKey(from, to)));
  const rows = ["trains", "tracks", "cars"].map((name) => ({ name, old: old?.[name] ?? 0, now: now?.[name] ?? 0 }));
  const rides = (commodity) => Boolean(commodity?.legs.some((leg) => leg === old || leg === now));
  return [
    editsOf("relation", from, to), table("What changes", rows, [nameColumn("Amount"), ...comparedColumns()]),
    routeChanges(changed.routes.filter((pair) => rides(pair.old) !== rides(pair.now))),
  ];
}
