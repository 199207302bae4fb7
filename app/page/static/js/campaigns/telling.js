// The card that takes a table of results. It shows what the table would change, and stores it only on request.

import { post } from "../api.js";
import { fileOf, formWith, hold } from "../compose/files.js";
import { answersTo } from "../compose/measured/answers.js";
import { fill, h } from "../dom.js";
import { shortened } from "../format.js";
import { button, card, field, filePicker, notice, select } from "../widgets.js";

const ANSWERS = {
  confirm: "Take it as it is",
  correct: "Replace the earlier results",
  own_numbers: "The numbers are my own",
};
const CHANGES = { filled: "Results for", added: "New", corrected: "Corrected", unchanged: "Known already" };
const MOST_NAMED = 12;

function runsText(numbers) {
  const more = numbers.length > MOST_NAMED ? ` and ${numbers.length - MOST_NAMED} more` : "";
  return `${numbers.length > 1 ? "runs" : "run"} ${numbers.slice(0, MOST_NAMED).join(", ")}${more}`;
}

const changeList = (told) =>
  h(
    "ul.changes",
    Object.entries(CHANGES).map(([key, word]) => told[key].length > 0 && h("li", `${word}: ${runsText(told[key])}`)),
  );

/** `stored()` is called once a table has been taken in. */
export function tellingCard(id, stored, signal) {
  const panels = h("div.stack");
  const hint = h(
    "small",
    "Drop a CSV or Excel table anywhere, or paste its cells. It may have any of the runs or outputs.",
  );

  /** Each table has its own panel, so a second drop displaces no first. */
  function open(held, firstAnswers = {}) {
    const panel = panels.appendChild(h("section.stack.telling", { "aria-label": held.name }));
    const title = h("strong", shortened(held.name, 40));
    const discard = button("Discard", () => panel.remove(), { kind: "small" });
    let answers = firstAnswers;

    const send = (preview) =>
      post(
        `v1/campaigns/${id}/tell`,
        formWith(fileOf(held), { request: JSON.stringify({ ...answers, preview }) }),
        signal,
      );

    async function answer(changes) {
      answers = { ...answers, ...changes };
      const asked = answers;
      fill(panel, title, h("small", "Reading…"));
      try {
        const told = await send(true);
        if (asked === answers) draw(told);
        return told;
      } catch (error) {
        const again = button("Try again", () => answer({}), { kind: "small" });
        fill(panel, title, notice("error", error.message), h("div.actions", error.status !== 422 && again, discard));
      }
    }

    const read = (changes) => answer({ reading: { ...answers.reading, ...changes } });

    function columnChoice(name, titles) {
      const onchange = ({ target }) => read({ columns: { ...answers.reading?.columns, [name]: target.value } });
      const options = Object.fromEntries([["", "none"], ...titles.map((each) => [each, each])]);
      return field(`The column for ${name}`, select(options, "", { onchange }));
    }

    const remark = (kind, each) =>
      notice(
        kind,
        each.message,
        each.columns.length > 0 && each.names.map((name) => columnChoice(name, each.columns)),
        h(
          "div.actions",
          each.answers.map((name) => button(ANSWERS[name], () => answer({ [name]: true }), { kind: "small" })),
        ),
        answersTo(each, answers.reading ?? {}, read),
      );

    async function store() {
      const told = await send(false).catch(async (error) => {
        await answer({});
        throw error;
      });
      for (const old of panels.querySelectorAll(".stored")) old.remove();
      panel.classList.add("stored");
      fill(panel, h("strong", { role: "status" }, `${shortened(held.name, 40)} is in the campaign`), changeList(told));
      await stored();
    }

    function draw(told) {
      const hasNews = told.added.length + told.filled.length + told.corrected.length > 0;
      const onchange = ({ target }) => answer({ candidates: target.checked });
      const asList = h("input", { type: "checkbox", checked: Boolean(answers.candidates), onchange });
      const isAnswered = Object.keys(answers).some((key) => answers[key] !== firstAnswers[key]);
      const reset = () => {
        answers = firstAnswers;
        return answer({});
      };
      fill(
        panel,
        title,
        told.doubts.map((each) => remark("warning", each)),
        told.doubts.length === 0 && changeList(told),
        told.notices.map((each) => remark("info", each)),
        told.added.length > 0 && h("label.check", asList, "Rows without outputs are candidates to choose from"),
        h(
          "div.actions",
          hasNews && told.doubts.length === 0 && button("Take it in", store, { kind: "primary" }),
          isAnswered && button("Take my answers back", reset, { kind: "small" }),
          discard,
        ),
      );
      panel.scrollIntoView({ block: "nearest" });
    }

    return { preview: () => answer({}), store };
  }

  async function openFiles(files) {
    for (const file of files) await open(await hold(file)).preview();
  }

  return {
    node: card("Results", filePicker("Choose a table", openFiles, { multiple: true }), h("div.stack", hint, panels)),
    openFiles,
    /** The user has seen this one in the form, so it goes in at once unless it raises a doubt. */
    async openFirst({ held, answers }) {
      const { preview, store } = open(held, answers);
      if ((await preview())?.doubts.length === 0) await store();
    },
    hasOpenTable: () => panels.querySelector(".telling:not(.stored)") !== null,
  };
}
