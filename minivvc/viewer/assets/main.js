// The page's state, and the controls that change it.

const state = {
  picture: DATA.pictures[Math.min(2, DATA.pictures.length - 1)], // the first to be predicted from both sides
  unit: null,
  point: null,
  view: "reconstruction",
  overlays: new Set(["partition", "mode"]),
};

function buttons(id, role, names, isOn, press) {
  if (!byId(id).children.length) {
    byId(id).append(...names.map((name) => make("button", { role, onclick: () => (press(name), change()) }, name)));
  }
  names.forEach((name, index) => byId(id).children[index].setAttribute("aria-checked", isOn(name)));
}

// The CU at the chosen point, or at first the one that MMVD helps most.
function selectedUnit({ picture: { units }, point }) {
  if (point) return units.find((unit) => contains(unit, { x: clamp(point.x, 0, DATA.width - 1), y: clamp(point.y, 0, DATA.height - 1) }));
  const gain = ({ kind, saved }) => (kind === "mmvd" ? saved : 0);
  return units.reduce((best, unit) => (gain(unit) > gain(best) ? unit : best));
}

function draw(complaint = "") {
  const { picture, overlays } = state;
  const [finest, coarsest] = qpRange(picture);
  byId("picture-title").textContent = `${complaint}Picture ${picture.number}: ${picture.intra ? "intra" : "B"}, ` +
    `QP ${finest}${coarsest > finest ? ` to ${coarsest}` : ""}, ${whole(picture.bits)} bits, ${picture.psnr} dB`;
  byId("about-references").textContent = aboutReferences(picture);
  byId("about-qp").textContent = aboutQp(picture);
  buttons("views", "radio", Object.keys(viewsOf(picture)), (name) => name === state.view, (name) => (state.view = name));
  buttons("overlays", "switch", Object.keys(OVERLAYS), (name) => overlays.has(name),
    (name) => state.overlays.delete(name) || state.overlays.add(name));
  drawGop(picture, (chosen) => change({ picture: chosen }));
  drawLegend(state);
  byId("tip").hidden ||= document.activeElement.matches("abbr"); // that term is about to be replaced
  drawUnit(state);
  explainTerms(document.querySelector("main"));
  drawPicture(state);
}

function change(changes = {}) {
  Object.assign(state, changes);
  state.unit = selectedUnit(state);
  draw();
  writeLink(state);
}

function followLink() {
  const complaint = readLink(state);
  viewport.centre((state.unit = selectedUnit(state)));
  draw(complaint);
}

function goToPicture(picture) {
  if (picture) change({ picture });
}

function goToBlock(point) {
  if (!point) return;
  viewport.reveal(selectedUnit({ ...state, point }));
  change({ point });
}

// From the whole picture, zoom goes to the selected block. After that it keeps the middle of the view where it is.
function zoomBy(factor) {
  const target = viewport.zoom === 1 ? state.unit : { x: viewport.x, y: viewport.y, width: viewport.width, height: viewport.height };
  viewport.zoomTo(viewport.zoom * factor, viewport);
  viewport.centre(target);
  change();
}

// The CUs that a full search would have improved, in all pictures, with the greatest loss first.
const MISSES = DATA.pictures
  .flatMap((picture) => picture.units.filter((unit) => unit.missed).map((unit) => ({ picture, unit })))
  .sort((a, b) => b.unit.missed - a.unit.missed);

function goToNextMiss() {
  if (!MISSES.length) return;
  const { picture, unit } = MISSES[(MISSES.findIndex((miss) => miss.unit === state.unit) + 1) % MISSES.length];
  viewport.reveal(unit);
  change({ picture, point: { x: unit.x, y: unit.y } });
}

// None of these is a key that scrolls the page up or down.
const shownAfter = (count) => DATA.pictures.find(({ number }) => number === state.picture.number + count);
const after = (items, item, count) => items[items.indexOf(item) + count];
const KEYS = {
  arrowleft: () => goToPicture(shownAfter(-1)),
  arrowright: () => goToPicture(shownAfter(1)),
  "[": () => goToPicture(after(DATA.pictures, state.picture, -1)),
  "]": () => goToPicture(after(DATA.pictures, state.picture, 1)),
  w: ({ x, y }) => goToBlock({ x, y: y - 1 }),
  a: ({ x, y }) => goToBlock({ x: x - 1, y }),
  s: ({ x, y, height }) => goToBlock({ x, y: y + height }),
  d: ({ x, y, width }) => goToBlock({ x: x + width, y }),
  n: (unit) => goToBlock(after(state.picture.units, unit, 1)),
  p: (unit) => goToBlock(after(state.picture.units, unit, -1)),
  m: goToNextMiss,
  "+": () => zoomBy(2),
  "=": () => zoomBy(2),
  "-": () => zoomBy(0.5),
  0: () => zoomBy(0),
};

onkeydown = (event) => {
  if (!(event.altKey || event.ctrlKey || event.metaKey)) KEYS[event.key.toLowerCase()]?.(state.unit);
};
onresize = () => draw();
onhashchange = followLink;
followPointer(byId("picture"), (point) => change({ point }), () => drawPicture(state));
byId("zoom").append(...Object.entries({ "zoom in": 2, "zoom out": 0.5, fit: 0 }).map(([name, factor]) =>
  make("button", { onclick: () => zoomBy(factor) }, name)),
  make("button", { onclick: goToNextMiss }, MISSES.length ? `next of ${MISSES.length} misses` : "no misses"));
byId("settings").textContent =
  `${DATA.pictures.length} frames of ${DATA.width}×${DATA.height}, ${DATA.bitDepth} bits · ${DATA.bitRate ? `${DATA.bitRate / 1000} kbit/s` : `QP ${DATA.qp}`} · preset ${DATA.preset} · MMVD strategy ${DATA.strategy}`;
followLink();
