// One CU's samples at each stage, from the original to the reconstruction, and its levels.

const MOST_FREQUENCIES = 32; // along a side; a larger transform drops the rest
const DEBLOCK_MARGIN = 4; // samples of the neighbours, so that the edges show

function figure(title, width, height, paint) {
  const canvas = make("canvas", { width, height });
  paint(canvas.getContext("2d"));
  return make("figure", {}, canvas, make("figcaption", {}, title));
}

function cutOut(picture, unit, view, title = view, margin = 0) {
  return figure(title, unit.width + 2 * margin, unit.height + 2 * margin,
    async (pen) => pen.drawImage(await imageOf(picture, view), margin - unit.x, margin - unit.y));
}

function levelMap(unit) {
  const [width, height] = [unit.width, unit.height].map((side) => Math.min(side, MOST_FREQUENCIES));
  const levels = unit.levels.Y ?? [];
  return figure(`luma levels: ${levels.flat().filter(Boolean).length} not zero`, width, height, (pen) => {
    fill(pen, { x: 0, y: 0, width, height }, "#202020");
    levels.forEach((row, y) => row.forEach((level, x) => {
      if (level) fill(pen, { x, y, width: 1, height: 1 }, LIST_COLOURS[+(level > 0)]);
    }));
  });
}

function levelTable([plane, levels]) {
  const rows = levels.map((row) => make("tr", {}, row.map((level) => make("td", {}, `${level || "·"}`))));
  return make("details", {}, make("summary", {}, `${plane} levels as numbers, from the lowest frequency`), scrolling(make("table", { class: "levels" }, rows)));
}

function stages(picture, unit) {
  const isDenoised = "denoised" in picture.images;
  return [
    heading("Stage by stage"),
    make("div", { class: "stages" },
      cutOut(picture, unit, "original"),
      isDenoised ? cutOut(picture, unit, "after MCTF") : null,
      cutOut(picture, unit, "prediction"),
      cutOut(picture, unit, "residual", `residual ×${GAINS.residual}`),
      levelMap(unit),
      cutOut(picture, unit, "before deblocking", "reconstruction, before deblocking", DEBLOCK_MARGIN),
      cutOut(picture, unit, "reconstruction", "after deblocking", DEBLOCK_MARGIN),
      cutOut(picture, unit, "deblocking's change", `the change ×${GAINS["deblocking's change"]}`, DEBLOCK_MARGIN)),
    aside(`Samples are shown at 8 bits, and the last three with ${DEBLOCK_MARGIN} more all round. Positive levels are orange, negative ones blue.`,
      isDenoised ? " The residual and the distortion are taken against the frame after MCTF, but PSNR against the original." : ""),
    ...Object.entries(unit.levels).map(levelTable),
  ];
}
