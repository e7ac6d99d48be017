// Calls the service. A request is {method, path, query, json | file}, and request.js can show it as a command.

const STORED_AS = "tabreg-key";

function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // The browser forbids storage, so the key lasts until the page is reloaded.
  }
}

let key = stored((storage) => storage.getItem(STORED_AS));

export const session = {
  onRefused: null,
  get key() {
    return key;
  },
  set key(value) {
    key = value;
    stored((storage) => (value ? storage.setItem(STORED_AS, value) : storage.removeItem(STORED_AS)));
  },
};

/** A refusal, with the members of its problem document. A view may add a button, as `remedy`. */
export class Problem extends Error {
  constructor(members) {
    super(members.detail);
    Object.assign(this, members);
  }
}

export function addressOf({ path, query = [] }) {
  const address = new URL(path, document.baseURI);
  address.search = new URLSearchParams(query);
  return address.href;
}

export const get = (path, options) => send({ method: "GET", path }, options);

/** Gives the parsed answer, or its bytes if a type to `accept` is given. `onProgress` is told the share of a file sent. */
export async function send(request, options = {}) {
  const usedKey = key;
  const { status, response } = await exchange(request, options);
  if (status === 204) return null;
  if (status < 300) return options.accept ? response : JSON.parse(await response.text());
  const problem = await problemOf(status, response);
  if (status === 401 && usedKey === key) session.onRefused(problem);
  throw problem;
}

async function problemOf(status, response) {
  if (response.type.startsWith("application/problem+json")) return new Problem(JSON.parse(await response.text()));
  return new Problem({ status, detail: `Something between this page and the service answered with status ${status}.` });
}

// Unlike fetch, XMLHttpRequest reports an upload's progress.
function exchange(request, { signal, onProgress, accept = "application/json" }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const call = new XMLHttpRequest();
    call.open(request.method, addressOf(request));
    call.responseType = "blob";
    call.setRequestHeader("Authorization", `Bearer ${key}`);
    call.setRequestHeader("Accept", accept);
    if (request.json) call.setRequestHeader("Content-Type", "application/json");
    if (request.file) {
      call.setRequestHeader("Content-Type", "application/octet-stream");
      call.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    }
    const changed = request.file ? " If the file has changed since you chose it, choose it again." : "";
    call.onload = () => resolve(call);
    call.onerror = () => reject(new Problem({ detail: `The service did not answer. Check the connection.${changed}` }));
    call.onabort = () => reject(new Problem({ detail: "The request was cancelled." }));
    signal?.addEventListener("abort", () => call.abort());
    call.send(request.file ?? (request.json ? JSON.stringify(request.json) : null));
  });
}
