// One CU: what was chosen, what lost to it, and how it was written.

const SPLITS = { none: "whole", quad: "quarters", horizontal: "top and bottom", vertical: "left and right" };

const intraName = (mode) => ({ 0: "planar", 1: "DC", 18: "horizontal", 50: "vertical" })[mode] ?? `angle ${mode}`;
const blockName = ({ x, y, width, height }) => `${width}×${height} at (${x}, ${y})`;

function motionCells(picture, [l0, l1, weights]) {
  const vector = ([ref, x, y], which) => (ref < 0 ? "–" : `(${samplesOf(x)}, ${samplesOf(y)}) in ${picture.references[which][ref]}`);
  return [vector(l0, 0), vector(l1, 1), l0[0] < 0 || l1[0] < 0 ? "–" : weights.join(":")];
}

function modeName(mode) {
  if (mode.kind === "intra") return `intra ${intraName(mode.luma)}${mode.chroma === mode.luma ? "" : `, chroma ${intraName(mode.chroma)}`}`;
  if (mode.kind === "mmvd") return `MMVD ${candidateName(mode)}`;
  if (mode.kind === "merge") return `merge candidate ${mode.candidate}`;
  const sent = mode.differences.map(([predictor, x, y], which) => `list ${which} predictor ${predictor} + (${samplesOf(x)}, ${samplesOf(y)})`);
  return `AMVP ${sent.filter((_, which) => mode.motion[which][0] >= 0).join(" and ")}`;
}

function choice(picture, unit) {
  const residual = unit.skip ? "skipped, so no residual" : unit.coded.length ? `residual in ${unit.coded.join(", ")}` : "no residual";
  const [l0, l1, weights] = unit.motion ? motionCells(picture, unit.motion) : [];
  return [
    make("p", {}, swatch(KINDS[unit.kind].colour, make("b", {}, modeName(unit))), `; ${residual}`),
    make("p", {}, `${counted(unit.bits, "bit")} · its CTU has QP ${unit.qp}${unit.qp === DATA.qp ? "" : ` (${DATA.qp} moved by ${DATA.adaptiveQp ? "adaptive QP" : "the QP cascade"})`} and λ ${unit.lambda.toLocaleString("en")}`),
    ...(unit.motion ? [make("p", {}, `list 0: ${l0} · list 1: ${l1} · BCW weights ${weights}`)] : []),
  ];
}

function refinement({ dmvr }) {
  return [
    heading("DMVR: the decoder's own refinement"),
    aside("Each sub-block adds this many samples to list 0's vector, and takes them from list 1's."),
    table(["row", ...dmvr[0].map((_, column) => `column ${column}`)],
      dmvr.map((offsets, row) => [row, ...offsets.map((offset) => `(${offset.map(samplesOf).join(", ")})`)]), undefined, dmvr[0].length),
  ];
}

// Why a kind of mode had no RD check.
function notTried({ checks, coarse, costs, entered, searchedMotion }) {
  if (!coarse) return ["Inter modes: an intra picture has none."];
  const ranked = (kind) => (coarse.some((entry) => entry.kind === kind) ? "its coarse cost was too far behind the best" : "no candidate reached the coarse list");
  const reasons = {
    merge: ranked("merge"),
    mmvd: !costs ? "it is switched off" : entered.length ? ranked("mmvd") : "the strategy entered no candidate",
    amvp: searchedMotion ? "the motion search found nothing near the best coarse cost" : "early termination expected too little from a motion search",
    intra: "early termination expected too little from it, or no mode came near the best coarse cost",
  };
  return Object.keys(reasons).filter((kind) => !checks.some((check) => check.kind === kind)).map((kind) => `${KINDS[kind].name}: ${reasons[kind]}.`);
}

function rivals(unit) {
  const { checks } = unit;
  const rows = checks.map((check) => [modeName(check), check.coded.join(" ") || "none", whole(check.distortion), check.bits.toFixed(1), whole(check.cost)]);
  return [
    heading("RD check: the winner, and the modes that lost"),
    table(["mode", "residual", "distortion", "bits", "cost"], rows, (index) => index === 0, 3),
    aside("Cost is distortion + λ × bits, with the bits as the search estimated them."),
    ...notTried(unit).map((reason) => aside(`Not tried · ${reason}`)),
  ];
}

function splits(picture, unit) {
  const nodes = picture.nodes.filter((node) => contains(node, unit));
  function cell(node, split) {
    const way = node.ways.find((each) => each.split === split);
    if (!way) return "–";
    if (!("cost" in way)) return "not tried";
    return split === node.split ? make("span", { class: "chosen" }, whole(way.cost)) : `${way.givenUp ? "≥ " : ""}${whole(way.cost)}`;
  }
  return [
    heading("Whole or split: from the CTU down to this CU"),
    table(["block", ...Object.values(SPLITS)], nodes.map((node) => [blockName(node), ...Object.keys(SPLITS).map((split) => cell(node, split))]), undefined, 4),
    aside("RD costs, with the split flags. The winners are marked; ≥ was given up part-way; – is not allowed there."),
  ];
}

function syntax(unit) {
  const rows = unit.syntax.map(([name, value, bits]) => [name, value, bits.toFixed(2)]);
  return [
    heading("Syntax elements, with the split flags that lead here"),
    table(["element", "value", "bits"], [...rows, ["in all", "", unit.bits.toFixed(1)]], (index) => index === rows.length, 2),
  ];
}

function mergeLists(picture, unit) {
  const regular = unit.merge.map(({ origin, motion, cost }, index) =>
    [index, origin, ...motionCells(picture, motion), cost === null ? "a repeat" : whole(cost)]);
  const coarse = unit.coarse.map((entry, index) => [index + 1, modeName(entry), whole(entry.cost)]);
  return [
    heading("Merge list"),
    table(["", "from", "list 0: vector in picture", "list 1", "BCW", "coarse cost"], regular, (index) => index === unit.candidate),
    heading("Coarse list: the best of these go on to the RD check"),
    table(["", "candidate", "SATD + √λ × bits"], coarse, (index) => coarse[index][1] === modeName(unit)),
  ];
}

function drawUnit({ picture, unit }) {
  byId("unit").replaceChildren(
    make("h2", {}, `CU ${blockName(unit)} `, make("span", { class: "quiet" }, "click any block; the address links to it")),
    ...choice(picture, unit),
    ...stages(picture, unit),
    ...(unit.dmvr ? refinement(unit) : []),
    ...rivals(unit),
    ...splits(picture, unit),
    ...(unit.merge ? mergeLists(picture, unit) : []),
    ...(unit.costs ? mmvdCandidates(unit) : []),
    ...syntax(unit),
  );
}
