"use strict";
// What all parts of the page share: the recording, the colours, and a way to build elements.

const DATA = JSON.parse(document.getElementById("data").textContent);
// Okabe and Ito's colours, which colour-blind readers can tell apart.
const KINDS = {
  intra: { name: "intra", colour: "#d55e00" },
  amvp: { name: "AMVP", colour: "#0072b2" },
  merge: { name: "merge", colour: "#009e73" },
  skip: { name: "skip", colour: "#b8bfc7" },
  mmvd: { name: "MMVD", colour: "#f0e442" },
};
const LIST_COLOURS = ["#56b4e9", "#e69f00"];
const SVG_TAGS = new Set(["svg", "g", "rect", "path", "text", "title", "marker"]);

const byId = (id) => document.getElementById(id);
const whole = (number) => Math.round(number).toLocaleString("en");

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

function swatch(background, ...label) {
  return make("span", {}, make("span", { class: "swatch", style: `background: ${background}` }), ...label);
}
