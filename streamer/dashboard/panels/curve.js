// The tempo curve, in felt beats a minute.

const GUTTER = 24;
const MARGIN = 6;
const LEAST_SECONDS = 15;
const PAUSE_SECONDS = 4; // the line breaks at a longer gap, and the gap is drawn no wider than this

/**
 * The provisional part is dashed.
 * @param {import("./plot.js").Plot} plot
 * @param {Scene} scene
 */
export function drawCurve(plot, { notes, focus, firstProvisional }) {
  const { pen, width, height } = plot;
  plot.clear();
  if (!notes.length) return;
  let elapsed = 0;
  const points = notes.map((note, index) => {
    const gap = note.onset - (notes[index - 1] ?? note).onset;
    elapsed += Math.min(gap, PAUSE_SECONDS);
    return { id: note.id, bpm: note.bpm, elapsed, afterPause: gap > PAUSE_SECONDS };
  });
  const tempos = notes.map((note) => note.bpm);
  const low = 10 * Math.floor(Math.min(...tempos) / 10 - 0.2);
  const high = 10 * Math.ceil(Math.max(...tempos) / 10 + 0.2);
  /** @param {{elapsed: number}} point */
  const x = (point) => GUTTER + ((width - GUTTER - MARGIN) * point.elapsed) / Math.max(elapsed, LEAST_SECONDS);
  /** @param {number} bpm */
  const y = (bpm) => MARGIN + ((height - 2 * MARGIN) * (high - bpm)) / (high - low);

  for (const bpm of height > 50 ? [low, (low + high) / 2, high] : [low, high]) {
    plot.fill("line", GUTTER, y(bpm), width, 1);
    plot.label(String(bpm), GUTTER - 4, y(bpm), "right");
  }
  /** @type {(part: typeof points, colour: string, dashes: number[]) => void} */
  const trace = (part, colour, dashes) => {
    Object.assign(pen, { strokeStyle: plot.colours[colour], lineWidth: 1.75, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const point of part) pen[point.afterPause ? "moveTo" : "lineTo"](x(point), y(point.bpm));
    pen.stroke();
  };
  trace(
    points.filter(({ id }) => id < firstProvisional),
    "ink",
    [],
  );
  trace(
    points.filter(({ id }) => id >= firstProvisional - 1),
    "accent",
    [4, 2],
  );
  const focused = points.find(({ id }) => id === focus?.id);
  if (focused) plot.fill("chosen", x(focused) - 1, 0, 2, height);
}
