// Predictions, solutions and folded code stay as the reader left them.
// See booktools/site/folds.py.

// Open every fold round an element.
function unfold(element) {
  for (let fold = element; (fold = fold.closest("details")); fold = fold.parentElement)
    fold.open = true;
}

(() => {
  const { PAGE, store, stored } = readerStorage;
  const OPEN = `rislab/open/${PAGE}/`; // and a fold's key: true
  const CLEAR = "Clear my answers and close the solutions";
  const folds = () => document.querySelectorAll("details[data-key]");
  const keep = (fold, isOpen) => store(OPEN + fold.dataset.key, isOpen || null);

  // Only a click is kept (Enter and Space make one), and not what an address opens.
  function setUpMemory() {
    const kept = stored(OPEN);
    for (const fold of folds()) {
      fold.open ||= fold.dataset.key in kept;
      fold.querySelector("summary").addEventListener("click", () => keep(fold, !fold.open));
    }
  }

  // Choosing an answer shows the result.
  function setUpPredictions() {
    for (const box of document.querySelectorAll(".predict")) {
      const result = box.nextElementSibling;
      for (const answer of box.querySelectorAll(".answer"))
        answer.querySelector("summary").addEventListener("click", () => {
          if (answer.open) return;
          result.open = true;
          keep(result, true);
        });
      result.addEventListener("toggle", () => {
        const words = result.open ? "Hide the result" : "Show the result";
        result.querySelector("summary").textContent = words;
      });
      result.open ||= new URLSearchParams(location.search).has("reveal");
    }
  }

  function setUpClearing() {
    if (!document.querySelector(".predict, .solution")) return;
    const button = create("button", { textContent: CLEAR });
    const status = create("span", { role: "status" });
    button.addEventListener("click", () => {
      for (const key of Object.keys(stored(OPEN))) store(OPEN + key, null);
      for (const fold of folds()) fold.open = false;
      status.textContent = "Done, for this page. Your code is kept.";
    });
    button.addEventListener("blur", () => (status.textContent = ""));
    const bar = create("div", { className: "clear-answers" });
    bar.append(button, status);
    document.querySelector("article.bd-article h1").after(bar);
  }

  // Only recent browsers open the folds round a link's target by themselves.
  function unfoldTarget() {
    const target = document.getElementById(location.hash.slice(1));
    if (target) unfold(target);
  }

  // The page has not yet loaded, so the browser can still scroll to where the reader was.
  document.addEventListener("DOMContentLoaded", () => {
    setUpMemory();
    setUpPredictions();
    setUpClearing();
    unfoldTarget();
  });
  addEventListener("hashchange", unfoldTarget);
})();
