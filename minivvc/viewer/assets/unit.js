// One CU: what was chosen, the merge list, the coarse list, and the MMVD candidates.
// An MMVD candidate's number is 32 base + 4 step + direction.

const DIRECTIONS = [["right", 1, 0], ["left", -1, 0], ["down", 0, 1], ["up", 0, -1]];
const STEPS = [0, 1, 2, 3, 4, 5, 6, 7];
const [CHEAPER, DEARER] = ["86 180 233", "230 159 0"];

const stepLength = (step) => ["¼", "½"][step + 2 * DATA.table - 2] ?? `${2 ** (step + 2 * DATA.table - 4)}`;
const candidateName = (number) => `base ${number >> 5}, ${DIRECTIONS[number & 3][0]} ${stepLength((number >> 2) & 7)}`;
const intraName = (mode) => ({ 0: "planar", 1: "DC", 18: "horizontal", 50: "vertical" })[mode] ?? `angle ${mode}`;
const chosenNumber = (unit) => (unit.kind === "mmvd" ? 32 * unit.base + 4 * unit.step + unit.direction : null);

function table(header, rows, isChosen = () => false) {
  return make("table", {},
    make("tr", {}, header.map((text) => make("th", {}, text))),
    rows.map((cells, index) => make("tr", { class: isChosen(index) ? "chosen" : "" }, cells.map((cell) => make("td", {}, `${cell}`)))),
  );
}

function motionCells(picture, [l0, l1, weights]) {
  const samples = (value) => +(value / 16).toFixed(2);
  const vector = ([ref, x, y], which) => (ref < 0 ? "–" : `(${samples(x)}, ${samples(y)}) in ${picture.references[which][ref]}`);
  return [vector(l0, 0), vector(l1, 1), l0[0] < 0 || l1[0] < 0 ? "–" : weights.join(":")];
}

function describeMode(unit) {
  if (unit.kind === "intra") return `luma ${intraName(unit.luma)}, chroma ${intraName(unit.chroma)}`;
  if (unit.kind === "mmvd") return candidateName(chosenNumber(unit));
  if (unit.kind !== "amvp") return `merge candidate ${unit.candidate}`;
  const sent = unit.differences.map(([predictor, x, y]) => `predictor ${predictor} + (${x / 4}, ${y / 4})`);
  return sent.filter((_, which) => unit.motion[which][0] >= 0).join(" and ");
}

function choice(picture, unit) {
  const planes = ["Y", "Cb", "Cr"].filter((_, plane) => (unit.coded >> plane) & 1);
  const cost = unit.distortion + picture.lambda * unit.bits;
  const parts = [
    make("p", {}, swatch(KINDS[unit.kind].colour, make("b", {}, KINDS[unit.kind].name)),
      `: ${describeMode(unit)}; ${planes.length ? `residual in ${planes.join(", ")}` : "no residual"}`),
    make("p", {}, `distortion ${whole(unit.distortion)} + λ ${whole(picture.lambda)} × ${unit.bits} bits = ${whole(cost)}`),
  ];
  if (unit.motion) {
    const [l0, l1, weights] = motionCells(picture, unit.motion);
    parts.push(make("p", {}, `list 0: ${l0} · list 1: ${l1} · BCW weights ${weights}`));
  }
  return parts;
}

function mergeLists(picture, unit) {
  const regular = unit.merge.map(([origin, motion, cost], index) =>
    [index, origin, ...motionCells(picture, motion), cost === null ? "a repeat" : whole(cost)]);
  const coarse = unit.coarse.map(([merge, number, cost], index) =>
    [index + 1, merge === null ? `MMVD ${candidateName(number)}` : `merge candidate ${merge}`, whole(cost)]);
  return [
    make("h3", {}, "Merge list"),
    table(["", "from", "list 0: vector in picture", "list 1", "BCW", "coarse cost"], regular, (index) => index === unit.candidate),
    make("h3", {}, "Coarse list: these go on to the full check"),
    table(["", "candidate", "SATD + √λ × bits"], coarse,
      (index) => unit.coarse[index][0] === unit.candidate || unit.coarse[index][1] === chosenNumber(unit)),
  ];
}

