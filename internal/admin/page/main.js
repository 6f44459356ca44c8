import { $, cell, count, element, get, row, setBadge } from "./dom.js";
import { refreshBook } from "./book.js";
import { drawLatency } from "./latency.js";
import "./search.js";

const maxSessions = 200;
let before;

function drawStatus(now) {
  const seconds = before ? now.uptime_seconds - before.uptime_seconds : 0;
  const rate = key => seconds > 0 && now[key] >= before[key] ? count((now[key] - before[key]) / seconds) : "–";
  const totals = [
    ["Requests/s", rate("requests")],
    ["Fills/s", rate("fills")],
    ["Open orders", count(now.open_orders)],
    ["Rejects", count(now.rejects.reduce((sum, r) => sum + r.count, 0))],
    ["Symbols", count(now.symbols)],
  ];
  $("#totals").replaceChildren(...totals.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
  $("#about").textContent = `gateway ${now.gateway} · durability ${now.durability}`;
  setBadge($("#health"), now.accepting ? "live" : "not accepting", now.accepting ? "good" : "bad");
  before = now;
}

function drawSessions({ total, sessions }) {
  const tones = { trading: "good", reading: "good", throttled: "bad" };
  $("#shown").textContent = sessions.length < total ? `${sessions.length} of ${count(total)}, connected first` : "";
  $("#sessions tbody").replaceChildren(...sessions.map(s => row(
    ...[s.user, s.market, s.firms.join(" "), element("span", `badge ${tones[s.state] ?? ""}`, s.state)].map(text => cell(text, "text")),
    ...[s.connections, s.received, s.sent, s.backlog].map(n => cell(count(n))))));
}

async function refreshVenue() {
  try {
    await Promise.all([
      get("status").then(drawStatus), get("sessions", { limit: maxSessions }).then(drawSessions), get("latency").then(drawLatency),
    ]);
    document.body.classList.remove("stale");
  } catch {
    setBadge($("#health"), "no answer", "bad");
    document.body.classList.add("stale");
  }
}

// One round at a time, and none from a hidden tab: each costs the venue a little.
async function repeat(refresh, millis) {
  for (;;) {
    await Promise.all([document.hidden || refresh(), new Promise(done => setTimeout(done, millis))]);
  }
}

repeat(refreshVenue, 1000);
repeat(refreshBook, 500);
addEventListener("hashchange", refreshBook);
