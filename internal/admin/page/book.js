import { $, cell, count, get, row, setBadge } from "./dom.js";

const levels = 10;
const clock = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 });

// The chosen symbol lives in the address, so that it can be bookmarked.
export const addressOf = ({ symbol, market }) => `#${new URLSearchParams({ symbol, market })}`;

function ladderRows(side, buying, largest) {
  return Array.from({ length: levels }, (_, i) => {
    const level = side.levels[i];
    if (!level) return row(cell(""), cell(""), cell(""));
    const atLeast = side.cut && i === side.levels.length - 1 ? "≥ " : "";
    const size = cell(atLeast + count(level.size), buying ? "bid" : "offer");
    size.style.setProperty("--share", `${100 * level.size / largest}%`);
    return buying ? row(size, cell(level.price, "buy"), cell("")) : row(cell(""), cell(level.price, "sell"), size);
  });
}

function spreadRow(bid, offer) {
  const width = bid && offer && (offer.price - bid.price).toFixed(4).replace(/0{1,2}$/, "");
  const middle = cell(width ? `spread ${width}` : bid ? "no offers" : offer ? "no bids" : "nothing is displayed");
  middle.colSpan = 3;
  return Object.assign(row(middle), { className: "spread" });
}

function draw(book) {
  const { bids, offers } = book;
  document.title = `${book.symbol} · curb`;
  $("#symbol").textContent = book.symbol;
  $("#listing").textContent = `${book.market} · ${book.rules}`;
  setBadge($("#state"), book.state, book.state === "open" ? "good" : "bad");

  const largest = Math.max(...[...bids.levels, ...offers.levels].map(level => level.size));
  $("#ladder tbody").replaceChildren(
    ...ladderRows(offers, false, largest).reverse(), spreadRow(bids.levels[0], offers.levels[0]), ...ladderRows(bids, true, largest));
  const trades = book.trades.slice(0, 2 * levels + 1).map(t => row(
    cell(clock.format(new Date(t.time)), "text quiet"), cell(t.taker, `text ${t.taker}`), cell(count(t.size)), cell(t.price)));
  $("#trades tbody").replaceChildren(...trades.length ? trades : [row(cell("no recent trades", "text quiet"))]);

  const away = level => level ? `${count(level.size)} @ ${level.price}` : "none";
  $("#note").textContent = `Away bid ${away(bids.away)} · away offer ${away(offers.away)} · last sale ${book.last_sale ?? "none"}` +
    (bids.cut || offers.cut ? " · too many orders to count here: use curb ctl book --whole" : "");
}

function drawFailure(cause) {
  $("#symbol").textContent = "Book";
  $("#state").hidden = true;
  for (const part of ["#listing", "#ladder tbody", "#trades tbody"]) $(part).replaceChildren();
  $("#note").textContent = cause;
}

export async function refreshBook() {
  let asked = location.hash;
  try {
    if (!asked) {
      const [first] = (await get("symbols", { limit: 1 })).symbols;
      if (!first) return drawFailure("No symbol is listed.");
      if (!location.hash) history.replaceState(null, "", addressOf(first));
      asked = location.hash;
    }
    const book = await get("book", { ...Object.fromEntries(new URLSearchParams(asked.slice(1))), levels });
    if (asked === location.hash) draw(book);
  } catch (error) {
    if (asked === location.hash) drawFailure(error.message);
  }
}
