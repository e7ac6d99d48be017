// Asks for the key, and shows the view that the address names.

import { forgetFits } from "./analyst/comparison.js";
import { tableView } from "./analyst/published.js";
import { releasesView } from "./analyst/releases.js";
import { publishView } from "./custodian/datasets.js";
import { currentAddress } from "./shared/address.js";
import { get, session } from "./shared/api.js";
import { field, form, submit } from "./shared/controls.js";
import { h } from "./shared/dom.js";
import { problemBox } from "./shared/messages.js";

const main = document.querySelector("main");
const nav = document.querySelector("nav");
const forget = document.querySelector("#forget");
const role = document.documentElement.dataset.role;

// Views that hold a user's unfinished work outlive a visit to another.
const kept = new Map();
const keeping = (view) => () => kept.get(view) ?? kept.set(view, view()).get(view);
const VIEWS = { "#releases": releasesView, "#table": keeping(tableView), "#publish": keeping(publishView) };

// The key and the promise of its role. If the role cannot be had, every task is offered and refuses for itself.
let known = {};

function roleOfKey() {
  if (known.key !== session.key) known = { key: session.key, role: get("v1/key").then((key) => key.role, () => null) };
  return known.role;
}

async function show() {
  if (!session.key) return signOut();
  const keyRole = await roleOfKey();
  if (!session.key) return;
  nav.hidden = forget.hidden = false;
  const mayPublish = !keyRole || keyRole === "custodian";
  for (const link of nav.children) link.hidden = link.dataset.half === "custodian" && !mayPublish;
  const { task, name } = currentAddress();
  const offered = [...nav.children].filter((link) => !link.hidden);
  // A custodians' server has nothing else to show, and its view says which key it needs.
  const links = offered.length ? offered : [...nav.children];
  const current = links.find((link) => link.hash === task) ?? links[0];
  for (const link of links) link.ariaCurrent = link === current ? "page" : null;
  document.title = `${name ?? current.textContent} · tabreg`;
  main.replaceChildren(VIEWS[current.hash](name));
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function askForKey(problem) {
  const key = h("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" });
  const enter = () => {
    session.key = key.value.trim();
    show();
  };
  document.title = "tabreg";
  main.replaceChildren(
    h("section", { class: "card welcome" },
      h("h1", {}, "Regression on data that may not be shared"),
      h("p", { class: "lead" }, "Custodians publish checked tables. Analysts get the fit that the rows would give."),
      problem && problemBox(problem),
      form(enter,
        field("Key", key, "From the service's operator. It is kept only until this tab closes."),
        submit("Continue"))));
  key.focus();
}

function signOut(problem) {
  session.key = null;
  known = {};
  kept.clear();
  forgetFits();
  nav.hidden = forget.hidden = true;
  askForKey(problem);
}

for (const link of [...nav.children]) if (role !== "all" && link.dataset.half !== role) link.remove();
session.onRefused = signOut;
forget.addEventListener("click", () => signOut());
addEventListener("hashchange", show);
// A file dropped beside its target would make the browser leave the page to open it.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
show();
