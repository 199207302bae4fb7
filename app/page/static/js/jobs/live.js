// A job that is queued or running: its progress, and its front as it forms.

import { events, isOutage, pause } from "../api.js";
import { frontChart } from "../plots/front.js";
import { RESULT, TRUE_FRONT } from "../plots/layers.js";
import { progressCard } from "../widgets.js";

function phaseText({ phase, iteration }, request) {
  const texts = {
    queued: "Waiting for a free worker",
    starting: "Compiling the problem",
    search: `Searching: generation ${iteration.toLocaleString("en")} of ${request.n1.toLocaleString("en")}`,
    reference: "Building the reference set",
    newton: `Refining: Newton iteration ${iteration}`,
    metrics: "Measuring the result",
  };
  return texts[phase] ?? "Finishing";
}

export function liveView(job, problem, trueFront, signal) {
  const meter = progressCard();
  const chart = frontChart(problem, signal);
  const backdrop = trueFront ? [{ ...TRUE_FRONT, rows: trueFront }] : [];

  function show({ progress, f }) {
    meter.show(phaseText(progress, job.request), progress.fraction);
    chart.node.classList.toggle("awaiting", !f);
    chart.draw([...backdrop, { ...RESULT, name: "Front so far", rows: f ?? [] }]);
  }

  show(job);
  return {
    node: [meter.node, chart.node],
    /** Resolves once the job has ended or been deleted. */
    async follow(onStatus) {
      for (;;) {
        try {
          for await (const { event, data } of events(`v1/jobs/${job.id}/events`, signal)) {
            if (event === "end" || event === "deleted") return;
            onStatus(data.status);
            show(data);
          }
        } catch (error) {
          if (!isOutage(error)) throw error;
        }
        meter.show("The connection broke. Trying again…");
        await pause(2, signal);
      }
    },
  };
}
