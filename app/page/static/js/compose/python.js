// The Python editor: a file that is typed, opened or dropped, and uploaded before its job.

import { call, failureOf, get, post } from "../api.js";
import { curl, formFile } from "../curl.js";
import { h } from "../dom.js";
import { button, clearFaults, showFault } from "../widgets.js";

const EXAMPLES = { truss: "Two-bar truss", absorber: "Vibration absorber" };

export async function pythonExample(name = "truss") {
  return { filename: `${name}.py`, text: await (await call(`static/examples/${name}.py.txt`)).text() };
}

export function pythonEditor(draft, problems, changed, openFile) {
  const area = h("textarea", {
    "aria-label": "Python source",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  });
  const gutter = h("pre.gutter", { "aria-hidden": "true" });
  const editor = h("div.code", gutter, area);
  const label = h("code");
  const picker = h("input", { type: "file", accept: ".py,.json", hidden: true });
  // `id` is the upload that holds the present text, if there is one.
  let filename, id;

  function layOut() {
    const lines = area.value.split("\n").length;
    gutter.textContent = Array.from({ length: lines }, (_, index) => index + 1).join("\n");
    area.rows = Math.max(lines + 1, 16);
    clearFaults(editor);
  }

  function load(source) {
    ({ filename, id } = source);
    label.textContent = filename;
    area.value = source.text;
    layOut();
  }

  async function prepare(signal) {
    if (id) return;
    const [form, text] = [new FormData(), area.value];
    // The byte-order mark overrules a coding line that the text may have come with.
    form.append("file", new Blob(["\ufeff", text]), filename);
    let problem = await post("v1/problems", form, signal);
    while (problem.status === "checking") problem = await get(`v1/problems/${problem.id}?wait=30`, signal);
    if (problem.error) throw failureOf(problem);
    id = problem.id;
    if (text === area.value) return;
    id = null;
    await prepare(signal);
  }

  function showLineFault({ message }, error) {
    if (!error.line) return null;
    const lines = area.value.split("\n");
    const line = Math.min(error.line, lines.length);
    const caret = lines.slice(0, line).join("\n").length;
    area.setSelectionRange(caret, caret);
    editor.style.setProperty("--line", line);
    const fault = showFault(area, area, message);
    // The message covers the lines below it.
    fault.prepend(button("×", () => clearFaults(editor), { kind: "icon", "aria-label": "Close the message" }));
    return fault;
  }

  area.addEventListener("input", () => {
    id = null;
    layOut();
  });
  picker.addEventListener("change", async () => {
    if (picker.files[0]) await openFile(picker.files[0]);
    picker.value = "";
  });
  const example = ([name, title]) =>
    button(
      title,
      async () => {
        load(await pythonExample(name));
        changed();
      },
      { kind: "small" },
    );
  load({ ...draft, id: problems.some((problem) => problem.id === draft.id) ? draft.id : null });
  return {
    node: h(
      "div.stack",
      h("div.examples", h("span.muted", "Start from"), Object.entries(EXAMPLES).map(example)),
      h(
        "div.drop",
        label,
        h("span.muted", "Drop a Python file here, or"),
        button("Open a file", () => picker.click(), { kind: "small" }),
        picker,
      ),
      editor,
      h("small", "Any JAX that defines bounds and objectives(x), and optionally inequalities(x) and equalities(x)."),
    ),
    load,
    prepare,
    state: () => ({ filename, text: area.value, id }),
    request: () => ({ problem: id ?? "ID_FROM_THE_UPLOAD" }),
    uploadCommand: () => curl("v1/problems", ...formFile("file", filename)),
    showFault: showLineFault,
  };
}
