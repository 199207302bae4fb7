// The curl lines for what the page does. They name the key by a variable, and never hold it.

import { fill, h } from "./dom.js";
import { storedKey } from "./key.js";
import { button, card, toast } from "./widgets.js";

// Linux takes no word of over 128 kB.
const LONGEST_WORD = 30_000;
// Laying out more would make each keystroke slow. Copy gives all of it.
const MOST_SHOWN = 10_000;

const quoted = (word) => (/^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function curl(path, ...words) {
  const key = storedKey() ? ['-H "Authorization: Bearer $MMDN_API_KEY"'] : [];
  return ["curl -s", quoted(new URL(path, document.baseURI).href), ...key, ...words.map(quoted)].join(" ");
}

/** A body that holds large tables is too long for a command line, so it comes from the lines below. */
export function curlJson(path, text) {
  const words = ["-H", "Content-Type: application/json", "-d"];
  return text.length > LONGEST_WORD
    ? `${curl(path, ...words, "@-")} <<'END'\n${text}\nEND`
    : curl(path, ...words, text);
}

const withoutNulls = (_, value) => value ?? undefined;

export const curlPost = (path, body) => curlJson(path, JSON.stringify(body, withoutNulls));

/** The words that send a file. Within quotes, curl takes `;` and `,` as part of its name. */
export function formFile(field, filename) {
  return ["-F", `${field}=@${/^[\w.-]+$/.test(filename) ? filename : JSON.stringify(filename)}`];
}

export const curlUpload = (filename, dataNames) =>
  curl("v1/problems", ...formFile("file", filename), ...dataNames.flatMap((name) => formFile("data", name)));

async function copy(node, line) {
  if (node.textContent !== line && !navigator.clipboard) node.textContent = line;
  getSelection().selectAllChildren(node);
  // The clipboard API exists only on HTTPS and loopback.
  if (navigator.clipboard) await navigator.clipboard.writeText(line);
  else document.execCommand("copy");
  toast("Copied");
}

/** `commands` maps a caption to its line. One that is false or undefined is left out. */
export function curlCard(commands = {}) {
  const list = h("div.stack.commands");
  const entry = ([caption, line]) => {
    const code = h(
      "pre",
      { tabindex: 0 },
      line?.length > MOST_SHOWN ? `${line.slice(0, MOST_SHOWN)} … Copy has the rest.` : line,
    );
    const copier = button("Copy", () => copy(code, line), { kind: "small", "aria-label": `Copy: ${caption}` });
    return line && h("div", h("header", h("small", caption), copier), code);
  };
  let shown = null;

  function show(lines) {
    // An input reports its change as it loses the focus, perhaps to a click on Copy, which a redraw would swallow.
    if (JSON.stringify(lines) !== shown) fill(list, Object.entries(lines).map(entry));
    shown = JSON.stringify(lines);
  }

  show(commands);
  return { node: card("With curl", null, list), show };
}
