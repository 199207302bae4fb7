// The API key: where it is kept, and the dialog that asks for it.

import { h } from "./dom.js";
import { dialog, field, notice } from "./widgets.js";

const NAME = "mmdn.key";
let asking = null;

export const storedKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

/** Whether another tab has changed the remembered key, which this one uses. */
export const isKeyChange = ({ key }) => key === NAME && sessionStorage.getItem(NAME) === null;

/** Resolves to whether the key was changed. Requests that are refused together share one dialog. */
export function askForKey({ refused = false } = {}) {
  asking ??= ask(refused).finally(() => (asking = null));
  return asking;
}

async function ask(refused) {
  const input = h("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    pattern: "\\s*[!-~]+\\s*",
    title: "A key has no spaces or accents",
  });
  const remember = h("input", { type: "checkbox", checked: localStorage.getItem(NAME) !== null });
  const answer = await dialog(
    refused ? "This service needs an API key" : "API key",
    [
      refused && storedKey() && notice("error", "That key is unknown or revoked."),
      h("p.muted", "Whoever runs the service makes one with ", h("code", "mmdn keys create NAME"), "."),
      field("Key", input),
      h("label.check", remember, "Remember it in this browser"),
    ],
    { save: "Use key", ...(storedKey() && { forget: "Forget key" }) },
  );
  if (!answer) return false;
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(NAME);
  if (answer === "save") (remember.checked ? localStorage : sessionStorage).setItem(NAME, input.value.trim());
  return true;
}
