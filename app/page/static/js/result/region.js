// A new job that spends all its points on the part of the front that passes the filters.

import { extent, number } from "../format.js";
import { open, rerunWith } from "../jobs/actions.js";
import { missedRegion, titleOf } from "../jobs/problems.js";
import { button } from "../widgets.js";

/** A region limits objectives only. For limits on other quantities, it is the box around the designs that pass. */
function regionOf(goals, limits, kept, earlier) {
  const indirect = [...limits.keys()].some((key) => !goals.some((goal) => goal.key === key));
  const side = (end, name, tightest) =>
    goals.map(({ key, values, range }, j) => {
      const reached = extent(kept.map((row) => values[row]))[end];
      const wanted = [
        limits.get(key)?.[end],
        indirect && reached !== range[end] ? reached : null,
        earlier?.[name]?.[j],
      ];
      const given = wanted.filter(Number.isFinite);
      return given.length ? tightest(...given) : null;
    });
  return { lower: side(0, "lower", Math.max), upper: side(1, "upper", Math.min) };
}

export function refineButton({ job, result, goals, limits, kept }) {
  const region = () => regionOf(goals, limits, kept(), missedRegion(result) ? null : job.request.region);
  const refine = async () => {
    const name = `${titleOf(job, 150).replace(/, region$/, "")}, region`;
    open(await rerunWith(job, { name, region: region(), survey: null, ...(!result.prediction && { start: job.id }) }));
  };
  const node = button("Refine this region", refine, { kind: "small" });
  return {
    node,
    show() {
      node.disabled =
        !limits.size ||
        Object.values(region())
          .flat()
          .every((limit) => limit === null);
      node.title = `A new job, with all ${number(job.request.mu)} points where the objectives pass these filters`;
    },
  };
}
