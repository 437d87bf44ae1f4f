// Showing the view that the address names, and printing it.

const VIEWS = {
  "": before ? comparison : overlay ? answerView : overview,
  plan: overview, yards: yardList, trains: trainList, lines: lineList, commodities: commodityList, sheets: yardSheets,
  yard: yardView, relation: relationView, line: lineView, commodity: commodityView, resource: resourceView,
  find: searchView, ...(overlay && { answer: answerView }),
};
const TABS = [
  ...(overlay ? [["", before ? "Changes" : "Answer"], ["plan", before ? NEW : "Plan"]] : [["", "Overview"]]),
  ["yards", "Yards"], ["trains", "Trains"], plan.lines.length > 0 && ["lines", "Lines"], ["commodities", "Commodities"], ["sheets", "Yard sheets"],
].filter(Boolean);
const TAB_OF_VIEW = { yard: "yards", relation: "trains", line: "lines", commodity: "commodities", answer: "" };

const scrolledTo = new Map();
let shown = null;

function wordsOf(hash) {
  try {
    return hash.slice(1).split("/").map(decodeURIComponent);
  } catch {
    return [hash];
  }
}

function show() {
  if (location.hash === shown) return;
  scrolledTo.set(shown, scrollY);
  shown = location.hash;
  unfinished.clear();
  const [kind, ...words] = wordsOf(shown);
  const view = (Object.hasOwn(VIEWS, kind) && VIEWS[kind](...words)) || { lead: heading("Not in this plan", words.join(", ")) };
  document.body.className = view.style ?? "";
  replaceContent("lead", view.lead);
  replaceContent("details", view.content);
  for (const tab of byId("tabs").children) tab.ariaCurrent = wordsOf(tab.hash)[0] === (TAB_OF_VIEW[kind] ?? kind) ? "page" : null;
  const query = (kind === "find" && words[0]) || "";
  if (byId("search").value !== query) byId("search").value = query; // setting it would break off a letter that is being composed
  showOnMap(view.drawing ?? {});
  scrollTo(0, scrolledTo.get(shown) ?? 0);
}

// All the letters of one search make one step for Back.
function go(hash, replace = false) {
  scrolledTo.delete(hash === "#" ? "" : hash);
  if (replace) location.replace(location.href.split("#")[0] + hash);
  else location.hash = hash;
  show();
}

function choose(hash) {
  const wasBelow = byId("lead").getBoundingClientRect().top < 0;
  go(hash);
  if (wasBelow && matchMedia("(max-width: 980px)").matches) byId("lead").scrollIntoView();
}

byId("title").textContent = document.title = data.title;
byId("subtitle").textContent = data.subtitle;
byId("map-note").textContent = data.mapNote;
replaceContent("tabs", TABS.map(([kind, title]) => link(title, kind)));
history.scrollRestoration = "manual";
listenToMap(choose);
show();

addEventListener("hashchange", show);
document.addEventListener("click", (event) => {
  const chosen = event.target.closest("a");
  if (!chosen || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  choose(chosen.getAttribute("href"));
});
byId("search").addEventListener("input", ({ target }) => go(target.value.trim() ? address("find", target.value) : "#", wordsOf(shown)[0] === "find"));
new ResizeObserver(() => {
  const { width, height } = byId("map-frame").getBoundingClientRect();
  if (!matchMedia("print").matches && (width !== map.width || height !== map.height)) showOnMap();
}).observe(byId("map-frame"));

byId("print").onclick = () => print();
addEventListener("beforeprint", () => {
  finishTables();
  showOnMap(map.drawing, PRINTED_SIZE);
});
addEventListener("afterprint", () => showOnMap());
document.body.dataset.ready = "yes";
