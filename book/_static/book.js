// Downloads, previews, scrolling and drawers, and helpers for the other scripts.
// Every page can be read without any of them.

const SITE_ROOT = new URL(document.documentElement.dataset.content_root, location);

function create(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

function typeset(element) {
  return window.MathJax?.startup?.promise.then(() => MathJax.typesetPromise([element]));
}

function load(path) {
  return document.head.appendChild(create("script", { src: new URL(path, SITE_ROOT) }));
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

// The theme leaves a phone's drawer open over the page when a link in it stays on that page.
function setUpDrawers() {
  for (const side of ["primary", "secondary"])
    for (const link of document.querySelectorAll(`.bd-sidebar-${side} a`))
      link.addEventListener("click", () => {
        link.closest("dialog")?.close();
        // The theme's last release for Python 3.10 holds a drawer open by a checkbox.
        document.querySelector(`#pst-${side}-sidebar-checkbox:checked`)?.click();
      });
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
  setUpDrawers();
  window.MathJax?.startup?.promise.then(nameFormulas);
});
