// The Python editor: a file that is typed, opened or dropped, and uploaded with its data before its job.

import { call, failureOf, get, post } from "../api.js";
import { curlUpload } from "../curl.js";
import { h } from "../dom.js";
import { button, clearFaults, showFault } from "../widgets.js";
import { dataList } from "./data.js";

const EXAMPLES = { truss: "Two-bar truss", absorber: "Vibration absorber" };

export async function pythonExample(name = "truss") {
  return { filename: `${name}.py`, data: [], text: await (await call(`static/examples/${name}.py.txt`)).text() };
}

export function pythonEditor(draft, problems, changed, openFiles) {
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
  // `id` is the upload that holds the present text and data, if there is one.
  let filename, id;
  let edits = 0;
  const data = dataList(() => {
    edited();
    changed();
  });

  function edited() {
    id = null;
    edits += 1;
  }

  function layOut() {
    const lines = area.value.split("\n").length;
    gutter.textContent = Array.from({ length: lines }, (_, index) => index + 1).join("\n");
    area.rows = Math.max(lines + 1, 16);
    clearFaults(editor);
  }

  /** The data files stay unless `source` has its own. */
  function load(source) {
    edited();
    if (source.data) data.load(source.data);
    ({ filename, id } = source);
    label.textContent = filename;
    area.value = source.text;
    layOut();
  }

  async function prepare(signal) {
    if (id) return;
    const [form, sent] = [new FormData(), edits];
    // The byte-order mark overrules a coding line that the text may have come with.
    form.append("file", new Blob(["\ufeff", area.value]), filename);
    await data.appendTo(form, signal);
    let problem = await post("v1/problems", form, signal);
    while (problem.status === "checking") problem = await get(`v1/problems/${problem.id}?wait=30`, signal);
    if (problem.error) throw failureOf(problem);
    if (sent !== edits) return prepare(signal);
    id = problem.id;
    data.uploaded(problem);
  }

  function showLineFault({ field, message }, error) {
    if (field === "data") return data.showFault(message);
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
    edited();
    layOut();
  });
  picker.addEventListener("change", async () => {
    if (picker.files[0]) await openFiles([picker.files[0]], { asProblem: true });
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
  const exists = (upload) => problems.some((problem) => problem.id === upload);
  load({ ...draft, id: exists(draft.id) ? draft.id : null, data: draft.data?.filter(({ from }) => exists(from)) });
  return {
    node: h(
      "div.stack",
      h("div.examples", h("span.muted", "Start from"), Object.entries(EXAMPLES).map(example)),
      h(
        "div.drop",
        label,
        h("span.muted", "Drop a Python file and its data here, or"),
        button("Open a file", () => picker.click(), { kind: "small" }),
        picker,
      ),
      editor,
      h(
        "small",
        "Define bounds and objectives(x), and optionally inequalities(x) and equalities(x); or a pymoo problem. ",
        "Any Python works, and JAX gives exact derivatives.",
      ),
      data.node,
    ),
    load,
    addData: data.add,
    prepare,
    state: () => ({ filename, text: area.value, id, data: data.state() }),
    request: () => ({ problem: id ?? "ID_FROM_THE_UPLOAD" }),
    uploadCommand: () => curlUpload(filename, data.names()),
    showFault: showLineFault,
  };
}
