// Where typing is kept. The form as it stands lasts as long as the tab. Whatever was typed in an editor is also put on
// a shelf in the browser's local storage, where it outlasts its replacement by another problem, and the tab.

const SHELF = "mmdn.shelf.";
const MOST_SHELVED = 20;

// Unlike the storage, this holds chosen files, and has no quota.
const forms = new Map();
const unstored = new Set();

addEventListener("beforeunload", (event) => unstored.size > 0 && event.preventDefault());

function read(storage, key) {
  try {
    return JSON.parse(storage.getItem(key));
  } catch {
    return null;
  }
}

function write(storage, key, value) {
  try {
    storage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const keptForm = (name) => forms.get(name) ?? read(sessionStorage, `mmdn.form.${name}`);

export function keepForm(name, form) {
  forms.set(name, form);
  unstored.delete(name);
  if (write(sessionStorage, `mmdn.form.${name}`, form)) return;
  sessionStorage.removeItem(`mmdn.form.${name}`); // It is too large to keep, and an older one would mislead.
  unstored.add(name);
}

/** The drafts of one editor, the newest first. */
export function shelved(kind) {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(`${SHELF}${kind}.`));
  return keys
    .map((key) => read(localStorage, key))
    .filter(Boolean)
    .sort((one, other) => other.time - one.time);
}

export const unshelve = (kind, id) => localStorage.removeItem(`${SHELF}${kind}.${id}`);

/** Gives false if the storage is full. */
export function shelve(kind, id, title, state) {
  const key = `${SHELF}${kind}.${id}`;
  if (localStorage.getItem(key) === null)
    for (const old of shelved(kind).slice(MOST_SHELVED - 1)) unshelve(kind, old.id);
  return write(localStorage, key, { id, title, state, time: Date.now() });
}
