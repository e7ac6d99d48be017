// Builds elements. A string is always a text node, never markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return put(element, children);
}

export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replaces an element's children. Lists are flattened, and null and false are left out. */
export function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

export const card = (title, ...children) => h("section", { class: "card" }, h("h2", {}, title), children);

/** The service's messages put the names of fields in backticks, which here become code. */
export const prose = (...children) => children.flat(Infinity).map((child) =>
  typeof child === "string" ? child.split(/`([^`]+)`/).map((part, i) => (i % 2 ? h("code", {}, part) : part)) : child);

export const hint = (...children) => h("p", { class: "hint" }, prose(children));

export const folded = (title, ...children) => h("details", {}, h("summary", {}, title), children);

/** Names with their values; a pair with no value is left out. */
export function facts(pairs) {
  const entry = ([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value));
  return h("dl", { class: "facts" }, pairs.filter(([, value]) => value).map(entry));
}

export function announce(text) {
  document.querySelector("#announcer").textContent = text;
}
