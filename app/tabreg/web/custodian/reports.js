// The owner's releases, each with its checking report and the population that it is of.

import { get, send } from "../shared/api.js";
import { actions, button, form, idInput } from "../shared/controls.js";
import { announce, folded, h, hint } from "../shared/dom.js";
import { Output } from "../shared/output.js";
import { save } from "../shared/request.js";
import { longTable, textColumn } from "../shared/table.js";
import { confirmed } from "./confirm.js";

const RELEASES = "v1/custodian/releases";
const releasePath = (name, ...steps) => [RELEASES, encodeURIComponent(name), ...steps].join("/");

export function reportButtons(name) {
  const output = new Output();
  const download = (accept, ending) => () => output.load("Fetching the report…", async (calling) =>
    save(`${name}-report.${ending}`, await get(releasePath(name, "report"), { ...calling, accept })));
  return [
    actions(
      button("Checking report", download("text/html", "html"), { "aria-label": `Checking report of ${name}` }),
      button("As JSON", download("application/json", "json"), { "aria-label": `Report of ${name} as JSON` })),
    output.node,
  ];
}

/** `path` is where it is put, and `onNamed` is then given it. */
export function populationForm(subject, path, onNamed) {
  const output = new Output();
  const name = idInput("");
  name.setAttribute("aria-label", `Population of ${subject}`);
  const put = () => output.load("Naming…", async () => {
    await send({ method: "PUT", path, json: { population: name.value } });
    announce(`The population of ${subject} is named.`);
    onNamed(name.value);
  });
  return [form(put, actions(name, h("button", {}, "Name it"))), output.node];
}

export const POPULATION_HELP =
  "A population names who the records are of, such as north-2026. " +
  "Datasets with different ones are taken to share no one, on your word.";

function withdrawButton({ name }, onWithdrawn) {
  const output = new Output();
  async function withdraw() {
    const effect = "It is never served again, and its name cannot be reused. Copies that were downloaded still exist.";
    if (!(await confirmed(`Withdraw ${name}?`, "Withdraw", h("p", {}, effect)))) return;
    output.load("Withdrawing…", async () => {
      await send({ method: "DELETE", path: releasePath(name) });
      announce(`${name} is withdrawn.`);
      onWithdrawn();
    });
  }
  return [button("Withdraw…", withdraw, { "aria-label": `Withdraw ${name}` }), output.node];
}

export function ownReleases() {
  const listed = new Output();
  const population = (release) =>
    release.population ?? populationForm(release.name, releasePath(release.name, "population"), list);
  const columns = [
    textColumn("Release", (release) => release.name),
    textColumn("Dataset", (release) => release.dataset),
    textColumn("Population", population),
    textColumn("Report", (release) => reportButtons(release.name)),
    textColumn("Withdrawal", (release) => (release.withdrawn_at ? "Withdrawn" : withdrawButton(release, list))),
  ];
  const list = () => listed.load("Listing your releases…", async (calling) => {
    const releases = await get(RELEASES, calling);
    if (!releases.length) return hint("You have published nothing yet.");
    return [
      hint(POPULATION_HELP, " Once named, it cannot be changed."),
      longTable("Your releases", releases, columns, (release) => `${release.name} ${release.dataset}`),
    ];
  });
  const node = folded("Your releases and their checking reports", listed.node);
  node.className = "own";
  node.addEventListener("toggle", () => node.open && list());
  return node;
}
