// Numbers as text, and the only ways in which the plan's data becomes part of the page.

const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1c2733", BLUE = "#1f5f9e", ORANGE = "#e8730c", RED = "#c0362c", GREEN = "#1a8a4a", SOFT = "#5b6877";

const byId = (id) => document.getElementById(id);
const sum = (list, amount) => list.reduce((total, each) => total + amount(each), 0);
const greatest = (list, amount) => list.reduce((high, each) => Math.max(high, amount(each)), -Infinity);
const descending = (list, amount) => [...list].sort((one, other) => amount(other) - amount(one));
const collator = new Intl.Collator("en", { numeric: true });
const alphabetical = (list, name = (each) => each.name) => [...list].sort((one, other) => collator.compare(name(one), name(other)));
const unique = (list) => [...new Set(list)];

const formats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en-US", { maximumFractionDigits: digits }));
const number = (value, digits = 0) => formats[digits].format(value);
// Whole units, or four digits where the unit is so large that they would show little.
const money = (value) => (value && Math.abs(value) < 100 ? String(Number(value.toPrecision(4))) : number(value));
const percent = (share, digits = 0) => `${number(100 * share, digits)}%`;
const amount = (value) => number(value, Math.abs(value) < 10 ? 2 : 1);
const counted = (value, noun, plural = `${noun}s`) => `${amount(value)} ${value === 1 ? noun : plural}`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const arrowed = (names) => names.join(" → ");

// Strings become text nodes, never markup. Lists are flattened, and what is false or null is left out.
function fill(node, children) {
  for (const child of [children].flat(Infinity)) if (child) node.append(child);
  return node;
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  return fill(node, children);
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

function replaceContent(id, ...children) {
  byId(id).replaceChildren();
  return fill(byId(id), children);
}

// Each view has an address such as #yard/Bonn, so Back, bookmarks and links in a mail all work.
const address = (...words) => `#${words.map((word) => encodeURIComponent(String(word).toWellFormed?.() ?? word)).join("/")}`;
const link = (text, ...words) => Object.assign(element("a", "", text), { href: address(...words) });
const yardLink = (name) => link(name, "yard", name);
const relationLink = ({ from, to }, text = arrowed([from, to])) => link(text, "relation", from, to);
const commodityLink = ({ name }) => link(name, "commodity", name);
const separated = (items, separator) => items.flatMap((item, at) => (at ? [separator, item] : [item]));
const withId = (id, node) => node && Object.assign(node, { id });
