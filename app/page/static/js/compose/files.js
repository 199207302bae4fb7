// Files that are opened or dropped.

const LARGEST_FILE = 8 * 2 ** 20;
const CODING_LINE = /^(?:.*\r?\n)??[ \t]*#.*?coding[:=][ \t]*([-\w.]+)/;
// Read as Windows-1252, another script gives runs of accented letters, and damaged UTF-8 gives pairs such as "Ã©".
const MISREAD = /[^\0-\x7f]{4}|[ÂÃ][\xa0-\xbf]/;
const DEFINES_PROBLEM = /^(def objectives\(|(objectives|problem) *=)/m;

function decoded(bytes, encoding) {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return null;
  }
}

/** UTF-16 shows in its byte-order mark, or in the zero byte of its first character. */
function wideEncoding([first, second]) {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : null;
}

/** A file's text, in the encodings that editors save. */
export async function readText(file) {
  if (file.size > LARGEST_FILE) throw new Error("It is too large to be a problem.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const western = decoded(bytes, "windows-1252");
  const declared = CODING_LINE.exec(western)?.[1];
  const text = decoded(bytes, wideEncoding(bytes) ?? "utf-8") ?? (declared && decoded(bytes, declared));
  if ((text ?? western).includes("\0")) throw new Error("It is not text. Save it as plain text in UTF-8.");
  if (text == null && MISREAD.test(western)) throw new Error("Its encoding is mixed, or not known. Save it as UTF-8.");
  return text ?? western;
}

export const isFormulas = ({ name }) => /\.(jsonc?|json5|toml|ya?ml)$/i.test(name);

export const isTable = ({ name }) => /\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods)$/i.test(name);

/** Which of the files is a Python problem, if any. The others are then its data. */
export async function pythonAmong(files) {
  for (const file of files.filter((each) => !isFormulas(each))) {
    if (DEFINES_PROBLEM.test(await readText(file).catch(() => ""))) return file;
  }
  return files.find((file) => /\.py$/i.test(file.name));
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
