// The GOP diagram: pictures across in display order and down by layer, with arrows to their references.

const PICTURE_TYPES = {
  IDR: "an intra picture that ends all references to earlier ones; decoding can start here",
  IDR_W_RADL: "an IDR that the pictures just before it refer to; decoding can start here",
  RADL: "coded after the next IDR but shown before it; needs nothing from before that IDR",
  CRA: "an intra picture that the pictures just before it may refer to; decoding can start here",
  RASL: "coded after the next intra picture but shown before it; skipped if decoding starts there",
  TRAIL: "needs nothing from before the last intra picture",
};

function drawGop(current, select) {
  const pictures = DATA.pictures;
  const labelsWidth = 84;
  const pitch = Math.max(52, Math.min(110, (byId("diagram").clientWidth - labelsWidth) / pictures.length));
  const layers = Math.max(...pictures.map((picture) => picture.layer)) + 1;
  const layerOf = new Map(pictures.map((picture) => [picture.number, picture.layer]));
  const place = (number) => [pitch * (number + 0.5), 28 + 28 * layerOf.get(number)];
  const rowsTop = 28 * layers + 28;
  const mostBits = Math.max(...pictures.map((picture) => picture.bits));

  function arrows(picture, isCurrent) {
    const [x, y] = place(picture.number);
    return picture.references.flatMap((list, which) =>
      list.map((number) => {
        const [toX, toY] = place(number);
        const side = Math.sign(toX - x);
        const lift = (toY === y ? 22 : 0) + 12 * which * picture.references[0].includes(number);
        return make("path", {
          d: `M${x + 15 * side},${y} Q${(x + toX) / 2},${toY - lift} ${toX - 18 * side},${toY - lift / 3}`,
          fill: "none",
          stroke: isCurrent ? LIST_COLOURS[which] : "var(--faint)",
          "stroke-width": isCurrent ? 2 : 1,
          "marker-end": isCurrent ? `url(#head${which})` : "",
        });
      }),
    );
  }

  function column(picture, order) {
    const [x, y] = place(picture.number);
    const isCurrent = picture === current;
    const width = Math.max(2, ((pitch - 8) * picture.bits) / mostBits);
    return make("g", { class: "frame", onclick: () => select(picture) },
      make("rect", { x: x - pitch / 2, y: 0, width: pitch, height: rowsTop + 71, rx: 6, fill: isCurrent ? "#56b4e933" : "transparent" }),
      make("rect", { x: x - 16, y: y - 11, width: 32, height: 22, rx: 5, fill: isCurrent ? "var(--ink)" : "var(--paper)", stroke: "var(--ink)", "stroke-dasharray": picture.type === "RASL" ? "3 2" : "" }),
      make("text", { x, y, class: isCurrent ? "light" : "" }, `${picture.intra ? "I" : "B"}${picture.number}`),
      make("title", {}, `${picture.type}: ${PICTURE_TYPES[picture.type]}`),
      [picture.type.split("_")[0], order, picture.qp, whole(picture.bits)].map((value, row) => make("text", { x, y: rowsTop + 17 * row }, `${value}`)),
      make("rect", { x: x - width / 2, y: rowsTop + 61, width, height: 5, fill: "var(--accent)" }),
    );
  }

  const label = (y, text) => make("text", { x: 0, y, class: "label" }, text);
  byId("gop-labels").replaceChildren( // these stay in place while the diagram scrolls
    make("svg", { width: labelsWidth, height: rowsTop + 71 },
      Array.from({ length: layers }, (_, layer) => label(28 + 28 * layer, `layer ${layer}`)),
      ["type", "coding order", "mean QP", "bits"].map((text, row) => label(rowsTop + 17 * row, text))));
  byId("gop").replaceChildren(
    make("svg", { width: pitch * pictures.length, height: rowsTop + 71 },
      LIST_COLOURS.map((fill, which) =>
        make("marker", { id: `head${which}`, refX: 4, refY: 2.5, markerWidth: 5, markerHeight: 5, orient: "auto" },
          make("path", { d: "M0,0 L5,2.5 L0,5 z", fill }))),
      pictures.flatMap((picture) => arrows(picture, false)),
      arrows(current, true),
      pictures.map(column),
    ),
  );
  byId("gop").scrollLeft = place(current.number)[0] - byId("gop").clientWidth / 2;
}

function aboutReferences(picture) {
  const place = `Picture ${picture.number} is number ${DATA.pictures.indexOf(picture)} in coding order, in layer ${picture.layer}.`;
  if (picture.intra) return `${place} It is predicted from no other picture.`;
  const [first, second] = picture.references.map((list) => `picture${list.length > 1 ? "s" : ""} ${list.join(" and ")}`);
  return `${place} Its references are ${first} in list 0, and ${second} in list 1.`;
}

function aboutQp({ qp, number }) {
  const asked = DATA.bitRate ? `The bit rate that you asked for led to about QP ${DATA.qp}.` : `You asked for QP ${DATA.qp}.`;
  if (qp === DATA.qp) return `${asked} That is also this picture's mean.`;
  const isUsed = DATA.pictures.some(({ references }) => references.flat().includes(number));
  const copying = qp < DATA.qp ? "other pictures copy much from it" : isUsed ? "the other pictures here copy too little from it to earn a finer one" : "no other picture copies from it";
  const reason = DATA.adaptiveQp ? `Adaptive QP chose that because ${copying}.` : "The QP cascade chose that for its layer.";
  return `${asked} This picture's mean is ${Math.abs(qp - DATA.qp)} ${qp > DATA.qp ? "higher, and so coarser" : "lower, and so finer"}. ${reason}`;
}
