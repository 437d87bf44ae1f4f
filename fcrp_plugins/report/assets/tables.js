// Tables that show their number of rows, sort on a click, and print whole.

const ROWS_AT_ONCE = 2500; // more would delay the page, so they follow as the reader scrolls or prints
const PHONE_COLUMNS = 5; // text takes two; on a phone, a wider table has each row on a few lines
const MOST_UNSCROLLED = 14;
const unfinished = new Set();
const finishTables = () => unfinished.forEach((addRows) => addRows(Infinity));

// A column has a title, the value to sort by, and what it shows for an item.
const textColumn = (title, value, show = value) => ({ title, value, show });
const numberColumn = (title, value, format = amount) => ({
  title, value, isNumber: true, show: (item) => (value(item) === null ? "" : format(value(item), item)),
});

function bar(share) {
  const filled = element("i");
  filled.style.width = `${100 * Math.max(0, Math.min(1, share))}%`;
  return element("span", "bar", filled);
}
const shareColumn = (title, value, isMarked = () => false) =>
  numberColumn(title, value, (share, item) => element("span", isMarked(item) ? "full" : "", percent(share), bar(share)));

function card(title, count, note, ...content) {
  const heading = element("h3", "", title, count !== null && element("small", "", counted(count, "row")));
  return element("section", "card", heading, note && element("p", "note", note), content);
}

// Without items, the card says `empty`, or is left out if there is nothing to say. `scroll` keeps it short on a screen.
function table(title, items, columns, { note, empty, total, scroll } = {}) {
  if (!items.length) return empty && card(title, 0, empty);
  columns = columns.filter(Boolean);
  const body = element("tbody"), end = element("div");
  const cell = (column, item) => {
    const node = element("td", column.isNumber ? "number" : "", column.show(item));
    // Only a word too long for any column may break anywhere, or else tables would break ordinary names too.
    if (/\S{24}/.test(node.textContent)) node.classList.add("long");
    node.dataset.title = column.title;
    return node;
  };
  const row = (item) => element("tr", "", columns.map((column) => cell(column, item)));

  function addRows(count = ROWS_AT_ONCE) {
    fill(body, items.slice(body.children.length, body.children.length + count).map(row));
    unfinished[body.children.length < items.length ? "add" : "delete"](addRows);
  }

  function sortBy(column, title) {
    const order = title.ariaSort ? title.ariaSort === "descending" : !column.isNumber;
    items = column.isNumber ? descending(items, (item) => column.value(item) ?? -Number.MAX_VALUE) : alphabetical(items, column.value).reverse();
    if (order) items.reverse();
    for (const each of titles) each.ariaSort = each !== title ? null : order ? "ascending" : "descending";
    body.replaceChildren();
    addRows();
  }

  const titles = columns.map((column) => {
    const title = element("th", column.isNumber ? "number" : "", column.title);
    title.addEventListener("click", () => sortBy(column, title));
    return title;
  });
  addRows();
  if (items.length > ROWS_AT_ONCE) new IntersectionObserver(([seen]) => seen.isIntersecting && addRows(), { rootMargin: "600px" }).observe(end);
  const whole = element("table", sum(columns, (column) => (column.isNumber ? 1 : 2)) > PHONE_COLUMNS ? "wide" : "",
    element("thead", "", element("tr", "", titles)), body, total && element("tfoot", "", row(total)));
  return card(title, items.length, note, element("div", scroll && items.length > MOST_UNSCROLLED ? "scroll" : "", whole, end));
}

const routeText = (commodity) => (commodity.isRouted ? arrowed(commodity.stops) : `${arrowed(endsOf(commodity))}, unrouted`);
const useText = ({ use, max }) => amount(use) + (max === null ? "" : ` of ${amount(max)}`);
const limitLink = ({ name, isResource }) => link(name, isResource ? "resource" : "yard", name);
const limitUse = (limit) => element("span", limit.isFull ? "full" : "", useText(limit), limit.max !== null && bar(limit.use / (limit.max || 1e-9)));
const hasHours = plan.relations.some((relation) => relation.hours), hasFill = plan.relations.some((relation) => relation.load);

const COLUMNS = {
  yard: textColumn("Yard", (each) => each.name, (each) => yardLink(each.name)),
  relation: textColumn("Relation", (each) => arrowed(endsOf(each)), (each) => relationLink(each)),
  commodity: textColumn("Commodity", (each) => each.name, commodityLink),
  route: textColumn("Route", routeText),
  trains: numberColumn("Trains", (each) => each.trains),
  cars: numberColumn("Cars", (each) => each.cars),
  fill: hasFill && shareColumn("Fill", (each) => each.fill),
  hours: hasHours && numberColumn("Hours", (each) => each.hours, (hours) => hours.toFixed(1)),
  distance: plan.hasDistances && numberColumn("Distance", (each) => each.distance),
  counts: textColumn("Counts", (limit) => capital(limit.counts)),
  use: numberColumn("Use", (limit) => (limit.max === null ? 0 : limit.use / (limit.max || 1e-9)), (_, limit) => limitUse(limit)),
};

const relationTable = (title, relations, options) =>
  table(title, relations, [COLUMNS.relation, COLUMNS.trains, COLUMNS.cars, COLUMNS.fill, COLUMNS.hours, COLUMNS.distance], options);
const commodityTable = (title, commodities, options) => table(title, commodities, [COLUMNS.commodity, COLUMNS.cars, COLUMNS.route], options);
const limitTable = (title, subject, limits, options) =>
  table(title, limits, [
    textColumn(subject, (limit) => limit.name, limitLink), COLUMNS.counts, COLUMNS.use,
    limits.some((limit) => limit.cost) && numberColumn("Cost of the excess", (limit) => limit.cost || null, money),
  ], options);
