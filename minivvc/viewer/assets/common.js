"use strict";
// What all parts of the page share: the recording, the colours, and a way to build elements.

const DATA = JSON.parse(document.getElementById("data").textContent);
// Okabe and Ito's colours, which colour-blind readers can tell apart.
const KINDS = {
  intra: { name: "intra", colour: "#d55e00" },
  amvp: { name: "AMVP", colour: "#0072b2" },
  merge: { name: "merge", colour: "#009e73" },
  mmvd: { name: "MMVD", colour: "#f0e442" },
};
const LIST_COLOURS = ["#56b4e9", "#e69f00"];
const SVG_TAGS = new Set(["svg", "g", "rect", "path", "text", "title", "marker"]);

const byId = (id) => document.getElementById(id);
const whole = (number) => (Math.round(number) || 0).toLocaleString("en"); // never "-0"
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const samplesOf = (sixteenths) => +(sixteenths / 16).toFixed(2);
const sum = (items, measure) => items.reduce((total, item) => total + measure(item), 0);
const contains = (block, { x, y }) => block.x <= x && x < block.x + block.width && block.y <= y && y < block.y + block.height;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// Strings among the children become text nodes, so nothing from the recording is ever read as HTML.
function make(tag, attributes, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

const heading = (text) => make("h3", {}, text);
const aside = (...text) => make("p", { class: "quiet" }, ...text);
const scrolling = (element) => make("div", { class: "scrolling" }, element);

// The last `figures` columns hold numbers.
function table(header, rows, isChosen = () => false, figures = 1) {
  const cells = (tag, row) => row.map((cell, column) => make(tag, { class: column < header.length - figures ? "" : "figure" }, cell));
  return scrolling(make("table", { class: rows.some(([first]) => first.length > 12) ? "wordy" : "" },
    make("tr", {}, cells("th", header)),
    rows.map((row, index) => make("tr", { class: isChosen(index) ? "chosen" : "" }, cells("td", row))),
  ));
}

function swatch(background, ...label) {
  return make("span", {}, make("span", { class: "swatch", style: `background: ${background}` }), ...label);
}