function mmvdCandidates(unit) {
  const toBeat = Math.min(...unit.merge.map(([, , cost]) => cost ?? Infinity));
  const best = unit.costs.indexOf(Math.min(...unit.costs));
  const gains = unit.costs[best] < toBeat;
  const bases = unit.costs.length > 32 ? [0, 1] : [0];
  const tried = (number) => unit.evaluated.includes(number);

  function shade(cost) {
    const octaves = Math.log2(cost / toBeat);
    return octaves < 0 ? `rgb(${CHEAPER} / ${Math.min(1, 0.35 - 3 * octaves)})` : `rgb(${DEARER} / ${Math.min(0.7, 0.06 + 0.3 * octaves)})`;
  }

  function cross(base) {
    const cell = (x, y, fill, attributes, ...children) =>
      make("rect", { x: 16 * (x + 8) + 2, y: 16 * (y + 8) + 2, width: 14, height: 14, rx: 2, style: `fill: ${fill}`, ...attributes }, children);
    const arms = STEPS.flatMap((step) => DIRECTIONS.flatMap(([, dx, dy], direction) => {
      const number = 32 * base + 4 * step + direction;
      const [x, y] = [dx * (step + 1), dy * (step + 1)];
      const tip = make("title", {}, `${candidateName(number)}: ${whole(unit.costs[number])} ${unit.notes[number] ?? ""}`);
      return [
        cell(x, y, shade(unit.costs[number]), tried(number) ? { stroke: "#1c2430", "stroke-width": 1.8 } : {}, tip),
        number === best && gains ? make("text", { x: 16 * x + 137, y: 16 * y + 137, "pointer-events": "none" }, "★") : null,
        direction === 0 ? make("text", { x: 16 * x + 137, y: 154, style: "font-size: 8px" }, stepLength(step)) : null,
      ];
    }));
    return make("svg", { viewBox: "0 0 274 274" }, cell(0, 0, "#1c2430", {}), arms,
      make("text", { x: 2, y: 10, class: "label" }, `base ${base}`),
      make("text", { x: 2, y: 26, class: "label" }, `cost ${whole(unit.merge[base][2])}`));
  }

  function costTable(base) {
    const cell = (number) => make("td", { class: tried(number) ? "evaluated" : "", style: `background: ${shade(unit.costs[number])}` },
      `${number === best && gains ? "★" : ""}${whole(unit.costs[number])}`,
      number in unit.notes ? make("small", {}, unit.notes[number]) : null);
    return make("table", { class: "costs" },
      make("tr", {}, make("th", {}, `base ${base}`), STEPS.map((step) => make("th", {}, stepLength(step)))),
      DIRECTIONS.map(([name], direction) => make("tr", {}, make("th", {}, name), STEPS.map((step) => cell(32 * base + 4 * step + direction)))));
  }

  const found = unit.missed > 0 ? `It missed the best (${candidateName(best)}), by ${unit.missed}.`
    : gains ? `It found the best (${candidateName(best)}).` : "None beats the best merge candidate, so nothing was missed.";
  return [
    make("h3", {}, "MMVD: the true cost of every candidate"),
    make("p", { class: `verdict ${unit.missed > 0 ? "missed" : ""}` },
      `${DATA.strategy} evaluated ${unit.evaluated.length} of ${unit.costs.length}. ${found}`),
    make("div", { class: "crosses" }, bases.map(cross), bases.length < 2 ? make("p", { class: "quiet" }, "Base 1 repeats base 0.") : null),
    make("div", { class: "legend" }, swatch(`rgb(${CHEAPER})`, "beats the merge list"), swatch(`rgb(${DEARER})`, "costs more"),
      swatch("white; box-shadow: 0 0 0 2px #1c2430", "evaluated"), make("span", {}, "★ best"), make("i", {}, "strategy's note")),
    ...bases.map(costTable),
  ];
}

function drawUnit({ picture, unit }) {
  byId("unit").replaceChildren(
    make("h2", {}, `CU ${unit.width}×${unit.height} at (${unit.x}, ${unit.y}) `, make("span", { class: "quiet" }, "click any block")),
    ...choice(picture, unit),
    ...(unit.merge ? mergeLists(picture, unit) : [make("p", { class: "quiet" }, "An intra picture has no merge list. Press → for the next.")]),
    ...(unit.costs ? mmvdCandidates(unit) : []),
  );
}
