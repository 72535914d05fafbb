// Downloads, previews, scrolling and drawers, and helpers for the other scripts.
// Every page can be read without any of them.

function create(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

function typeset(element) {
  return window.MathJax?.startup?.promise.then(() => MathJax.typesetPromise([element]));
}

function load(path) {
  const script = document.createElement("script");
  script.src = new URL(document.documentElement.dataset.content_root + path, location);
  return document.head.appendChild(script);
}

// When the site is opened from files, a browser shows a linked notebook as text and will not
// fetch it. It does run a script, so each notebook also comes as one that calls saveNotebook.
function setUpDownloads() {
  for (const link of document.querySelectorAll("a:is(.btn-notebook, .download)")) {
    if (link.protocol !== location.protocol || link.host !== location.host) continue;
    link.download = "";
    if (link.protocol === "file:" && link.pathname.endsWith(".ipynb"))
      link.addEventListener("click", (event) => {
        event.preventDefault();
        load(`_static/save/${link.pathname.split("/").pop()}.js`).onerror = () => open(link.href);
      });
  }
}

function saveNotebook(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  create("a", { href, download: name }).click();
}

// Resting on a link to an equation or a term, or tabbing to it, shows what it points to.
function setUpPreviews() {
  const card = create("div", { id: "preview", hidden: true });
  card.setAttribute("role", "tooltip");
  document.body.append(card);
  let current, timer;
  const hide = () => {
    current?.removeAttribute("aria-describedby");
    card.hidden = true;
    current = null;
  };
  const show = async (link) => {
    clearTimeout(timer);
    if (link === current) return;
    hide();
    current = link;
    window.MathJax?.typesetClear?.([card]);
    card.innerHTML = link.dataset.preview;
    Object.assign(card.style, { visibility: "hidden", left: 0, top: 0 });
    card.hidden = false;
    await typeset(card);
    if (link !== current) return;
    const { left, top, bottom } = link.getClientRects()[0];
    const room = document.documentElement.clientWidth - card.offsetWidth - 8;
    const y = top > card.offsetHeight + 64 ? top - card.offsetHeight - 6 : bottom + 6;
    card.style.left = `${scrollX + Math.max(8, Math.min(left - 24, room))}px`;
    card.style.top = `${scrollY + y}px`;
    card.style.visibility = "";
    link.setAttribute("aria-describedby", card.id);
  };
  const leave = () => (timer = setTimeout(hide, 200));
  for (const link of document.querySelectorAll("a[data-preview]")) {
    link.addEventListener("mouseenter", () => show(link));
    link.addEventListener("focus", () => show(link));
    link.addEventListener("mouseleave", leave);
    link.addEventListener("blur", leave);
    link.addEventListener("click", hide);
  }
  card.addEventListener("mouseenter", () => clearTimeout(timer));
  card.addEventListener("mouseleave", leave);
  addEventListener("keydown", (event) => event.key === "Escape" && hide());
}

// A phone shows no scroll bar, so say where a table or a printed output goes on to the right.
function setUpScrollHints() {
  const boxes = document.querySelectorAll(".pst-scrollable-table-container, .cell_output pre");
  for (const box of boxes) {
    const hint = create("div", {
      className: "scroll-hint",
      textContent: "Scroll sideways for more →",
      hidden: true,
    });
    (box.closest(".output") ?? box).after(hint);
    const update = () => {
      const hiddenWidth = box.scrollWidth - box.clientWidth;
      hint.hidden = hiddenWidth <= 1;
      box.classList.toggle("more-to-the-right", hiddenWidth - box.scrollLeft > 1);
    };
    box.addEventListener("scroll", update);
    const observer = new ResizeObserver(() => requestAnimationFrame(update));
    for (const part of [box, ...box.querySelectorAll("table")]) observer.observe(part);
  }
}

// Above the search results, show the glossary's entries that have the query among their names.
function showGlossaryHits(results, query, root) {
  const MOST_HITS = 3;
  const bare = (words) =>
    ` ${splitQuery(words.toLowerCase()).map((word) => word.replace(/s$/, "")).join(" ")} `;
  const names = (entry) => entry.names.map(bare);
  const exact = GLOSSARY.filter((entry) => names(entry).includes(bare(query)));
  const partial = GLOSSARY.filter((entry) => names(entry).some((x) => x.includes(bare(query))));
  for (const entry of (exact.length ? exact : partial).slice(0, MOST_HITS)) {
    const hit = Object.assign(document.createElement("div"), { className: "glossary-hit" });
    const link = { href: new URL(entry.address, root), textContent: entry.names[0] };
    hit.innerHTML = entry.definition;
    hit.prepend("Glossary: ", Object.assign(document.createElement("a"), link));
    results.before(hit);
    typeset(hit);
  }
}

// Under each search result, quote the paragraph that holds most of the words.
function setUpExcerpts() {
  const results = document.getElementById("search-results");
  if (!results) return;
  const root = new URL(document.documentElement.dataset.content_root, location);
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const stemmer = new Stemmer();
  // Whole words are compared, or "SIC" would be found in "basic".
  const known = Object.create(null);
  const stemOf = (word) => (known[word] ??= stemmer.stemWord(word));
  const stemsOf = (text) => splitQuery(text.toLowerCase()).map(stemOf);
  const stems = stemsOf(query);
  const score = (text) => {
    const said = stemsOf(text);
    const found = stems.filter((stem) => said.includes(stem)).length;
    return found + (found > 0 && text.toLowerCase().includes(query.toLowerCase()));
  };
  const quote = (item) => {
    const link = new URL(item.querySelector("a").href);
    const page = EXCERPTS[link.pathname.slice(root.pathname.length, -".html".length)] ?? [];
    const section = page.filter(([id]) => `#${id}` === link.hash);
    if (link.hash && !section.length) return;
    const texts = (link.hash ? section : page).map(([, text]) => text);
    const best = texts.reduce((a, b) => (score(b) > score(a) ? b : a), texts[0] ?? "");
    const words = best.match(/(?:\\\(.*?\\\)|\S)+/g) ?? []; // a formula is never cut
    const from = Math.max(0, words.findIndex(score) - 15);
    const excerpt = Object.assign(document.createElement("p"), { className: "context" });
    excerpt.textContent = [
      from ? "…" : "",
      ...words.slice(from, from + 45),
      words.length > from + 45 ? "…" : "",
    ].join(" ");
    item.append(excerpt);
    typeset(excerpt);
  };
  const done = new WeakSet();
  const quoteAll = () => {
    for (const item of results.querySelectorAll("ul.search > li"))
      if (!done.has(item) && done.add(item)) quote(item);
  };
  load("_static/excerpts.js").onload = () => {
    if (stems.length) showGlossaryHits(results, query, root);
    new MutationObserver(quoteAll).observe(results, { childList: true, subtree: true });
    quoteAll();
  };
}

// The theme leaves a phone's drawer open over the page when a link in it stays on that page.
function setUpDrawers() {
  for (const drawer of document.querySelectorAll("dialog[id$='-sidebar-modal']"))
    drawer.addEventListener("click", (event) => event.target.closest("a") && drawer.close());
}

// Chromium leaves MathML out of the name of a control or a heading, so give it the symbols.
function nameFormulas() {
  const NAMED_BY_CONTENTS = "a, button, summary, label, h1, h2, h3, h4";
  for (const mathml of document.querySelectorAll(`:is(${NAMED_BY_CONTENTS}) math`)) {
    const ariaLabel = mathml.textContent.replace(/(?<=\d)∘/g, "°");
    Object.assign(mathml.closest("mjx-container"), { role: "img", ariaLabel });
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.documentElement.classList.add("scripted");
  setUpDownloads();
  setUpPreviews();
  setUpScrollHints();
  setUpExcerpts();
  setUpDrawers();
  window.MathJax?.startup?.promise.then(nameFormulas);
});
