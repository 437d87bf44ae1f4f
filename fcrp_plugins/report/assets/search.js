// Finding a yard, a relation, a commodity or a resource by a name as people type it.

// Some letters have no accent to take off, and are spelt out.
const SPELT_OUT = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", ς: "σ" };

// A name without case, accents, spaces or punctuation; then also with "oe" as "o", so that Koeln finds Köln.
function spellings(text) {
  const letters = text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "").replace(/[^\0-~]/gu, (letter) => SPELT_OUT[letter] ?? letter);
  return [text.normalize("NFC"), letters, letters.replace(/([aou])e|(a)a/g, "$1$2")];
}

let searchIndex;
function buildIndex() {
  const everywhere = (kind) => (before ? paired(before[kind], plan[kind]).map(({ any }) => any) : [...plan[kind].values()]);
  const entries = (kind, words) => everywhere(kind).map((item) => ({ kind, item, words: words(item), spellings: spellings(arrowed(words(item))) }));
  return [...["yard", "commodity", "resource"].flatMap((kind) => entries(kind, (item) => [item.name])), ...entries("relation", endsOf)];
}

function searchView(query = "") {
  const typed = spellings(query.trim());
  searchIndex ??= buildIndex();
  const matching = (test) => searchIndex.filter((entry) => typed.some((spelling, at) => spelling && test(entry.spellings[at], spelling, at)));
  // Of names that differ only in their spelling, the one nearest to what was typed is meant.
  const exact = typed.map((_, level) => matching((name, spelling, at) => at === level && name === spelling)).find((list) => list.length);
  let found = exact ?? matching((name, spelling) => name.includes(spelling));
  // A part of a yard's name is part of all its relations' names too, and of the lines that are named after it.
  if (!exact && found.some(({ kind }) => kind === "yard")) found = found.filter(({ kind, item }) => kind !== "relation" && !item.line);
  if (found.length === 1) return VIEWS[found[0].kind](...found[0].words);
  const ofKind = (kind) => found.filter((entry) => entry.kind === kind).map((entry) => entry.item);
  return {
    lead: heading(found.length ? counted(found.length, "match", "matches") : "No match", `for “${query.trim()}”`),
    content: [
      yardTable("Yards", ofKind("yard")), relationTable("Relations", ofKind("relation")),
      limitTable("Resources", "Resource", ofKind("resource")), commodityTable("Commodities", ofKind("commodity")),
    ],
    drawing: { named: ofKind("yard").map((yard) => yard.name) },
  };
}
