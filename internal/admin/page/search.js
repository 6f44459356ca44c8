import { $, count, element, get } from "./dom.js";
import { addressOf } from "./book.js";

const input = $("#search"), list = $("#matches");
let matches = [], chosen = 0, latest;

function show(open) {
  list.hidden = !open;
  input.setAttribute("aria-expanded", open);
}

function highlight(index) {
  chosen = index;
  matches.forEach((_, i) => list.children[i].setAttribute("aria-selected", i === chosen));
  input.setAttribute("aria-activedescendant", `match-${chosen}`);
}

function choose(listing) {
  location.hash = addressOf(listing);
  input.value = "";
  input.blur();
}

function option(listing, i) {
  const item = element("li", "", element("span", "", listing.symbol), element("span", "quiet", listing.market));
  // A click would come after the blur that closes the list.
  item.addEventListener("mousedown", event => { event.preventDefault(); choose(listing); });
  return Object.assign(item, { id: `match-${i}`, role: "option" });
}

async function search() {
  const mine = latest = get("symbols", { q: input.value, limit: 12 }).catch(() => ({ total: 0, symbols: [] }));
  const { total, symbols } = await mine;
  if (mine !== latest) return;
  matches = symbols;
  list.replaceChildren(...matches.map(option));
  if (total === 0 || total > matches.length) {
    list.append(element("li", "quiet", total ? `${count(total - matches.length)} more` : "no match"));
  }
  highlight(0);
  show(document.activeElement === input);
}

input.addEventListener("input", search);
input.addEventListener("focus", search);
input.addEventListener("blur", () => show(false));
input.addEventListener("keydown", async event => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && matches.length) {
    event.preventDefault();
    highlight((chosen + step + matches.length) % matches.length);
  } else if (event.key === "Enter") {
    await latest; // the matches of what was typed, not of what came before
    if (matches.length) choose(matches[chosen]);
  } else if (event.key === "Escape") {
    input.blur();
  }
});
