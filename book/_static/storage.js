// What the reader's browser keeps: edits (live.js) and open folds (folds.js).

const readerStorage = (() => {
  let storage = null;
  try {
    storage = localStorage;
  } catch {
    // A browser may refuse all storage. The theme would then fail before it sets up its menus.
    const forgetful = { getItem: () => null, setItem() {}, removeItem() {} };
    for (const name of ["localStorage", "sessionStorage"])
      Object.defineProperty(window, name, { value: forgetful });
  }

  return {
    PAGE: location.pathname.split("/").pop().replace(/\.html$/, ""),

    // Null deletes the key. Returns whether all went well: the storage may be refused, or full.
    store(key, value) {
      try {
        if (value === null) storage.removeItem(key);
        else storage.setItem(key, JSON.stringify(value));
        return true;
      } catch {
        return false;
      }
    },

    // The values of all keys that begin with `prefix`, by the rest of their key.
    stored(prefix) {
      try {
        const entries = Object.entries(storage).filter(([key]) => key.startsWith(prefix));
        return Object.fromEntries(
          entries.map(([key, text]) => [key.slice(prefix.length), JSON.parse(text)]),
        );
      } catch {
        return {};
      }
    },
  };
})();
