// The curl lines for what the page does. They name the key by a variable, and never hold it.

import { h } from "./dom.js";
import { storedKey } from "./key.js";
import { button, card, toast } from "./widgets.js";

const quoted = (word) => (/^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function curl(path, ...words) {
  const key = storedKey() ? ['-H "Authorization: Bearer $MMDN_API_KEY"'] : [];
  return ["curl -s", quoted(new URL(path, document.baseURI).href), ...key, ...words.map(quoted)].join(" ");
}

export function curlPost(path, body) {
  return curl(path, "-H", "Content-Type: application/json", "-d", JSON.stringify(body, (_, value) => value ?? undefined));
}

/** The words that send a file. Within quotes, curl takes `;` and `,` as part of its name. */
export function formFile(field, filename) {
  return ["-F", `${field}=@${/^[\w.-]+$/.test(filename) ? filename : JSON.stringify(filename)}`];
}

async function copy(node) {
  getSelection().selectAllChildren(node);
  // The clipboard API exists only on HTTPS and loopback.
  if (navigator.clipboard) await navigator.clipboard.writeText(node.textContent);
  else document.execCommand("copy");
  toast("Copied");
}

export function curlCard(...lines) {
  const code = h("pre.command", { tabindex: 0 });
  const show = (...shown) => (code.textContent = shown.filter(Boolean).join("\n"));
  show(...lines);
  return { node: card("With curl", button("Copy", () => copy(code), { kind: "small" }), code), show };
}
