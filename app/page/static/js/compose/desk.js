// An editor under its toolbar, which replaces its content only in ways that can be undone.
//
// An editor is a source of problems (see view.js) with `state()` and `load(state)`, `title()`, `save(title)`, and
// `examples`, which maps a label to a function that gives a state. `typed()` may leave out of the state what files hold.

import { fill, h } from "../dom.js";
import { moment, shortened } from "../format.js";
import { button, dialog, filePicker, menu, toast } from "../widgets.js";

const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("");

export function atDesk(kind, makeEditor, { changed, openFiles, save, storage }) {
  const { shelve, shelved, unshelve } = storage;
  const undoings = [];
  const undoButton = button("Undo", undo, { kind: "small", disabled: true });
  const editor = makeEditor({ changed, done, replace, openFiles });
  const typed = editor.typed ?? editor.state;
  const title = () => editor.title() || "Unnamed";
  // `seen` is the typing as it was loaded or last shelved, so an example that is only looked at makes no draft.
  let id, seen;

  function load(draft) {
    editor.load(draft.state);
    [id, seen] = [draft.id ?? newId(), JSON.stringify(typed())];
  }

  /** Shelves any new typing, and gives what `load` takes. */
  function draft() {
    const present = JSON.stringify(typed());
    if (present !== seen && shelve(kind, id, title(), typed())) seen = present;
    return { id, state: editor.state() };
  }

  function showUndo() {
    Object.assign(undoButton, { disabled: !undoings.length, title: undoings.at(-1)?.label ?? "" });
    changed();
  }

  /** Notes a change that has been made, with the way back. */
  function done(label, action) {
    undoings.push({ label, action });
    showUndo();
  }

  function undo() {
    draft();
    undoings.pop().action();
    showUndo();
  }

  function replace(state, draftId) {
    const [before, name] = [draft(), title()];
    load({ id: draftId, state });
    if (shelved(kind).some((each) => each.id === before.id)) toast(`“${shortened(name, 40)}” is kept under Drafts.`);
    done(`Go back to ${name}`, () => load(before));
  }

  const others = () => shelved(kind).filter((each) => each.id !== id);

  async function forget() {
    const note = h("p", "What is in the editor now stays, and so do saved problems and jobs.");
    if (await dialog("Forget these drafts?", note, { yes: "Forget" }))
      for (const old of others()) unshelve(kind, old.id);
  }

  function listDrafts() {
    const entry = (old) =>
      button([h("span", shortened(old.title, 40)), h("small", moment(old.time))], () => replace(old.state, old.id));
    const entries = others().map(entry);
    const none = h("small", "What you type is kept here when another problem takes its place.");
    fill(drafts.lastChild, entries.length ? [entries, button("Forget these…", forget)] : none);
  }

  const drafts = menu("Drafts", []);
  drafts.firstChild.addEventListener("click", listDrafts);
  const examples = h("div.examples", h("span.muted", "Start from"));
  const offer = (label, stateOf) =>
    examples.append(button(label, async () => replace(await stateOf()), { kind: "small" }));
  for (const [label, stateOf] of Object.entries(editor.examples)) offer(label, stateOf);
  const tools = h(
    "div.examples.tools",
    filePicker("Open a file", (files) => openFiles(files, { asProblem: true }), { multiple: true }),
    button("Save", save, { kind: "small" }),
    undoButton,
    drafts,
  );
  return {
    ...editor,
    node: h("div.stack", h("div.toolbar", examples, tools), editor.node),
    /** Fills the editor, from the tab's draft or else from the first example. */
    begin: async (kept) => load(kept ?? { state: await Object.values(editor.examples)[0]() }),
    draft,
    replace,
    offer,
  };
}
