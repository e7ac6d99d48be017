// A place for an answer. It shows only the answer to the latest question, so nothing in it is ever stale.

import { Problem } from "./api.js";
import { button } from "./controls.js";
import { h, put } from "./dom.js";
import { problemBox } from "./messages.js";

export class Output {
  node = h("div", { class: "output", tabindex: -1 });
  #latest = new AbortController();

  /** Abandons any work under way, and shows `content` or nothing. */
  set(...content) {
    this.#latest.abort();
    this.#latest = new AbortController();
    this.#replace(content);
  }

  /** Shows what `work` gives, or why it failed. `work` is handed the options for `send`. */
  async load(doing, work) {
    const progress = h("progress", { "aria-label": doing });
    this.set(h("p", { class: "busy" }, doing, progress));
    const { signal } = this.#latest;
    const onProgress = (share) => (share < 1 ? (progress.value = share) : progress.removeAttribute("value"));
    let content;
    try {
      content = await work({ signal, onProgress });
    } catch (error) {
      if (!(error instanceof Problem || signal.aborted)) reportError(error);
      const passing = error instanceof Problem && !(error.status < 429);
      content = problemBox(error, passing ? button("Try again", () => this.load(doing, work)) : error.remedy);
    }
    if (!signal.aborted) this.#replace(content);
  }

  #replace(content) {
    const hadFocus = this.node.contains(document.activeElement);
    put(this.node, content);
    if (hadFocus) this.node.focus({ preventScroll: true });
  }
}

export function loaded(doing, work) {
  const output = new Output();
  output.load(doing, work);
  return output.node;
}
