// Several jobs' fronts in one picture.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { duration, number, shortened } from "../format.js";
import { frontChart, swatch } from "../plots/front.js";
import { OVERLAID, TRUE_FRONT } from "../plots/layers.js";
import { emptyState, heading, notice, table } from "../widgets.js";
import { problemNames, settingsLine } from "./problems.js";

const COLUMNS = ["Job", { number: "Points" }, { number: "Δ2" }, { number: "Evaluations" }, { number: "Time" }];

/** Why these jobs cannot be overlaid, or null. */
export function overlayObstacle(jobs) {
  if (jobs.length < 2) return "Tick two or more jobs to overlay them.";
  if (jobs.length > OVERLAID.length) return `An overlay takes at most ${OVERLAID.length} jobs.`;
  if (jobs.some((job) => job.status !== "succeeded")) return "Only jobs that succeeded can be overlaid.";
  if (jobs.some((job) => job.request.n_obj !== jobs[0].request.n_obj))
    return "The jobs need the same number of objectives.";
  return null;
}

export async function overlayView(root, signal, argument) {
  const ids = [...new Set(argument.split(","))];
  const each = (suffix) => Promise.all(ids.map((id) => get(`v1/jobs/${id}${suffix}`, signal)));
  const [jobs, nameOf] = await Promise.all([each(""), problemNames(signal)]);
  const obstacle = overlayObstacle(jobs);
  if (obstacle) {
    fill(
      root,
      heading("Overlay"),
      h("div.card", emptyState(obstacle, h("a.button", { href: "#/jobs" }, "See your jobs"))),
    );
    return;
  }
  const [results, fronts] = await Promise.all([each("/result"), each("/true-front")]);
  const agree = (values) => new Set(values.map((value) => JSON.stringify(value))).size === 1;
  const names = jobs.map((job, index) => `${index + 1}. ${nameOf(job.request.problem)}`);
  const layers = results.map((result, index) => ({
    ...OVERLAID[index],
    name: shortened(names[index], 40),
    rows: result.f,
  }));
  const backdrop = fronts[0].f && agree(fronts) ? [{ ...TRUE_FRONT, rows: fronts[0].f }] : [];
  const chart = frontChart({ objectives: results[0].objectives, maximize: results[0].maximize }, signal);
  chart.draw([...backdrop, ...layers.toReversed()]);

  const row = ({ f, metrics, evaluations, seconds, feasible }, index) => {
    const link = h("a", { href: `#/jobs/${ids[index]}` }, names[index]);
    const detail = h("small", settingsLine(jobs[index].request), !feasible && " · infeasible");
    const figures = [f.length, number(metrics.delta2), number(evaluations.equivalent), duration(seconds)];
    return h(
      "tr",
      h("td", h("div.subject", swatch(layers[index]), h("div", link, detail))),
      figures.map((figure) => h("td.number", figure)),
    );
  };
  fill(
    root,
    heading(`Overlay of ${jobs.length} jobs`),
    !agree(results.map((result) => result.objectives)) &&
      notice("warning", "The jobs' objectives differ. The axes carry the first job's names."),
    chart.node,
    h("div.card.flush", table(COLUMNS, h("tbody", results.map(row)))),
  );
}
