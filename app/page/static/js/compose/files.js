// Files that are opened or dropped. The service reads them.

import { ApiError } from "../api.js";

export const isFormulas = ({ name }) => /\.(jsonc?|json5|toml|ya?ml)$/i.test(name);

export const isTable = ({ name }) => /\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods)$/i.test(name);

/** A copy of the file that a draft can keep. `file` itself lasts only until a reload. */
export function hold(file) {
  const reader = new FileReader();
  reader.readAsDataURL(new Blob([file], { type: "application/octet-stream" }));
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve({ name: file.name, content: reader.result.split(",")[1] ?? "", file });
    reader.onerror = () => reject(new Error("It cannot be read. If it is a folder, choose the files in it."));
  });
}

export const fileOf = ({ name, content }) =>
  new File([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))], name);

/** A browser cannot read a file again once it has changed. Its copy would then be out of date. */
export async function checkUnchanged({ name, file }, field) {
  try {
    if (file instanceof File) await file.arrayBuffer();
  } catch {
    throw new ApiError({ detail: `${name} has changed or gone since it was chosen. Choose it again.`, field });
  }
}

/** A form with the file as its part `file`, for the service to read. */
export function formWith(file, fields = {}) {
  const form = new FormData();
  for (const [name, value] of Object.entries({ file, ...fields })) form.append(name, value);
  return form;
}

/** The whole window takes the drop, since the browser would otherwise leave the page to show the file. */
export function acceptDrops(form, openFiles, signal) {
  const handle = (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
    event.preventDefault();
    form.classList.toggle("dragging", event.type === "dragover");
    if (event.type === "drop") openFiles([...event.dataTransfer.files]);
  };
  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, handle, { signal });
}

/** Cells that are copied from a spreadsheet and pasted outside any field count as a table's file. */
export function acceptPastes(openFiles, signal) {
  const handle = ({ target, clipboardData }) => {
    const text = clipboardData.getData("text/plain");
    if (!target.closest("input[type=text], textarea, dialog") && /\t.*\r?\n.*\t/.test(text.slice(0, 10_000)))
      openFiles([new File([text], "pasted.tsv")], { asProblem: true });
  };
  addEventListener("paste", handle, { signal });
}
