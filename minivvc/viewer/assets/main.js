// The page's state, and the controls that change it.

const VIEWS = ["original", "prediction", "residual", "reconstruction"];
const state = { picture: null, unit: null, point: null, view: "reconstruction", overlays: new Set(["partition", "mode"]) };

function buttons(id, role, names, isOn, press) {
  if (!byId(id).children.length) {
    byId(id).append(...names.map((name) => make("button", { role, onclick: () => (press(name), draw()) }, name)));
  }
  names.forEach((name, index) => byId(id).children[index].setAttribute("aria-checked", isOn(name)));
}

// The CU under the last click, or at first the one that MMVD helps most.
function selectedUnit({ picture: { units }, point }) {
  if (point) return units.find(({ x, y, width, height }) => x <= point.x && point.x < x + width && y <= point.y && point.y < y + height);
  const gain = (unit) => (unit.kind === "mmvd" ? unit.merge[unit.base][2] - unit.costs[chosenNumber(unit)] : 0);
  return units.reduce((best, unit) => (gain(unit) > gain(best) ? unit : best));
}

function draw() {
  const { picture, overlays } = state;
  state.unit = selectedUnit(state);
  byId("picture-title").textContent =
    `Picture ${picture.number}: ${picture.intra ? "intra" : "B"}, QP ${picture.qp}, ${whole(picture.bits)} bits, ${picture.psnr} dB`;
  buttons("views", "radio", VIEWS, (name) => name === state.view, (name) => (state.view = name));
  buttons("overlays", "switch", ["partition", "mode", "vectors", "bits"], (name) => overlays.has(name),
    (name) => overlays.delete(name) || overlays.add(name));
  drawGop(picture, show);
  drawLegend(state);
  drawUnit(state);
  drawPicture(state);
}

function show(picture) {
  if (picture) state.picture = picture;
  draw();
}

byId("picture").onclick = ({ offsetX, offsetY, target }) => {
  const within = (offset, extent, size) => Math.max(0, Math.min(size - 1, (offset * size) / extent));
  state.point = { x: within(offsetX, target.clientWidth, DATA.width), y: within(offsetY, target.clientHeight, DATA.height) };
  draw();
};

onkeydown = (event) => {
  const shown = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const coded = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!(shown || coded) || event.altKey || event.metaKey) return;
  event.preventDefault();
  const { pictures } = DATA;
  show(shown ? pictures.find(({ number }) => number === state.picture.number + shown) : pictures[pictures.indexOf(state.picture) + coded]);
};

onresize = draw;
byId("settings").textContent =
  `${DATA.width}×${DATA.height}, ${DATA.bitDepth} bits · QP ${DATA.qp} · preset ${DATA.preset} · MMVD strategy ${DATA.strategy}`;
show(DATA.pictures[Math.min(2, DATA.pictures.length - 1)]); // the first to be predicted from both sides
