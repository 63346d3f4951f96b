// One CU's MMVD candidates: what each really costs, and which of them the strategy evaluated.

const DIRECTIONS = [["right", 1, 0], ["left", -1, 0], ["down", 0, 1], ["up", 0, -1]];
const [CHEAPER, DEARER] = ["86 180 233", "230 159 0"];
const NOTE_MEANINGS = {
  proposed: "⟨e, dP⟩, where it ruled a candidate out",
  newton: "the predicted change of squared error, in %",
  scout: "the change of squared error on its strips, in %",
  ranger: "the change of squared error on its strips, in %",
};

const stepLength = (step) => ["¼", "½"][step + 2 * DATA.table - 2] ?? `${2 ** (step + 2 * DATA.table - 4)}`;
const candidateName = ({ base, step, direction }) => `base ${base}, ${DIRECTIONS[direction][0]} ${stepLength(step)}`;

// By base, step and direction.
function candidatesOf(unit) {
  const all = unit.costs.map((steps, base) => steps.map((costs, step) => costs.map((cost, direction) => ({ base, step, direction, cost }))));
  for (const [base, step, direction] of unit.evaluated) all[base][step][direction].evaluated = true;
  for (const [base, step, direction, note] of unit.notes) all[base][step][direction].note = note;
  return all;
}

function mmvdCandidates(unit) {
  const bases = candidatesOf(unit);
  const toBeat = Math.min(...unit.merge.map(({ cost }) => cost ?? Infinity));
  const best = bases.flat(2).reduce((a, b) => (b.cost < a.cost ? b : a));
  const gains = best.cost < toBeat;
  const star = (candidate) => (candidate === best && gains ? "★" : "");

  function shade({ cost }) {
    const octaves = Math.log2(cost / toBeat);
    return octaves < 0 ? `rgb(${CHEAPER} / ${Math.min(0.8, 0.35 - 3 * octaves)})` : `rgb(${DEARER} / ${Math.min(0.55, 0.06 + 0.3 * octaves)})`;
  }

  function cross(steps, base) {
    const cell = (x, y, fill, attributes, ...children) =>
      make("rect", { x: 16 * (x + 8) + 2, y: 16 * (y + 8) + 2, width: 14, height: 14, rx: 2, style: `fill: ${fill}`, ...attributes }, children);
    const arms = steps.flat().flatMap((candidate) => {
      const { step, direction, cost, evaluated, note } = candidate;
      const [x, y] = DIRECTIONS[direction].slice(1).map((part) => part * (step + 1));
      const tip = make("title", {}, `${candidateName(candidate)}: ${whole(cost)} ${note ?? ""}`);
      return [
        cell(x, y, shade(candidate), evaluated ? { stroke: "var(--ink)", "stroke-width": 1.8 } : {}, tip),
        star(candidate) ? make("text", { x: 16 * x + 137, y: 16 * y + 137, "pointer-events": "none" }, "★") : null,
        direction === 0 ? make("text", { x: 16 * x + 137, y: 154, style: "font-size: 8px" }, stepLength(step)) : null,
      ];
    });
    return make("svg", { viewBox: "0 0 274 274" }, cell(0, 0, "var(--ink)", {}), arms,
      make("text", { x: 2, y: 10, class: "label" }, `base ${base}`),
      make("text", { x: 2, y: 26, class: "label" }, `cost ${whole(unit.merge[base].cost)}`));
  }

  function costTable(steps, base) {
    const cell = (candidate) => make("td", { class: candidate.evaluated ? "evaluated" : "", style: `background: ${shade(candidate)}` },
      star(candidate) + whole(candidate.cost), "note" in candidate ? make("small", {}, candidate.note) : null);
    return scrolling(make("table", { class: "costs" },
      make("tr", {}, make("th", {}, `base ${base}`), steps.map((_, step) => make("th", {}, stepLength(step)))),
      DIRECTIONS.map(([name], direction) => make("tr", {}, make("th", {}, name), steps.map((candidates) => cell(candidates[direction]))))));
  }

  const found = unit.missed > 0 ? `With all of them, ${modeName(unit.withFull)} would have won, at ${whole(unit.missed)} less in RD cost.`
    : "Evaluating all of them would not have lowered this CU's RD cost.";
  const saved = unit.saved > 0 ? ` With none, ${modeName(unit.without)} would have won, at ${whole(unit.saved)} more.` : "";
  const meaning = NOTE_MEANINGS[DATA.strategy.split(",")[0]];
  return [
    heading("MMVD: the true coarse cost of every candidate"),
    make("p", { class: `verdict ${unit.missed > 0 ? "missed" : ""}` },
      `${DATA.strategy} evaluated ${unit.evaluated.length} of ${bases.flat(2).length}. ${found}${saved}`),
    make("div", { class: "crosses" }, bases.map(cross), bases.length < 2 ? aside("Base 1 repeats base 0.") : null),
    make("div", { class: "legend" }, swatch(`rgb(${CHEAPER})`, "beats the merge list"), swatch(`rgb(${DEARER})`, "costs more"),
      swatch("none; box-shadow: 0 0 0 2px var(--ink)", "evaluated"), make("span", {}, "★ least coarse cost"),
      make("i", {}, `strategy's note${meaning ? `: ${meaning}` : ""}`)),
    ...bases.map(costTable),
  ];
}
