// The plans as objects that point to each other. Stations go by name, so two plans can be compared.

const pairKey = (one, other) => JSON.stringify([one, other]);
const keyed = (list, key = (each) => each.name) => new Map(list.map((each) => [key(each), each]));
const endsOf = ({ from, to }) => [from, to];
const byEnds = (list) => keyed(list, ({ from, to }) => pairKey(from, to));

// The data holds each table column by column, which is shorter.
function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, at) => Object.fromEntries(names.map((name) => [name, columns[name][at]])));
}

function linked(plan) {
  const yards = rowsOf(plan.stations).map((row) => ({ ...row, departures: [], arrivals: [], commodities: [], sorting: [], limits: [] }));
  const relations = rowsOf(plan.relations).map((row) => {
    const relation = { ...row, from: yards[row.tail].name, to: yards[row.head].name, fill: row.load / row.trains, riders: [], sorting: [], lines: [] };
    yards[row.tail].departures.push(relation);
    yards[row.head].arrivals.push(relation);
    return relation;
  });
  const reasons = new Map(plan.unrouted);
  const commodities = rowsOf(plan.commodities).map((row, at) => {
    const legs = row.legs.map((leg) => relations[leg]), from = yards[row.origin].name, isRouted = !reasons.has(at);
    const commodity = {
      ...row, legs, from, to: yards[row.destination].name, isRouted, reason: reasons.get(at) ?? "Run fcrp explain for the reason.",
      stops: isRouted ? [from, ...legs.map((leg) => leg.to)] : [], hours: sum(legs, (leg) => leg.hours), distance: sum(legs, (leg) => leg.distance),
    };
    for (const leg of legs) leg.riders.push(commodity);
    for (const stop of unique([row.origin, ...legs.map((leg) => leg.head), row.destination])) yards[stop].commodities.push(commodity);
    return commodity;
  });
  for (const relation of relations) {
    const cars = new Map();
    for (const rider of relation.riders) cars.set(rider.to, (cars.get(rider.to) ?? 0) + rider.cars);
    relation.sorting = alphabetical([...cars.keys()], String).map((destination) => ({ destination, relation, cars: cars.get(destination) }));
    yards[relation.tail].sorting.push(...relation.sorting);
  }
  const limits = rowsOf(plan.limits);
  const yard = keyed(yards);
  for (const limit of limits) if (!limit.isResource) yard.get(limit.name).limits.push(limit);
  const resources = limits.filter((limit) => limit.isResource), resource = keyed(resources);
  resources.forEach((resource, at) => {
    resource.relations = plan.members[at].relations.map(([row, use]) => ({ ...relations[row], use }));
    resource.yards = plan.members[at].stations.map(([row, use]) => ({ name: yards[row].name, use }));
  });
  const lines = rowsOf(plan.lines).map((row) => {
    const line = { ...row, relations: row.relations.map((relation) => relations[relation]), limits: row.resources.map((name) => resource.get(name)) };
    for (const relation of line.relations) relation.lines.push(line);
    for (const limit of line.limits) limit.line = line;
    return line;
  });
  return {
    ...plan, yards, relations, commodities, limits, resources, lines, yard, resource,
    relation: byEnds(relations), line: byEnds(lines), commodity: keyed(commodities),
    fullRelations: plan.fullRelations.map((at) => relations[at]),
    unrouted: plan.unrouted.map(([at]) => commodities[at]), detours: plan.detours.map((at) => commodities[at]),
  };
}

const plan = linked(data.plan), before = data.before && linked(data.before), { overlay } = data;
const carsOn = (relations) => sum(relations, (each) => each.cars);
const trainsOn = (relations) => sum(relations, (each) => each.trains);
const isFull = (owner) => owner.limits.some((limit) => limit.isFull);
