// The Python editor: a file that is typed, opened or dropped, and uploaded with its data before its job.

import { call, get, patch } from "../api.js";
import { curlUpload } from "../curl.js";
import { h } from "../dom.js";
import { button, clearFaults, showFault } from "../widgets.js";
import { dataList, entriesOf } from "./data.js";
import { upload } from "./uploads.js";

const EXAMPLES = { truss: "Two-bar truss", absorber: "Vibration absorber" };

async function example(name) {
  return { filename: `${name}.py`, data: [], text: await (await call(`static/examples/${name}.py.txt`)).text() };
}

export const filenameFor = (name) => `${name.replace(/[\\/"]/g, "_")}.py`;

export function pythonEditor(desk) {
  const area = h("textarea", {
    "aria-label": "Python source",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  });
  const gutter = h("pre.gutter", { "aria-hidden": "true" });
  const editor = h("div.code", gutter, area);
  const label = h("code");
  // `id` is the upload that holds the present text and data, if there is one.
  let filename, id;
  let edits = 0;
  const data = dataList(() => {
    edited();
    desk.changed();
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

  /** Only an upload that `isSaved` becomes a version of the problem. */
  async function send(signal, isSaved) {
    const [form, sent] = [new FormData(), edits];
    // The byte-order mark overrules a coding line that the text may have come with.
    form.append("file", new Blob(["\ufeff", area.value]), filename);
    await data.appendTo(form, signal);
    const problem = await upload(form, signal, isSaved);
    if (sent !== edits && !isSaved) return send(signal, isSaved);
    if (sent === edits) {
      id = problem.id;
      data.load(entriesOf(problem.data, `v1/problems/${id}`));
    }
    return problem;
  }

  async function prepare(signal) {
    if (!(id && (await get(`v1/problems/${id}`, signal).catch(() => null)))) await send(signal, false);
  }

  async function save(name, signal) {
    if (filename !== filenameFor(name)) load({ filename: filenameFor(name), text: area.value });
    return patch(`v1/problems/${(await send(signal, true)).id}`, { name });
  }

  function showLineFault({ field, message, line: given }) {
    if (field === "data") return data.showFault(message);
    if (!given) return null;
    const lines = area.value.split("\n");
    const line = Math.min(given, lines.length);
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
  return {
    node: h(
      "div.stack",
      h("div.drop", label, h("span.muted", "Drop a Python file and its data here")),
      editor,
      h(
        "small",
        "Define bounds and objectives(x), and optionally inequalities(x) and equalities(x); or a pymoo problem. ",
        "Any Python works, and JAX gives exact derivatives.",
      ),
      data.node,
    ),
    examples: Object.fromEntries(Object.entries(EXAMPLES).map(([name, title]) => [title, () => example(name)])),
    state: () => ({ filename, text: area.value, id, data: data.state() }),
    typed: () => ({ filename, text: area.value }),
    load,
    title: () => filename.replace(/\.py$/i, ""),
    addData: data.add,
    prepare,
    submitted: (job) => data.load(data.state().map((entry) => ({ ...entry, reserve: `v1/jobs/${job.id}` }))),
    save,
    request: () => ({ problem: id ?? "ID_FROM_THE_UPLOAD" }),
    uploadCommand: () => curlUpload(filename, data.names()),
    showFault: showLineFault,
  };
}
