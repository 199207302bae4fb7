// A job that is queued or running: its progress, and its front as it forms.

import { events, isOutage, pause } from "../api.js";
import { duration } from "../format.js";
import { frontChart } from "../plots/front.js";
import { RESULT, TRUE_FRONT } from "../plots/layers.js";
import { objectivesOf, pointsOf } from "../result/quantities.js";
import { progressCard } from "../widgets.js";
import { isLinear } from "./problems.js";

// From so many variables, descents may take the place of generations.
const LARGE = 150;

function phaseText({ phase, iteration, round }, request) {
  // Later rounds choose their own lengths.
  const [several, generations] = [request.rounds > 1, request.n1.toLocaleString("en")];
  const texts = {
    queued: "Waiting for a free worker",
    starting: "Compiling the problem",
    search: `Searching: generation ${iteration.toLocaleString("en")}${several ? "" : ` of ${generations}`}`,
    reference: "Building the reference set",
    newton: `Refining: Newton iteration ${iteration}`,
    metrics: "Measuring the result",
  };
  const text = texts[phase] ?? "Finishing";
  return several && ["search", "reference"].includes(phase) ? `Round ${round} · ${text}` : text;
}

export function liveView(job, description, trueFront, signal) {
  const meter = progressCard();
  const isSingle = description.objectives.length === 1;
  const chart = frontChart(objectivesOf(description), signal, {
    title: description.outputs?.length ? "Predicted front" : undefined,
  });
  const backdrop = trueFront ? [{ ...TRUE_FRONT, ...pointsOf({ f: trueFront }) }] : [];

  function show({ progress, f }) {
    const left = progress.seconds_left != null && `about ${duration(Math.ceil(progress.seconds_left))} left`;
    const isSolving = isLinear(job, description) && progress.phase === "search";
    const isLarge = job.request.strategy === "auto" && description.variables.length >= LARGE;
    const isFinding = isLarge && ["search", "reference", "newton"].includes(progress.phase);
    const usual = isFinding ? `Finding the front: step ${progress.iteration}` : phaseText(progress, job.request);
    const phase = isSolving ? "Solving the linear model" : usual;
    meter.show(phase, progress.fraction, left);
    if (isSingle) return;
    chart.node.classList.toggle("awaiting", !f);
    chart.draw([...backdrop, { ...RESULT, name: "Front so far", ...pointsOf({ f: f ?? [] }) }]);
  }

  show(job);
  return {
    node: [meter.node, !isSingle && chart.node],
    /** Resolves once the job has ended or been deleted. */
    async follow(onStatus) {
      for (;;) {
        try {
          for await (const { event, data } of events(`v1/jobs/${job.id}/events`, signal)) {
            if (event === "end" || event === "deleted") return;
            onStatus(data);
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
