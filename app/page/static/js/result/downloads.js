// A result as files.

import { call, download, save } from "../api.js";
import { button, menu, toast } from "../widgets.js";
import { downloadWorkbook } from "./plan.js";

/** Rows are cut from the service's own CSV, whose titles are safe to open in a spreadsheet. */
async function downloadRows(id, total, indices, suffix) {
  if (!indices.length) return toast("There is no such design to download");
  const lines = (await (await call(`v1/jobs/${id}/result.csv`)).text()).split(/(?<=\n)/);
  const rows = lines.splice(-total);
  const numbered = indices.map((index) => `${index + 1},${rows[index]}`);
  save(new Blob(["design number,", ...lines, ...numbered], { type: "text/csv" }), `${id}-${suffix}.csv`);
}

/** In the form of the problem's `bounds`: nested objects of arrays. */
async function downloadArrays(id, index) {
  if (index === null) return toast("There is no such design to download");
  const { arrays } = await (await call(`v1/jobs/${id}/choice?index=${index}`)).json();
  save(new Blob([`${JSON.stringify(arrays)}\n`], { type: "application/json" }), `${id}-design-${index + 1}.json`);
}

/** With the design, the filters and the shortlist as they stand. A result that is only a plan has no `selection`. */
export function downloadReport(id, selection) {
  if (selection?.chosen === null) return toast("There is no chosen design to report on");
  return download(`v1/jobs/${id}/report.html?${selection?.reportQuery() ?? ""}`, `${id}-report.html`);
}

/** A result that is only a plan has no `selection`. */
export function downloadMenu(id, { f, prediction, suggestions, shapes, complete }, selection) {
  const file = (label, route, ending) => button(label, () => download(`v1/jobs/${id}/${route}`, `${id}${ending}`));
  const mark = prediction && !complete ? "-predicted" : "";
  const some = (label, rows, suffix) => button(label, () => downloadRows(id, f.length, rows(), suffix + mark));
  const plot = (label, ending) =>
    button(label, () => download(`v1/jobs/${id}/plot${ending}?${selection.marksQuery()}`, `${id}${mark}${ending}`));
  return menu("Download", [
    button("Report, HTML", () => downloadReport(id, selection)),
    suggestions?.length > 0 && file("Next batch, CSV", "suggestions.csv", "-next-batch.csv"),
    prediction?.observed.status.length > 0 && file("Measured rows, CSV", "observations.csv", "-runs.csv"),
    selection && [
      file("All points, CSV", "result.csv", `${mark}.csv`),
      some("Filtered points, CSV", () => selection.kept, "filtered"),
      some("Shortlist, CSV", () => [...selection.shortlist], "shortlist"),
      button("Chosen design, workbook", () =>
        selection.chosen === null
          ? toast("There is no such design to download")
          : downloadWorkbook(id, selection.chosen),
      ),
      shapes && button("Chosen design, JSON", () => downloadArrays(id, selection.chosen)),
      plot("Plot, SVG", ".svg"),
      plot("Plot, PNG", ".png"),
    ],
    file("Whole result, JSON", "result", ".json"),
  ]);
}
