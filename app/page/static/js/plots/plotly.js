// Loads Plotly when a plot is first needed, and gives every plot one look.

import { fill, h } from "../dom.js";
import { notice } from "../widgets.js";

const CONFIG = {
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  displayModeBar: false,
};
const LOOK = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#39434e" },
  hoverlabel: { bgcolor: "#fff", bordercolor: "#c4ccd4", font: { color: "#17202a" } },
  modebar: { bgcolor: "rgba(255, 255, 255, 0.8)", color: "#8793a0", activecolor: "#0072b2" },
  showlegend: false,
};

let loading = null;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    document.head.append(
      h("script", { src: "static/plotly.min.js", onload: () => resolve(globalThis.Plotly), onerror: reject }),
    );
  });
  loading.catch(() => (loading = null));
  return loading;
}

/** Plotly reads tags, entities and %{…} in its labels. As character references they are plain text. */
export const plain = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A 3-D axis decodes no references, but knows a few tags. A space of no width breaks them. */
export const plainInSpace = (text) => text.replaceAll("<", "<\u200b");

/** `title` is in Plotly's markup, so pass a user's text through one of the above. */
export const axis = (title, more) => ({
  title: { text: title, standoff: 12, font: { size: 13.5 } },
  gridcolor: "#e9edf1",
  linecolor: "#aab4be",
  showline: true,
  zeroline: false,
  automargin: true,
  exponentformat: "e",
  minexponent: 5,
  ...more,
});

/** A plot that follows its element's size, and frees its WebGL context when `signal` aborts. */
export function plot(label, signal, { listeners = {}, config } = {}) {
  const node = h("div.plot", { role: "group", "aria-label": label });
  let figure = null;
  let [listening, frame] = [false, 0];

  async function render() {
    const Plotly = await loadPlotly().catch(() => fill(node, notice("error", "The plotting library did not load.")));
    if (!Plotly || !figure || signal.aborted || !node.clientWidth) return;
    const size = { width: node.clientWidth, height: node.clientHeight };
    await Plotly.react(node, figure.traces, { ...LOOK, ...figure.layout(), ...size }, { ...CONFIG, ...config });
    if (listening || signal.aborted) return;
    for (const [name, listener] of Object.entries(listeners)) node.on(name, listener);
    listening = true;
  }

  const observer = new ResizeObserver(render);
  observer.observe(node);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    globalThis.Plotly?.purge(node);
  });
  return {
    node,
    /** `layout` is a function, since a resize needs the layout as it is by then. */
    draw(traces, layout) {
      figure = { traces, layout };
      // Of the figures that arrive while the browser is busy, or the tab is hidden, only the last is drawn.
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(render);
    },
  };
}
