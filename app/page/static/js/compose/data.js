// The files that go with a Python problem. Each is a `file` that was just chosen, or lies in the earlier upload `from`.

import { ApiError, call } from "../api.js";
import { fill, h } from "../dom.js";
import { fileSize } from "../format.js";
import { button, showFault } from "../widgets.js";

export function dataList(changed) {
  const list = h("ul.data", { "aria-label": "Data files" });
  const picker = h("input", { type: "file", multiple: true, hidden: true, "aria-label": "Choose data files" });
  const adder = button("Add data files", () => picker.click(), { kind: "small" });
  const box = h("div.drop", h("span.muted", "Tables, arrays and modules that the code uses by name"), adder, picker);
  let entries = [];

  function load(present) {
    entries = present;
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

  async function contentOf({ name, file, from }, signal) {
    if (!file) return (await call(`v1/problems/${from}/data/${encodeURIComponent(name)}`, { signal })).blob();
    try {
      return new Blob([await file.arrayBuffer()]);
    } catch {
      throw new ApiError({ detail: `${name} has changed or gone since it was added. Add it again.`, field: "data" });
    }
  }

  picker.addEventListener("change", () => {
    add([...picker.files]);
    picker.value = "";
  });
  box.append(list);
  return {
    node: box,
    load,
    add,
    names: () => entries.map(({ name }) => name),
    /** What can outlast the page: the files that the service has. */
    state: () => entries.filter(({ from }) => from).map(({ name, size, from }) => ({ name, size, from })),
    async appendTo(form, signal) {
      for (const entry of entries) form.append("data", await contentOf(entry, signal), entry.name);
    },
    /** Takes the listing of an upload that now holds these files. */
    uploaded: (problem) => load(entriesOf(problem)),
    showFault: (message) => showFault(adder, box, message),
  };
}

export const entriesOf = ({ id, data }) => data.map((file) => ({ ...file, from: id }));
