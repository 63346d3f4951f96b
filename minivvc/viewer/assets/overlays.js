// What can be drawn over the picture, and the legend that explains it.

const [INTRA_COLOUR, DMVR_COLOUR, MISS_COLOUR, HELP_COLOUR] = ["#ffffff", "#ff7ad9", "#ff3b1d", "#0072b2"];
const DMVR_GAIN = 4;
const HEAT = "linear-gradient(90deg, #1e1450, #ffe628)";

const area = (units) => sum(units, (unit) => unit.width * unit.height);
const qpRange = ({ units }) => units.reduce(([low, high], { qp }) => [Math.min(low, qp), Math.max(high, qp)], [Infinity, 0]);

// All drawing is in the picture's own units. `dot` is the size of a screen pixel in them.
function line(pen, dot, colour, x, y, dx, dy) {
  for (const [strokeStyle, width] of [["#000000b0", 3.6], [colour, 1.8]]) {
    Object.assign(pen, { strokeStyle, lineWidth: width * dot, lineCap: "round" });
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(x + dx, y + dy);
    pen.arc(x + dx, y + dy, 0.8 * dot, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function fill(pen, unit, colour) {
  pen.fillStyle = colour;
  pen.fillRect(unit.x, unit.y, unit.width, unit.height);
}

function caption(pen, unit, dot, text, colour) {
  if (unit.width / dot < 7 * text.length + 4 || unit.height / dot < 14) return;
  pen.save();
  pen.translate(unit.x, unit.y);
  pen.scale(dot, dot);
  Object.assign(pen, { fillStyle: colour, font: "11px system-ui" });
  pen.fillText(text, 3, 12);
  pen.restore();
}

function heat(pen, unit, dot, level, text) {
  fill(pen, unit, `rgb(${30 + 225 * level} ${20 + 210 * level} ${80 - 40 * level} / 0.65)`);
  caption(pen, unit, dot, text, level > 0.55 ? "black" : "white");
}

// `draw` does one CU. An overlay that `tints` needs the picture in grey, whose own colours would pass for the overlay's.
const OVERLAYS = {
  mode: {
    tints: true,
    draw(pen, unit) {
      if (unit.skip) fill(pen, unit, "#ffffff90");
      fill(pen, unit, KINDS[unit.kind].colour + (unit.skip ? "40" : "a0"));
    },
    legend({ units }) {
      const share = (test) => `${whole((100 * area(units.filter(test))) / area(units))} %`;
      return [
        ...Object.entries(KINDS).map(([kind, { name, colour }]) => swatch(colour, `${name} ${share((unit) => unit.kind === kind)}`)),
        swatch("#bfe7dc", `pale: skipped ${share((unit) => unit.skip)} (merge or MMVD, with no residual)`),
      ];
    },
  },
  bits: {
    tints: true,
    draw: (pen, unit, dot) => heat(pen, unit, dot, Math.min(1, Math.sqrt(unit.bits / area([unit]))), whole(unit.bits)),
    legend: () => [swatch(HEAT, "0 to 1 bit a sample")],
  },
  QP: {
    tints: true,
    draw: (pen, unit, dot, picture) => heat(pen, unit, dot, clamp(0.5 + (picture.qp - unit.qp) / 12, 0, 1), `${unit.qp}`),
    legend: (picture) => [swatch(HEAT, `each CTU's QP, from ${qpRange(picture).join(" to ")}; brighter is finer`)],
  },
  missed: {
    tints: true,
    draw(pen, unit, dot) {
      if (!unit.missed) return;
      pen.globalAlpha = Math.min(0.9, 0.35 + (5 * unit.missed) / unit.checks[0].cost);
      fill(pen, unit, MISS_COLOUR);
      pen.globalAlpha = 1;
      caption(pen, unit, dot, whole(unit.missed), "white");
    },
    legend({ units }) {
      const [searched, missed] = [units.filter((unit) => unit.costs), units.filter((unit) => unit.missed)];
      if (!searched.length) return [swatch(MISS_COLOUR, "no MMVD search in this picture")];
      const lost = sum(missed, (unit) => unit.missed);
      const share = ((100 * lost) / sum(searched, (unit) => unit.checks[0].cost)).toFixed(2);
      return [swatch(MISS_COLOUR, `the full search would lower the RD cost of ${missed.length} of ${counted(searched.length, "CU")}, by ${whole(lost)}: ${share} % of the cost of all`)];
    },
  },
  "help and harm": {
    tints: true,
    draw(pen, unit, dot) {
      if (!unit.saved) return;
      pen.globalAlpha = Math.min(0.9, 0.35 + (5 * Math.abs(unit.saved)) / unit.checks[0].cost);
      fill(pen, unit, unit.saved > 0 ? HELP_COLOUR : MISS_COLOUR);
      pen.globalAlpha = 1;
      caption(pen, unit, dot, whole(Math.abs(unit.saved)), "white");
    },
    legend: ({ units }) => [[1, HELP_COLOUR, "lowered"], [-1, MISS_COLOUR, "raised"]].map(([sign, colour, verb]) => {
      const changed = units.filter((unit) => sign * unit.saved > 0);
      return swatch(colour, `MMVD ${verb} the RD cost of ${counted(changed.length, "CU")}, by ${whole(sign * sum(changed, (unit) => unit.saved))}`);
    }),
  },
  partition: {
    draw(pen, unit, dot) {
      Object.assign(pen, { strokeStyle: "#ffffffb0", lineWidth: dot });
      pen.strokeRect(unit.x, unit.y, unit.width, unit.height);
    },
    legend: () => [],
  },
  vectors: {
    draw(pen, unit, dot) {
      unit.motion?.slice(0, 2).forEach(([ref, dx, dy], which) => {
        if (ref >= 0) line(pen, dot, LIST_COLOURS[which], unit.x + unit.width / 2, unit.y + unit.height / 2, dx / 16, dy / 16);
      });
    },
    legend: () => LIST_COLOURS.map((colour, which) => swatch(colour, `list ${which}`)),
  },
  intra: {
    draw(pen, unit, dot) {
      if (unit.kind !== "intra") return;
      if (!unit.toward) return caption(pen, unit, dot, unit.luma ? "DC" : "P", INTRA_COLOUR);
      const [dx, dy] = unit.toward.map((part) => (0.38 * Math.min(unit.width, unit.height) * part) / Math.hypot(...unit.toward));
      line(pen, dot, INTRA_COLOUR, unit.x + unit.width / 2 - dx, unit.y + unit.height / 2 - dy, 2 * dx, 2 * dy);
    },
    legend: () => [swatch(INTRA_COLOUR, "intra direction: the dot is toward the samples that are copied; P is planar")],
  },
  DMVR: {
    draw(pen, unit, dot) {
      unit.dmvr?.forEach((offsets, row) => offsets.forEach(([dx, dy], column) => {
        const x = unit.x + ((column + 0.5) * unit.width) / offsets.length;
        const y = unit.y + ((row + 0.5) * unit.height) / unit.dmvr.length;
        if (dx || dy) line(pen, dot, DMVR_COLOUR, x, y, (DMVR_GAIN * dx) / 16, (DMVR_GAIN * dy) / 16);
      }));
    },
    legend: () => [swatch(DMVR_COLOUR, `what DMVR adds to list 0's vector, ×${DMVR_GAIN}`)],
  },
};

// Only one overlay tints at a time, so that a colour has one meaning.
function switchOn(overlays, name) {
  for (const other of overlays) if (OVERLAYS[name].tints && OVERLAYS[other].tints) overlays.delete(other);
  return overlays.add(name);
}
