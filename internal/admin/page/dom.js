// Everything from the venue enters the page through these, and only as text.

export const $ = selector => document.querySelector(selector);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export const cell = (content, className = "") => element("td", className, content);
export const row = (...cells) => element("tr", "", ...cells);
export const count = n => Math.round(n).toLocaleString("en-US");

export function setBadge(node, text, tone) {
  if (node.textContent !== text) node.textContent = text; // or a screen reader repeats it
  node.className = `badge ${tone}`;
  node.hidden = false;
  return node;
}

export async function get(route, query = {}) {
  const response = await fetch(`/api/${route}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(5000) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
