// The files that go with a Python problem. Each is a `file` that was just chosen, or lies under the path `from`:
// that of an earlier upload, or of a job. An unsaved upload does not last, so its job is the `reserve`.

import { ApiError, call } from "../api.js";
import { fill, h } from "../dom.js";
import { fileSize } from "../format.js";
import { button, filePicker, showFault } from "../widgets.js";

export function dataList(changed) {
  const list = h("ul.data", { "aria-label": "Data files" });
  const [adder, picker] = filePicker("Add data files", add, { multiple: true, "aria-label": "Choose data files" });
  const box = h("div.drop", h("span.muted", "Tables, arrays and modules that the code uses by name"), adder, picker);
  let entries = [];

  function load(present) {
    entries = present.filter(({ file, from }) => from || file instanceof File); // A reload keeps no File.
    const remover = (name) =>
      button("×", () => change(entries.filter((entry) => entry.name !== name)), {
        kind: "icon",
        "aria-label": `Remove ${name}`,
      });
    fill(
      list,
      entries.map(({ name, size }) => h("li", h("code", name), h("small", fileSize(size)), remover(name))),
    );
  }

  function change(present) {
    load(present);
    changed();
  }

  /** A file replaces the one of its name. */
  function add(files) {
    const added = files.map((file) => ({ name: file.name, size: file.size, file }));
    change([...new Map([...entries, ...added].map((entry) => [entry.name, entry])).values()]);
  }

  async function contentOf({ name, file, from, reserve = from }, signal) {
    const fetchFrom = (path) => call(`${path}/data/${encodeURIComponent(name)}`, { signal });
    try {
      const content = file ?? (await fetchFrom(from).catch(() => fetchFrom(reserve)));
      return new Blob([await content.arrayBuffer()]);
    } catch (error) {
      if (!file && error.status !== 404) throw error;
      throw new ApiError({ detail: `${name} has changed or gone since it was added. Add it again.`, field: "data" });
    }
  }

  box.append(list);
  return {
    node: box,
    load,
    add,
    names: () => entries.map(({ name }) => name),
    state: () => entries,
    async appendTo(form, signal) {
      for (const entry of entries) form.append("data", await contentOf(entry, signal), entry.name);
    },
    showFault: (message) => showFault(adder, box, message),
  };
}

export const entriesOf = (listing, from) => listing.map((file) => ({ ...file, from }));
