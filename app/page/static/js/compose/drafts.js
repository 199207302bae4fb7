// Where typing is kept. The form as it stands lasts as long as the tab. Whatever was typed in an editor is also put on
// a shelf in the browser's local storage, where it outlasts its replacement by another problem, and the tab.
//
// Each owner has their own of both, so nothing that was typed under one owner's key shows under another's.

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

export function draftsOf(owner) {
  const home = owner === "local" ? "mmdn" : `mmdn.${owner}`;

  function keepForm(name, form) {
    const key = `${home}.form.${name}`;
    forms.set(key, form);
    unstored.delete(key);
    if (write(sessionStorage, key, form)) return;
    sessionStorage.removeItem(key); // It is too large to keep, and an older one would mislead.
    unstored.add(key);
  }

  /** The drafts of one editor, the newest first. */
  function shelved(kind) {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(`${home}.shelf.${kind}.`));
    return keys
      .map((key) => read(localStorage, key))
      .filter(Boolean)
      .sort((one, other) => other.time - one.time);
  }

  const unshelve = (kind, id) => localStorage.removeItem(`${home}.shelf.${kind}.${id}`);

  /** Gives false if the storage is full. */
  function shelve(kind, id, title, state) {
    const key = `${home}.shelf.${kind}.${id}`;
    if (localStorage.getItem(key) === null)
      for (const old of shelved(kind).slice(MOST_SHELVED - 1)) unshelve(kind, old.id);
    return write(localStorage, key, { id, title, state, time: Date.now() });
  }

  const keptForm = (name) => forms.get(`${home}.form.${name}`) ?? read(sessionStorage, `${home}.form.${name}`);
  return { keptForm, keepForm, shelved, shelve, unshelve };
}
