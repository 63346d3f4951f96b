// The picture: one view of it, through the viewport, with overlays.

let latestDrawing = 0;

// In a single column the page scrolls, so the picture's frame has no height of its own.
const room = () => (getComputedStyle(byId("stage")).position === "sticky" ? byId("frame").clientHeight : 0.6 * innerHeight);

async function drawPicture({ picture, view, overlays, unit }) {
  const drawing = ++latestDrawing;
  const image = await imageOf(picture, view);
  if (drawing !== latestDrawing) return;
  const canvas = byId("picture");
  canvas.style.maxWidth = `${(room() * DATA.width) / DATA.height}px`;
  canvas.style.touchAction = viewport.zoom > 1 ? "none" : "auto";
  canvas.width = Math.max(1, canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.max(1, Math.round((canvas.width * DATA.height) / DATA.width));
  const [scale, dot] = [canvas.width / viewport.width, viewport.width / canvas.clientWidth];
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.translate(-viewport.x, -viewport.y);
  pen.imageSmoothingEnabled = scale < 1;
  pen.drawImage(image, 0, 0);

  const shown = Object.keys(OVERLAYS).filter((name) => overlays.has(name)).map((name) => OVERLAYS[name]);
  if (shown.some(({ tints }) => tints)) {
    pen.globalCompositeOperation = "saturation";
    fill(pen, viewport, "grey");
    pen.globalCompositeOperation = "source-over";
  }
  for (const { draw } of shown) picture.units.forEach((each) => draw(pen, each, dot, picture));
  for (const [colour, width] of [["black", 6], ["white", 3]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * dot });
    pen.strokeRect(unit.x, unit.y, unit.width, unit.height);
  }
}

function drawLegend({ picture, view, overlays }) {
  const about = {
    residual: `what is coded minus the prediction, luma ×${GAINS[view]}; grey is 0`,
    "deblocking's change": `after minus before, luma ×${GAINS[view]}; grey is 0`,
    "after MCTF": picture.images.denoised ? "the denoised frame that is coded; PSNR is against the original" : "MCTF left this picture as it was",
  }[view];
  byId("legend").replaceChildren(
    ...(about ? [swatch("#808080", about)] : []),
    ...[...overlays].flatMap((name) => OVERLAYS[name].legend(picture)),
  );
}
