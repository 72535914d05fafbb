// Which texts hold the words of a query. Stemmer and stopwords are Sphinx's.

class Query {
  static FILLERS = ["what", "why", "how", "which", "when", "do", "does", "i", "an"];
  // The stemmer knows only American endings.
  static AMERICAN = [
    [/(?<=\w\w[iy])s(?=e|ing|ation)/, "z"], // quantise, analyse
    [/(?<=\w{3})our/, "or"], // neighbour
    [/(?<=\w\wt)red?(?=s?$)/, "er"], // centre
    [/(?<=log)ue(?=s?$)/, ""], // analogue
    [/^grey/, "gray"],
  ];
  // A stem has at least this many letters of its word, so most words need no stemming.
  static STEM_START = 2;

  // A number such as 4.7 is one word. Accents, formulas and words such as "the" are dropped.
  static words(text) {
    const plain = text.replace(/\\\(.*?\\\)/g, " ").normalize("NFD").replace(/\p{M}/gu, "");
    const words = plain.toLowerCase().match(/\d+(?:\.\d+)+|[\p{L}\p{N}]+/gu) ?? [];
    return words.filter((word) => !stopwords.includes(word) && !Query.FILLERS.includes(word));
  }

  // With `isUnfinished`, a word of the query may be only the beginning of a text's.
  constructor(text, isUnfinished = false) {
    this.isUnfinished = isUnfinished;
    this.stemmer = new Stemmer();
    this.known = new Map();
    this.terms = Query.words(text);
    // "Water filling", "water-filling" and "waterfilling" all have one stem, when joined.
    this.stems = this.terms.map((word) => this.stem(word));
    this.pairs = this.terms.slice(1).map((word, i) => this.stem(this.terms[i] + word));
    this.whole = this.joined(text);
    this.starts = new Set(this.terms.map((word) => word.slice(0, Query.STEM_START)));
  }

  stem(word) {
    if (!this.known.has(word)) {
      const american = Query.AMERICAN.reduce((x, rule) => x.replace(...rule), word);
      this.known.set(word, this.stemmer.stemWord(american));
    }
    return this.known.get(word);
  }

  joined(text) {
    return this.stem(Query.words(text).join(""));
  }

  // Whether the query is this name, and no more.
  is(name) {
    return this.terms.length > 0 && this.joined(name) === this.whole;
  }

  // `found` says which terms are in the text. `share` is their share, and `together` the share
  // of neighbouring terms that are neighbours there too.
  // Whole words are compared, or "SIC" would be found in "basic".
  match(text) {
    const words = Query.words(text);
    const said = new Set();
    words.forEach((word, i) => {
      if (!this.starts.has(word.slice(0, Query.STEM_START))) return;
      said.add(this.stem(word));
      if (words[i + 1]) said.add(this.stem(word + words[i + 1]));
    });
    const has = (stem) =>
      said.has(stem) || (this.isUnfinished && [...said].some((x) => x.startsWith(stem)));
    const pairs = this.pairs.map(has);
    const found = this.stems.map((stem, i) => has(stem) || pairs[i - 1] || pairs[i]);
    const share = (all) => all.filter(Boolean).length / (all.length || 1);
    return { found, share: share(found), together: share(pairs) };
  }
}
