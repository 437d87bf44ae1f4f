// The plan's data, and the only ways in which it becomes part of the page.

const data = JSON.parse(document.getElementById("data").textContent);
const { stations, trains, commodities, overlay } = data;
const BLUE = "#1f5f9e", ORANGE = "#e8730c", RED = "#c0362c", GREEN = "#1a8a4a", SOFT = "#62707f";
const MOST_ROWS = 300;

const byId = (id) => document.getElementById(id);
const indices = (list) => list.map((_, index) => index);
const sum = (list) => list.reduce((total, value) => total + value, 0);
const formats = [0, 1, 2].map((digits) => new Intl.NumberFormat("en-US", { maximumFractionDigits: digits }));
const number = (value, digits = 0) => formats[digits].format(value);
const money = (value) => (value && value < 100 ? String(Number(value.toPrecision(4))) : number(value));
const percent = (share, digits = 0) => `${number(100 * share, digits)}%`;

// A name without accents and case, for the search. Some letters have no accent to take off, and are spelt out.
const SPELT_OUT = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", ς: "σ" };
const plain = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[^\0-~]/gu, (letter) => SPELT_OUT[letter] ?? letter);

// Plotly reads some tags in its labels, and fills in %{...}.
const forPlot = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

// Strings become text nodes, never markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function table(header, items, toCells, whole = "plan.xlsx") {
  const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
  const rows = items.slice(0, MOST_ROWS).map((item) => row("td", toCells(item)));
  const rest = items.length - rows.length;
  const note = rest ? [element("p", "note", `And ${number(rest)} more: see ${whole}.`)] : [];
  return element("div", "", element("table", "", row("th", header), ...rows), ...note);
}

function plot(id, traces, layout, config = { displayModeBar: false }) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT };
  return Plotly.newPlot(id, traces, { font, showlegend: false, ...layout }, { responsive: true, ...config });
}

// How much of each limit a station uses: [name, used, allowed or null].
const limitsOf = (station) =>
  Object.entries(stations.limits).map(([name, [used, allowed]]) => [name, used[station], allowed[station]]);
const isFull = ([name, used, allowed]) =>
  allowed !== null && used > 0 && (name === "max_cars" ? used > allowed - 1 && used >= 0.95 * allowed : used + 1 > allowed);
