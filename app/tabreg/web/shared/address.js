// The page's address, as #task/name?settings. The settings make a view something that can be reloaded and shared.

export function currentAddress() {
  const [place, query] = location.hash.split(/\?(.*)/);
  const [task, name] = place.split("/");
  return { place, task, name, settings: new URLSearchParams(query) };
}

/** A list repeats its name, and an empty one is its name alone. A map's members are written name.key=value. */
function entriesOf(name, value) {
  if (Array.isArray(value)) return value.length ? value.map((each) => [name, each]) : [[name, ""]];
  if (value == null) return [];
  if (typeof value !== "object") return [[name, value]];
  return Object.entries(value).map(([key, each]) => [`${name}.${key}`, each]);
}

/** The settings that the view opened with, and a way to change them that adds nothing to the browser's history. */
export function viewSettings() {
  const { place, settings } = currentAddress();
  function keep(values) {
    const query = new URLSearchParams(Object.entries(values).flatMap((entry) => entriesOf(...entry))).toString();
    // A slow answer may arrive after the user has gone elsewhere.
    if (currentAddress().place === place) history.replaceState(null, "", `${place || "#"}${query && "?"}${query}`);
  }
  return { asked: settings, keep };
}
