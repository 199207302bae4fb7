// A view's state, kept after the `?` of its address, so that it outlasts a reload and can be sent to others.

// In milliseconds. Browsers refuse to rewrite the address many times a second.
const REST = 120;

/** `set` takes names with their values. Null and "" stand for the default, which is left out. */
export function addressState() {
  const [path, ...query] = location.hash.split("?");
  const state = new URLSearchParams(query.join("?"));
  let pending = null;

  function write() {
    if (location.hash.split("?")[0] !== path) return;
    history.replaceState(null, "", state.size ? `${path}?${String(state).replaceAll("%2C", ",")}` : path);
  }

  return {
    get: (name) => state.get(name),
    list: (name) => state.get(name)?.split(",") ?? [],
    set(changes) {
      for (const [name, value] of Object.entries(changes)) {
        if (String(value ?? "")) state.set(name, value);
        else state.delete(name);
      }
      clearTimeout(pending);
      pending = setTimeout(write, REST);
    },
  };
}
