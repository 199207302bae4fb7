// The parts that every view is made of.

import { h, uniqueId } from "./dom.js";

const MOST_FORMULA_LINES = 12;

export function heading(title, { badge, detail, actions } = {}) {
  document.title = `${title} · mmdn`;
  return h(
    "header.heading",
    h("div", h("div.title", h("h1", title), badge), detail && h("p.muted", detail)),
    actions && h("div.actions", actions),
  );
}

export const card = (title, aside, ...content) =>
  h("section.card", { "aria-label": title }, h("header", h("h2", title), aside), content);

export const badge = (word) => h(`span.badge.${word}`, word);

export const notice = (kind, ...content) =>
  h(`div.notice.${kind}`, { role: kind === "error" ? "alert" : null }, content);

export const emptyState = (title, ...content) => h("div.empty", h("h2", title), content);

export const progressBar = (fraction) => h("progress", { max: 1, value: fraction, "aria-label": "Progress" });

export function progressCard() {
  const [phase, percent, bar] = [h("strong"), h("span.muted"), progressBar(0)];
  return {
    node: h("section.card.progress", h("header", phase, percent), bar),
    show(text, fraction = bar.value, note) {
      phase.textContent = text;
      percent.textContent = [note, `${Math.floor(100 * fraction)}%`].filter(Boolean).join(" · ");
      bar.value = fraction;
    },
  };
}

export const field = (label, control, hint) => h("label.field", h("span", label), control, hint && h("small", hint));

export const textInput = (attributes) =>
  h("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

/** A formula may have several lines, each with its comment, which an input would join. It grows with them. */
export function formulaInput({ value, ...attributes }) {
  const settings = { autocapitalize: "off", spellcheck: "false", wrap: "off", ...attributes };
  const area = h("textarea.formula", settings, String(value ?? ""));
  const fit = () => (area.rows = Math.min(area.value.split("\n").length, MOST_FORMULA_LINES));
  area.addEventListener("input", fit);
  fit();
  return area;
}

/** `options` maps each value to its label. */
export function select(options, value, attributes = {}) {
  const option = ([name, label]) => h("option", { value: name, selected: name === String(value) }, label);
  return h("select", attributes, Object.entries(options).map(option));
}

/** Radio buttons that look like tabs. */
export function segmented(label, options, value, onChange) {
  const name = uniqueId();
  const option = ([key, text]) =>
    h(
      "label",
      h("input", { type: "radio", name, value: key, checked: key === value, onchange: () => onChange(key) }),
      text,
    );
  return h("div.segmented", { role: "radiogroup", "aria-label": label }, Object.entries(options).map(option));
}

/** A column's title is its text, or `{number: text}` to align it to the right. */
export function table(columns, body) {
  const title = (column) => h(column.number ? "th.number" : "th", { scope: "col" }, column.number ?? column);
  return h("div.scroll", h("table", h("thead", h("tr", columns.map(title))), body));
}

export function toast(message, kind = "info") {
  const node = h(`div.toast.${kind}`, message);
  document.querySelector("#toasts").append(node);
  setTimeout(() => node.remove(), kind === "error" ? 9000 : 2500);
}

/** A button that ignores clicks while its action runs, and reports the action's failure. */
export function button(label, action, { kind = "plain", ...attributes } = {}) {
  const onclick = async () => {
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      if (error.name !== "AbortError") toast(`${error.title ?? "Error"}. ${error.message}`, "error");
    } finally {
      node.ariaBusy = null;
    }
  };
  const node = h(`button.${kind}`, { type: "button", onclick, ...attributes }, label);
  return node;
}

/** A button that opens the browser's dialog for files. `label` also names its hidden input. */
export function filePicker(label, onFiles, attributes = {}) {
  const input = h("input", { type: "file", hidden: true, "aria-label": label, ...attributes });
  input.addEventListener("change", async () => {
    if (input.files.length) await onFiles([...input.files]);
    input.value = "";
  });
  return [button(label, () => input.click(), { kind: "small" }), input];
}

export function menu(label, items) {
  const node = h("details.menu", h("summary.button", label), h("div", { onclick: () => close() }, items));
  const close = () => {
    node.open = false;
    node.firstChild.focus();
  };
  node.addEventListener("keydown", (event) => event.key === "Escape" && close());
  node.addEventListener("focusout", (event) => (node.open &&= node.contains(event.relatedTarget)));
  // Safari gives a clicked button no focus, which would close the menu before the click lands.
  node.lastChild.addEventListener("mousedown", (event) => event.preventDefault());
  return node;
}

/** Resolves to the key of the chosen answer, or "" if it is dismissed. The first answer is the main one. */
export function dialog(title, content, answers) {
  const buttons = Object.entries({ ...answers, "": "Cancel" }).map(([value, label], index) =>
    h(index ? "button" : "button.primary", { value, formnovalidate: index > 0 }, label),
  );
  const form = h("form.stack", { method: "dialog" }, h("h2", title), content, h("div.actions", buttons));
  const node = document.body.appendChild(h("dialog", { "aria-label": title }, form));
  node.showModal();
  return new Promise((resolve) =>
    node.addEventListener("close", () => {
      node.remove();
      resolve(node.returnValue);
    }),
  );
}

/** Resolves to the name that is typed, or null. */
export async function askForName(title, answer, value, hint) {
  const input = textInput({ value, required: true, maxlength: 200, pattern: ".*\\S.*" });
  const answered = dialog(title, field("Name", input, hint), { yes: answer });
  input.select();
  return (await answered) ? input.value.trim() : null;
}

/**
 * Shows a mistake after `place`, tied to its input. A formula's has several lines, with a caret under the fault.
 * Of the `kind` doubt or note, it only says how the input is read.
 */
export function showFault(input, place, message, kind = "fault") {
  const [first, ...excerpt] = message.split("\n");
  const node = h(
    `div.remark.${kind}`,
    { id: uniqueId(), role: kind === "fault" && "alert" },
    first,
    excerpt.length > 0 && h("pre", excerpt.join("\n")),
  );
  let last = place;
  while (last.nextElementSibling?.matches(".remark")) last = last.nextElementSibling;
  last.after(node);
  if (kind === "fault") input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", `${input.getAttribute("aria-describedby") ?? ""} ${node.id}`.trim());
  if (kind === "fault") input.closest("details")?.setAttribute("open", "");
  return node;
}

/** Under a remark, a button for each of the texts that would settle it. */
export function offerChoices(remark, input, choices = []) {
  const choose = (text) => {
    input.value = text;
    input.focus();
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const buttons = choices.map((text) => button(text, () => choose(text), { kind: "small" }));
  if (buttons.length) remark.append(h("div.actions", "Did you mean", buttons));
  return remark;
}

export function clearFaults(root) {
  for (const node of root.querySelectorAll(".remark")) node.remove();
  for (const input of root.querySelectorAll("[aria-invalid], [aria-describedby]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}
