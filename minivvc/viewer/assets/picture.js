// The picture: one of four views, with overlays.

const RESIDUAL_GAIN = 4;

// An image of the recording is luma with both chroma planes below it. Returns a sample for each of its pixels.
async function loadSamples(source) {
  const image = new Image();
  image.src = source;
  await image.decode();
  const pen = make("canvas", { width: image.width, height: image.height }).getContext("2d");
  pen.drawImage(image, 0, 0);
  return pen.getImageData(0, 0, image.width, image.height).data.filter((_, index) => index % 4 === 0);
}

async function renderView(picture, view) {
  const { width, height } = DATA;
  const samples = await loadSamples(picture.images[view === "residual" ? "original" : view]);
  const prediction = view === "residual" ? await loadSamples(picture.images.prediction) : null;
  const [red, blue] = { 1: [0.2126, 0.0722], 9: [0.2627, 0.0593] }[DATA.matrix] ?? [0.299, 0.114];
  const [black, lumaGain, chromaGain] = DATA.fullRange ? [0, 1, 2] : [16, 255 / 219, 255 / 112];
  const pixels = new ImageData(width, height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      let r, g, b;
      if (prediction) {
        r = g = b = 128 + RESIDUAL_GAIN * (samples[at] - prediction[at]);
      } else {
        const chroma = (height + (y >> 1)) * width + (x >> 1);
        const luma = (samples[at] - black) * lumaGain;
        b = luma + (samples[chroma] - 128) * chromaGain * (1 - blue);
        r = luma + (samples[chroma + width / 2] - 128) * chromaGain * (1 - red);
        g = (luma - red * r - blue * b) / (1 - red - blue);
      }
      pixels.data.set([r, g, b, 255], 4 * at);
    }
  }
  return createImageBitmap(pixels);
}

// Each overlay draws one CU, in the picture's own units. `dot` is the size of a screen pixel in them.
const OVERLAYS = {
  mode(pen, unit) {
    pen.fillStyle = KINDS[unit.kind].colour + (unit.kind === "skip" ? "30" : "80");
    pen.fillRect(unit.x, unit.y, unit.width, unit.height);
  },
  bits(pen, unit, dot) {
    const density = Math.min(1, Math.sqrt(unit.bits / (unit.width * unit.height))); // full at one bit a sample
    pen.fillStyle = `rgb(${30 + 225 * density} ${20 + 210 * density} ${80 - 40 * density} / 0.65)`;
    pen.fillRect(unit.x, unit.y, unit.width, unit.height);
    if (unit.width / dot < 22) return;
    pen.fillStyle = density > 0.55 ? "black" : "white";
    pen.font = `${11 * dot}px system-ui`;
    pen.fillText(whole(unit.bits), unit.x + 2 * dot, unit.y + 12 * dot);
  },
  partition(pen, unit, dot) {
    pen.strokeStyle = "#ffffffb0";
    pen.lineWidth = dot;
    pen.strokeRect(unit.x, unit.y, unit.width, unit.height);
  },
  vectors(pen, unit, dot) {
    const [x, y] = [unit.x + unit.width / 2, unit.y + unit.height / 2];
    unit.motion?.slice(0, 2).forEach(([ref, dx, dy], which) => {
      if (ref < 0) return;
      for (const [colour, width] of [["#000000b0", 3.6], [LIST_COLOURS[which], 1.8]]) {
        Object.assign(pen, { strokeStyle: colour, lineWidth: width * dot, lineCap: "round" });
        pen.beginPath();
        pen.moveTo(x, y);
        pen.lineTo(x + dx / 16, y + dy / 16);
        pen.arc(x + dx / 16, y + dy / 16, 0.8 * dot, 0, 2 * Math.PI);
        pen.stroke();
      }
    });
  },
};

let latestDrawing = 0;

async function drawPicture({ picture, view, overlays, unit }) {
  const drawing = ++latestDrawing;
  picture.rendered ??= {};
  const image = await (picture.rendered[view] ??= renderView(picture, view));
  if (drawing !== latestDrawing) return;
  const canvas = byId("picture");
  canvas.style.maxWidth = `${Math.max(240, (0.8 * innerHeight * DATA.width) / DATA.height)}px`;
  const zoom = Math.max(1, (canvas.clientWidth * devicePixelRatio) / DATA.width);
  [canvas.width, canvas.height] = [DATA.width * zoom, DATA.height * zoom];
  const pen = canvas.getContext("2d");
  const dot = DATA.width / canvas.clientWidth;
  pen.scale(zoom, zoom);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(image, 0, 0);
  if (overlays.has("mode") || overlays.has("bits")) {
    // The picture's own colours would pass for the overlay's.
    Object.assign(pen, { globalCompositeOperation: "saturation", fillStyle: "grey" });
    pen.fillRect(0, 0, DATA.width, DATA.height);
    pen.globalCompositeOperation = "source-over";
  }
  for (const [name, draw] of Object.entries(OVERLAYS)) {
    if (overlays.has(name)) picture.units.forEach((each) => draw(pen, each, dot));
  }
  for (const [colour, width] of unit ? [["black", 6], ["white", 3]] : []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * dot });
    pen.strokeRect(unit.x, unit.y, unit.width, unit.height);
  }
}

function drawLegend({ picture, view, overlays }) {
  const area = (units) => units.reduce((sum, unit) => sum + (unit.width * unit.height), 0);
  const share = (kind) => whole((100 * area(picture.units.filter((unit) => unit.kind === kind))) / area(picture.units));
  byId("legend").replaceChildren(
    ...Object.entries(KINDS).map(([kind, { name, colour }]) => swatch(colour, `${name} ${share(kind)} %`)),
    ...LIST_COLOURS.map((colour, which) => swatch(colour, `list ${which}`)),
    overlays.has("bits") ? swatch("linear-gradient(90deg, #1e1450, #ffe628)", "0 to 1 bit a sample") : "",
    view === "residual" ? swatch("#808080", `original minus prediction, luma ×${RESIDUAL_GAIN}; grey is 0`) : "",
  );
}
