// The views of one commodity, relation, line or resource. Each gives nothing for a name that the plans lack.

const facts = (...list) => list.filter(Boolean).join(" · ");
const between = (from, to) => [yardLink(from), " → ", yardLink(to)];
const lengthFacts = ({ hours, distance }) => [hasHours && counted(hours, "hour"), plan.hasDistances && `distance ${amount(distance)}`];
const routeStroke = (relations, name) => ({ name, color: ORANGE, pairs: relations.map(endsOf) });

function commodityView(name) {
  const commodity = plan.commodity.get(name), changes = before && commodityChanges(name);
  if (!commodity) return before?.commodity.has(name) && { lead: heading(name, "This commodity no longer exists."), ...changes };
  const { isRouted, legs, detour } = commodity;
  const way = isRouted ? [...lengthFacts(commodity), detour > 1.005 && `${detour.toFixed(2)} times the shortest`] : ["unrouted"];
  return {
    lead: heading(name, [between(...endsOf(commodity)), " · ", facts(counted(commodity.cars, "car"), ...way)]),
    content: [changes?.content, isRouted ? relationTable("Its trains", legs) : card("Why it has no route", null, null, commodity.reason)],
    drawing: changes?.drawing ?? {
      named: [...endsOf(commodity), ...commodity.stops], strokes: [isRouted ? routeStroke(legs, "route") : { ...routeStroke([commodity], "no route"), isDashed: true }],
    },
  };
}

function relationView(from, to) {
  if (![from, to].every((name) => places.has(name))) return null;
  const relation = plan.relation.get(pairKey(from, to)), opposite = plan.relation.get(pairKey(to, from)), changes = before && relationChanges(from, to);
  const drawing = { named: [from, to], strokes: [{ ...routeStroke([{ from, to }]), isDashed: !relation }] };
  if (!relation) return { lead: heading(between(from, to), "No train runs on this relation."), content: changes, drawing };
  const { trains, tracks, cars, fill, lines } = relation;
  if (lines.length) drawing.strokes.unshift({ name: "its way over the lines", layer: "lines", color: BLUE, pairs: lines.map(endsOf) });
  return {
    lead: heading(between(from, to),
      facts(counted(trains, "train"), counted(tracks, "track"), counted(cars, "car"), hasFill && `${percent(fill)} full`, ...lengthFacts(relation)),
      opposite && element("span", "screen-only", relationLink(opposite, "See the opposite direction"))),
    content: [
      changes,
      table("Destinations sorted onto it", byCars(relation.sorting), [
        textColumn("Destination", (entry) => entry.destination, (entry) => yardLink(entry.destination)), COLUMNS.cars,
      ], { empty: "It runs empty, for balance." }),
      commodityTable("Commodities", byCars(relation.riders)), lineTable("Lines that it runs over", lines),
    ],
    drawing,
  };
}

function lineView(from, to) {
  const line = plan.line.get(pairKey(from, to));
  return line && {
    lead: heading(`Line ${arrowed([from, to])}`, facts(counted(line.trains, "train"), counted(line.cars, "car"))),
    content: [
      before && line.limits.map((limit) => resourceChanges(limit.name)), limitTable("Capacity", "Resource", line.limits),
      relationTable("Relations that run over it", byCars(line.relations), { empty: "No train runs over it." }),
    ],
    drawing: { layer: "lines", named: [from, to], strokes: [{ ...routeStroke([line]), layer: "lines", width: 5 }] },
  };
}

function resourceView(name) {
  const resource = plan.resource.get(name);
  if (!resource) return before?.resource.has(name) && { lead: heading(name, "This resource no longer exists."), content: resourceChanges(name) };
  if (resource.line) return lineView(...endsOf(resource.line));
  const { relations, yards, counts, cost } = resource, use = numberColumn("Use", (member) => member.use), byUse = (list) => descending(list, use.value);
  return {
    lead: heading(name, [`Counts ${counts} · `, limitUse(resource), cost > 0 && ` · the excess costs ${money(cost)}`]),
    content: [
      before && resourceChanges(name),
      table("Relations that use it", byUse(relations), [COLUMNS.relation, COLUMNS.trains, COLUMNS.cars, use], { empty: !yards.length && "Nothing uses it." }),
      table("Yards that use it", byUse(yards), [COLUMNS.yard, use]),
    ],
    drawing: { named: yards.map((yard) => yard.name), strokes: [routeStroke(relations, "relations that use it")] },
  };
}
