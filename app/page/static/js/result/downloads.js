// A result as files.

import { call, download, save } from "../api.js";
import { button, menu } from "../widgets.js";

const FILES = {
  "All points, CSV": ["result.csv", "csv"],
  "Whole result, JSON": ["result", "json"],
  "Plot, SVG": ["plot.svg", "svg"],
  "Plot, PNG": ["plot.png", "png"],
};

/** Rows are cut from the service's own CSV, whose titles are safe to open in a spreadsheet. */
async function downloadRows(id, total, indices) {
  const lines = (await (await call(`v1/jobs/${id}/result.csv`)).text()).split(/(?<=\n)/);
  const rows = lines.splice(-total);
  save(new Blob([...lines, ...indices.map((index) => rows[index])], { type: "text/csv" }), `${id}-filtered.csv`);
}

/** `kept()` gives the indices of the rows that pass the filters. */
export function downloadMenu(id, total, kept) {
  const items = Object.entries(FILES).map(([label, [route, suffix]]) =>
    button(label, () => download(`v1/jobs/${id}/${route}`, `${id}.${suffix}`)),
  );
  return menu(
    "Download",
    items.toSpliced(
      1,
      0,
      button("Filtered points, CSV", () => downloadRows(id, total, kept())),
    ),
  );
}
