// The search page. Sphinx's own search knows only which pages have a word, and not where or how
// often. This one ranks the passages that booktools/site/search.py writes.

(() => {
  // What a match counts for, by where it is.
  const WEIGHTS = { title: 30, heading: 5, exercise: 1.5, prose: 1, folded: 0.5, code: 0.2 };
  // A chapter teaches what the other pages only list or mention.
  const CHAPTER_FACTOR = 3;
  // What a chapter gains if the glossary says that it explains the query.
  const EXPLAINS = 30;
  // A passage with half of the words counts for a sixteenth.
  const SHARE_POWER = 4;
  const MOST_ENTRIES = 3;
  const MOST_OTHER_SECTIONS = 3;
  const WORDS_BEFORE_MATCH = 15;
  const WORDS_QUOTED = 45;

  const best = (items) => items.reduce((a, b) => (b.score > a.score ? b : a));
  const sum = (items) => items.reduce((total, item) => total + item.score, 0);
  const ranked = (items) => items.filter((x) => x.score > 0).sort((a, b) => b.score - a.score);

  function scorePassage(query, [id, kind, text]) {
    const { found, share, together } = query.match(text);
    const fit = share ** SHARE_POWER * (1 + together);
    return { id, text, found, fit, score: fit * WEIGHTS[kind] };
  }

  // A section opens at its heading if that has the words, and else at its best passage.
  function scoreSection(query, section) {
    const passages = section.map((passage) => scorePassage(query, passage));
    const [heading, ...body] = passages;
    const quoted = body.length ? best(body) : heading;
    const { id } = heading.fit >= quoted.fit ? heading : quoted;
    return { id, passages, title: heading.text, quoted: quoted.text, score: sum(passages) };
  }

  function namedEntries(query) {
    return GLOSSARY.filter((entry) => entry.names.some((name) => query.is(name)));
  }

  // The pages that have every word, best first.
  function findPages(query) {
    const explaining = namedEntries(query).flatMap((entry) => entry.chapters);
    const pages = PAGES.map(({ name, isChapter, sections: unscored }) => {
      const sections = unscored.map((section) => scoreSection(query, section));
      const passages = sections.flatMap((section) => section.passages);
      const hasAll = query.terms.every((_, i) => passages.some((passage) => passage.found[i]));
      const points = sum(sections) + (explaining.includes(name) ? EXPLAINS : 0);
      const score = hasAll ? points * (isChapter ? CHAPTER_FACTOR : 1) : 0;
      return { name, title: sections[0].title, sections: ranked(sections), score };
    });
    return ranked(pages);
  }

  function link(address, textContent) {
    return create("a", { href: new URL(address, SITE_ROOT), textContent });
  }

  function excerpt(query, text) {
    const words = text.match(/(?:\\\(.*?\\\)|\S)+/g) ?? []; // a formula is never cut
    const isMatch = words.map((word) => query.match(word).share > 0);
    const from = Math.max(0, isMatch.indexOf(true) - WORDS_BEFORE_MATCH);
    const to = from + WORDS_QUOTED;
    const bold = (textContent) => create("b", { textContent });
    const marked = words.map((word, i) => (isMatch[i] ? bold(word) : word));
    const quote = create("p", { className: "context" });
    quote.append(from ? "… " : "", ...marked.slice(from, to).flatMap((word) => [word, " "]));
    quote.append(words.length > to ? "…" : "");
    return quote;
  }

  function pageHit(query, { name, title, sections: [first, ...others] }) {
    const to = (section, words) => link(`${name}.html#${section.id}`, words);
    const hit = create("li");
    hit.append(to(first, first.title === title ? title : `${title} › ${first.title}`));
    hit.append(excerpt(query, first.quoted));
    const links = others.slice(0, MOST_OTHER_SECTIONS).map((x) => to(x, x.title));
    if (links.length) {
      const also = create("p", { className: "also" });
      also.append(...links.flatMap((x, i) => [i ? " · " : "Also in: ", x]));
      hit.append(also);
    }
    return hit;
  }

  // The glossary's entries that are named by the query, or else have it in a name.
  function findTerms(query) {
    const hasAll = (name) => query.match(name).share === 1;
    const exact = namedEntries(query);
    const partial = GLOSSARY.filter((entry) => entry.names.some(hasAll));
    const byOwnName = (a, b) => hasAll(b.names[0]) - hasAll(a.names[0]);
    return (exact.length ? exact : partial).sort(byOwnName);
  }

  function entryHits(source, entries) {
    return entries.slice(0, MOST_ENTRIES).map(({ address, names, definition }) => {
      const hit = create("div", { className: "glossary-hit", innerHTML: definition });
      hit.prepend(`${source}: `, link(address, names[0]));
      return hit;
    });
  }

  function showResults(text) {
    let query = new Query(text);
    let pages = findPages(query);
    if (!pages.length) pages = findPages((query = new Query(text, true)));
    const count = `${pages.length || "No"} ${pages.length > 1 ? "pages have" : "page has"}`;
    const textContent = `${count} the words of “${text}”.`;
    const list = create("ul", { className: "search" });
    list.append(...pages.map((page) => pageHit(query, page)));
    const results = document.getElementById("search-results");
    results.append(
      ...entryHits("Glossary", findTerms(query)),
      ...entryHits("API", API.filter((entry) => entry.names.includes(text.trim()))),
      create("p", { className: "search-summary mathjax_ignore", role: "status", textContent }),
      list,
    );
    typeset(results)?.then(nameFormulas);
  }

  // Sphinx calls performSearch in a later listener to this event.
  document.addEventListener("DOMContentLoaded", () => {
    Search.performSearch = (text) => {
      load("_static/passages.js").onload = () => showResults(text);
    };
  });
})();
