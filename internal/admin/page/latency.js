import { $, element } from "./dom.js";

const percentiles = [["p50", "p50"], ["p99", "p99"], ["p999", "p99.9"]];
const stages = { read_to_write: "read to write", ring_wait: "ring wait", match: "match" };
const plot = { left: 52, top: 8, bottom: 118 };
const shortestMillis = 30_000, longestMillis = 120_000, gapMillis = 5000;

function duration(nanos) {
  const [unit, size] = [["s", 1e9], ["ms", 1e6], ["µs", 1e3]].find(([, size]) => nanos >= size) ?? ["ns", 1];
  return `${Number((nanos / size).toPrecision(3))} ${unit}`;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A line breaks where nothing was measured, or nobody was watching.
function trace(samples, key, x, y) {
  return samples.map((sample, i) => {
    if (!sample.count) return "";
    const before = samples[i - 1], point = `${x(sample.unix_ms).toFixed(1)} ${y(sample[key]).toFixed(1)}`;
    return before?.count && sample.unix_ms - before.unix_ms < gapMillis ? `L${point}` : `M${point}h0`;
  }).join("");
}

function chart(all, end, span, width) {
  const samples = all.filter(sample => end - sample.unix_ms <= span), busy = samples.filter(sample => sample.count);
  const decade = nanos => Math.log10(Math.max(nanos, 10));
  const low = busy.length ? Math.floor(Math.min(...busy.map(s => decade(s.p50_ns)))) : 3;
  const high = Math.max(low + 1, ...busy.map(s => Math.ceil(decade(s.p999_ns))));
  const right = width - 4;
  const x = millis => right - (end - millis) / span * (right - plot.left);
  const y = nanos => plot.bottom - (decade(nanos) - low) / (high - low) * (plot.bottom - plot.top);

  const svg = shape("svg", { role: "img", "aria-label": "Latency percentiles over time" });
  for (let power = low; power <= high; power++) {
    const at = y(10 ** power);
    svg.append(shape("line", { x1: plot.left, x2: right, y1: at, y2: at }),
      shape("text", { x: plot.left - 8, y: at + 4, "text-anchor": "end" }, duration(10 ** power)));
  }
  for (const [ago, anchor] of [[span, "start"], [span / 2, "middle"], [0, "end"]]) {
    svg.append(shape("text", { x: x(end - ago), y: plot.bottom + 16, "text-anchor": anchor }, ago ? `${ago / 1000} s ago` : "now"));
  }
  svg.append(...percentiles.map(([name]) => shape("path", { class: name, d: trace(samples, `${name}_ns`, x, y) })));
  return svg;
}

function caption({ cpu, thread, stage, samples }) {
  const last = samples.at(-1);
  return element("figcaption", "",
    element("h3", "", cpu < 0 ? "Any CPU" : `CPU ${cpu}`), element("span", "quiet", `${thread} · ${stages[stage] ?? stage}`),
    ...percentiles.map(([name, label]) => element("span", name, `${label} ${last.count ? duration(last[`${name}_ns`]) : "–"}`)));
}

export function drawLatency(series) {
  const charts = $("#charts");
  if (!series.length) return charts.replaceChildren(element("p", "quiet", "No request has been timed yet."));
  const end = series[0].samples.at(-1).unix_ms, age = Math.max(...series.map(s => end - s.samples[0].unix_ms));
  const span = Math.min(Math.max(Math.ceil(age / shortestMillis), 1) * shortestMillis, longestMillis);
  charts.replaceChildren(...series.map(s => element("figure", "", caption(s), chart(s.samples, end, span, charts.clientWidth))));
}
