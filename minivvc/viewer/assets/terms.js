// Tooltips from the glossary.

const MEANINGS = new Map(Object.entries(DATA.glossary).map(([term, meaning]) => [term.toLowerCase(), meaning]));
MEANINGS.set("λ", MEANINGS.get("lambda"));
const TERMS = new RegExp(`(?<![\\w-])(${[...MEANINGS.keys()].sort((a, b) => b.length - a.length).join("|")})s?(?![\\w-])`, "gi");

// Each term gets its tooltip once below each heading, and on every button.
function explainTerms(root) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) if (!walker.currentNode.parentElement.closest("svg, small")) texts.push(walker.currentNode);
  const explained = new Set();
  for (const text of texts) {
    if (text.parentElement.matches("h2, h3, button")) explained.clear();
    const isExplained = text.parentElement.matches("abbr");
    const parts = [];
    let done = 0;
    for (const { 0: word, 1: term, index } of text.data.matchAll(TERMS)) {
      const key = term.toLowerCase();
      if (explained.has(key) || !MEANINGS.has(key)) continue;
      explained.add(key);
      if (isExplained) continue;
      parts.push(text.data.slice(done, index), make("abbr", { title: MEANINGS.get(key), ...(text.parentElement.matches("button") ? {} : { tabindex: 0 }) }, word));
      done = index + word.length;
    }
    if (done) text.replaceWith(...parts, text.data.slice(done));
  }
}

// A browser shows a tooltip only to the mouse. A term that is tapped, or has the keyboard's focus, is explained at the foot of the window.
addEventListener("focusin", ({ target }) => {
  const term = target.matches("button") ? target.querySelector("abbr") : target.closest("abbr");
  byId("tip").hidden = !(term && target.matches("abbr, :focus-visible"));
  byId("tip").textContent = term?.title ?? "";
});
addEventListener("focusout", () => (byId("tip").hidden = true));
