// One CU's MMVD candidates: what each really costs, and which of them the strategy evaluated.

const DIRECTIONS = [["right", 1, 0], ["left", -1, 0], ["down", 0, 1], ["up", 0, -1]];
const [CHEAPER, COSTLIER] = ["86 180 233", "230 159 0"];
const NOTE_MEANINGS = {
  proposed: "⟨e, dP⟩, where it ruled a candidate out",
  newton: "the predicted change of squared error, in %",
  scout: "the change of squared error on the subsampled rows, in %",
  ranger: "the change of squared error on the subsampled rows, in %",
};

const stepLength = (step) => ["¼", "½"][step + 2 * DATA.table - 2] ?? `${2 ** (step + 2 * DATA.table - 4)}`;
const candidateName = ({ base, step, direction }) => `base ${base}, ${DIRECTIONS[direction][0]} ${stepLength(step)}`;

// By base, step and direction.
function candidatesOf(unit) {
  const all = unit.costs.map((steps, base) => steps.map((costs, step) => costs.map((cost, direction) => ({ base, step, direction, cost }))));
  for (const [base, step, direction] of unit.evaluated) all[base][step][direction].mark = "measured";
  for (const [base, step, direction] of unit.entered) all[base][step][direction].mark = "evaluated";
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
    return octaves < 0 ? `rgb(${CHEAPER} / calc(var(--shade) * ${Math.min(0.8, 0.35 - 3 * octaves)}))`
      : `rgb(${COSTLIER} / calc(var(--shade) * ${Math.min(0.55, 0.06 + 0.3 * octaves)}))`;
  }

  function cross(steps, base) {
    const cell = (x, y, fill, attributes, ...children) =>
      make("rect", { x: 16 * (x + 8) + 2, y: 16 * (y + 8) + 2, width: 14, height: 14, rx: 2, style: `fill: ${fill}`, ...attributes }, children);
    const arms = steps.flat().flatMap((candidate) => {
      const { step, direction, cost, mark, note } = candidate;
      const [x, y] = DIRECTIONS[direction].slice(1).map((part) => part * (step + 1));
      const tip = make("title", {}, `${candidateName(candidate)}: ${whole(cost)} ${note ?? ""}`);
      return [
        cell(x, y, shade(candidate), mark ? { stroke: "var(--ink)", "stroke-width": 1.8, "stroke-dasharray": mark === "measured" ? "2.5 2" : "" } : {}, tip),
        star(candidate) ? make("text", { x: 16 * x + 137, y: 16 * y + 137, "pointer-events": "none" }, "★") : null,
        direction === 0 ? make("text", { x: 16 * x + 137, y: 154, style: "font-size: 8px" }, stepLength(step)) : null,
      ];
    });
    return make("svg", { viewBox: "0 0 274 274" }, cell(0, 0, "var(--ink)", {}), arms,
      make("text", { x: 2, y: 10, class: "label" }, `base ${base}`),
      make("text", { x: 2, y: 26, class: "label" }, `cost ${whole(unit.merge[base].cost)}`));
  }

  function costTable(steps, base) {
    const cell = (candidate) => make("td", { class: candidate.mark ?? "", style: `background: ${shade(candidate)}` },
      star(candidate) + whole(candidate.cost), "note" in candidate ? make("small", {}, candidate.note) : null);
    return scrolling(make("table", { class: "costs" },
      make("tr", {}, make("th", {}, `base ${base}`), steps.map((_, step) => make("th", {}, stepLength(step)))),
      DIRECTIONS.map(([name], direction) => make("tr", {}, make("th", {}, name), steps.map((candidates) => cell(candidates[direction]))))));
  }

  const onlyMeasured = unit.evaluated.length - unit.entered.length;
  const did = `${DATA.strategy} evaluated ${unit.entered.length} of ${bases.flat(2).length}` +
    (onlyMeasured ? `, and measured ${onlyMeasured} more without entering them in the coarse list.` : ".");
  const winner = (mode) => `${modeName(mode)} ${mode.coded.length ? `with a residual in ${mode.coded.join(", ")}` : "with no residual"}`;
  const found = unit.missed > 0 ? `If all had been entered, ${winner(unit.withFull)} would have won, at ${whole(unit.missed)} less in RD cost.`
    : "Entering all of them would not have lowered this CU's RD cost.";
  const without = `Without any MMVD candidate, ${winner(unit.without)} would have won, at ${whole(Math.abs(unit.saved))} ${unit.saved > 0 ? "more" : "less"} in RD cost.`;
  const verb = unit.saved > 0 ? "helped" : "did harm";
  const effect = unit.kind === "mmvd" && unit.saved > 0 ? `MMVD helped here. ${without}`
    : `MMVD ${verb} here${unit.kind === "mmvd" ? "" : ", although it did not win"}. ${without} A candidate changes which other modes are tried, and whether with a residual.`;
  const meaning = NOTE_MEANINGS[DATA.strategy.split(",")[0]];
  return [
    heading("MMVD: the true coarse cost of every candidate"),
    make("p", { class: `verdict ${unit.missed > 0 ? "missed" : ""}` }, `${did} ${found}`),
    ...(unit.saved ? [make("p", { class: `verdict ${unit.saved < 0 ? "missed" : ""}` }, effect)] : []),
    make("div", { class: "crosses" }, bases.map(cross), bases.length < 2 ? aside("Base 1 repeats base 0.") : null),
    make("div", { class: "legend" }, swatch(`rgb(${CHEAPER})`, "beats the merge list"), swatch(`rgb(${COSTLIER})`, "costs more"),
      swatch("none; box-shadow: 0 0 0 2px var(--ink)", "evaluated"),
      swatch("none; outline: 2px dashed var(--ink)", "measured, but not entered"), make("span", {}, "★ least coarse cost"),
      make("i", {}, `strategy's note${meaning ? `: ${meaning}` : ""}`)),
    ...bases.map(costTable),
  ];
}
