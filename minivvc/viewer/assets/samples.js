// The recording's images, and the views that are made from them.

const GAINS = { residual: 4, "deblocking's change": 16 };

// An image of the recording is luma with both chroma planes below it. Returns a sample for each of its pixels.
async function loadSamples(source) {
  const image = new Image();
  image.src = source;
  await image.decode();
  const pen = make("canvas", { width: image.width, height: image.height }).getContext("2d");
  pen.drawImage(image, 0, 0);
  const { data } = pen.getImageData(0, 0, image.width, image.height);
  const samples = new Uint8Array(data.length / 4);
  for (let at = 0; at < samples.length; at++) samples[at] = data[4 * at];
  return samples;
}

// Each view is one image in colour, or the difference of two in luma. Where MCTF left a picture alone, it codes the original.
function viewsOf({ images }) {
  const coded = images.denoised ?? images.original;
  return {
    original: [images.original],
    "after MCTF": [coded],
    prediction: [images.prediction],
    residual: [coded, images.prediction],
    "before deblocking": [images.undeblocked],
    "deblocking's change": [images.reconstruction, images.undeblocked],
    reconstruction: [images.reconstruction],
  };
}

async function renderView(picture, view) {
  const { width, height } = DATA;
  const [samples, subtracted] = await Promise.all(viewsOf(picture)[view].map(loadSamples));
  const [red, blue] = { 1: [0.2126, 0.0722], 9: [0.2627, 0.0593] }[DATA.matrix] ?? [0.299, 0.114];
  const [black, lumaGain, chromaGain] = DATA.fullRange ? [0, 1, 2] : [16, 255 / 219, 255 / 112];
  const pixels = new ImageData(width, height);
  const [data, gain] = [pixels.data.fill(255), GAINS[view]];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      let r, g, b;
      if (subtracted) {
        r = g = b = 128 + gain * (samples[at] - subtracted[at]);
      } else {
        const chroma = (height + (y >> 1)) * width + (x >> 1);
        const luma = (samples[at] - black) * lumaGain;
        b = luma + (samples[chroma] - 128) * chromaGain * (1 - blue);
        r = luma + (samples[chroma + width / 2] - 128) * chromaGain * (1 - red);
        g = (luma - red * r - blue * b) / (1 - red - blue);
      }
      data[4 * at] = r;
      data[4 * at + 1] = g;
      data[4 * at + 2] = b;
    }
  }
  return createImageBitmap(pixels);
}

const rendered = { picture: null, views: {} }; // of one picture only, since a large one takes tens of megabytes

function imageOf(picture, view) {
  if (rendered.picture !== picture) Object.assign(rendered, { picture, views: {} });
  return (rendered.views[view] ??= renderView(picture, view));
}
