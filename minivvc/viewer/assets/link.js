// The page's state as a link: page.html#picture=2&x=160&y=96&view=residual&overlays=partition,mode&zoom=4

function writeLink({ picture, unit, view, overlays }) {
  const fields = { picture: picture.number, x: unit.x, y: unit.y, view, overlays: [...overlays], zoom: +viewport.zoom.toFixed(2) };
  const isInNotebook = location.protocol === "about:"; // where the page has no address of its own
  if (!isInNotebook) history.replaceState(null, "", `#${new URLSearchParams(fields)}`.replaceAll("%2C", ","));
}

// Any field may be left out. Returns a complaint if the link names a picture that the page lacks.
function readLink(state) {
  const fields = new URLSearchParams(location.hash.slice(1));
  const number = (name) => Number.parseFloat(fields.get(name));
  const picture = DATA.pictures.find((each) => each.number === number("picture"));
  state.picture = picture ?? state.picture;
  state.point = Number.isFinite(number("x") + number("y")) ? { x: number("x"), y: number("y") } : null;
  if (Object.hasOwn(viewsOf(state.picture), fields.get("view"))) state.view = fields.get("view");
  if (fields.has("overlays")) state.overlays = fields.get("overlays").split(",").filter((name) => Object.hasOwn(OVERLAYS, name)).reduce(switchOn, new Set());
  viewport.zoomTo(number("zoom") || 1, viewport);
  return fields.has("picture") && !picture ? `This page has no picture ${fields.get("picture")}. ` : "";
}
