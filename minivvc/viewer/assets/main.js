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
    (name) => state.overlays.delete(name) || switchOn(state.overlays, name));
  Object.values(STEPPERS).forEach((each) => each.draw());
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

// Goes through the CUs of all pictures that have some loss, with the greatest first. The buttons stay, to keep the focus.
function stepper(name, lossOf) {
  const places = DATA.pictures
    .flatMap((picture) => picture.units.filter((unit) => lossOf(unit) > 0).map((unit) => ({ picture, unit })))
    .sort((a, b) => lossOf(b.unit) - lossOf(a.unit));
  const current = () => places.findIndex(({ unit }) => unit === state.unit);
  function step(count) {
    if (!places.length) return;
    const { picture, unit } = places.at((count < 0 ? Math.max(current(), 0) - 1 : current() + 1) % places.length);
    viewport.reveal(unit);
    change({ picture, point: { x: unit.x, y: unit.y } });
  }
  const label = make("span", {});
  const button = (text, count, title) =>
    make("button", { onclick: () => step(count), "aria-label": `${title} ${name}`, ...(places.length ? {} : { disabled: "" }) }, text);
  byId(name).append(button("◀", -1, "previous"), label, button("▶", 1, "next"));
  const draw = () => (label.textContent = current() < 0 ? `${name}: ${counted(places.length, "CU")}` : `${name} ${current() + 1} of ${places.length}`);
  return { step, draw };
}

const STEPPERS = { miss: stepper("miss", (unit) => unit.missed), harm: stepper("harm", (unit) => -unit.saved) };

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
  m: (_, isShifted) => STEPPERS.miss.step(isShifted ? -1 : 1),
  h: (_, isShifted) => STEPPERS.harm.step(isShifted ? -1 : 1),
  "+": () => zoomBy(2),
  "=": () => zoomBy(2),
  "-": () => zoomBy(0.5),
  0: () => zoomBy(0),
};

// Many keyboards need Alt or AltGr for a bracket. With any other key, Alt and Ctrl belong to the browser.
onkeydown = ({ key, altKey, ctrlKey, metaKey, shiftKey }) => {
  const isBracket = altKey && "[]".includes(key);
  if (isBracket || !(altKey || ctrlKey || metaKey)) KEYS[key.toLowerCase()]?.(state.unit, shiftKey);
};
onresize = () => draw();
onhashchange = followLink;
followPointer(byId("picture"), (point) => change({ point }), () => drawPicture(state));
const keyButtons = (keys) => Object.entries(keys).map(([name, key]) => make("button", { onclick: () => KEYS[key]() }, name));
byId("zoom").append(...keyButtons({ "zoom in": "+", "zoom out": "-", fit: 0 }));
byId("pictures").append(...keyButtons({ "◀": "arrowleft", "▶": "arrowright", "◀ coded": "[", "coded ▶": "]" }));
byId("settings").textContent =
  `${counted(DATA.pictures.length, "frame")} of ${DATA.width}×${DATA.height}, ${DATA.bitDepth} bits · ${DATA.bitRate ? `${DATA.bitRate / 1000} kbit/s` : `QP ${DATA.qp}`} · preset ${DATA.preset} · MMVD strategy ${DATA.strategy}`;
followLink();
