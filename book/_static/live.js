// Live cells. booktools/site/live has the rest: the cells' tags, the worker and its Python.

(() => {
  const { PAGE, store, stored } = readerStorage;
  // Readers' work lies under these keys, so later editions must keep them and their form.
  const EDITS = `rislab/edit/${PAGE}/`; // and a cell's id: {source, original}
  const ANSWERS = "rislab/answer/"; // and a file's name: its text
  const INDENT = "    ";
  const FROM_FILES =
    "A browser cannot run Python in a page that is opened as a file. " +
    "Run “make serve”, and open the address that it prints.";
  const NO_PYTHON =
    "Python did not load. Check your connection, and press Run again. " +
    "If you built this site yourself, “make book” says whether it has Python.";

  class Cell {
    constructor(element) {
      this.element = element;
      this.id = element.className.match(/tag_id-(\S+)/)[1];
      this.code = element.querySelector(".cell_input pre");
      this.original = this.source = this.code.textContent.trimEnd();
    }
  }

  class LiveCell extends Cell {
    constructor(element, edit) {
      super(element);
      this.editor = create("textarea", { spellcheck: false, wrap: "off", ariaLabel: "Python code" });
      for (const help of ["autocapitalize", "autocorrect", "autocomplete"])
        this.editor.setAttribute(help, "off");
      this.editor.addEventListener("input", () => this.edited(this.editor.value));
      this.editor.addEventListener("keydown", (event) => this.press(event));
      this.code.addEventListener("click", (event) => this.click(event));

      const button = (textContent, onclick) => create("button", { textContent, onclick });
      this.runButton = button("Run", () => (python.cell === this ? python.stop() : python.run(this)));
      const editButton = button("Edit", () => this.openEditor(0));
      this.resetButton = button("Reset", () => this.reset());
      this.progress = create("progress", { hidden: true, ariaLabel: "Loading Python" });
      this.status = create("span", { role: "status" });
      const bar = create("div", { className: "live-bar" });
      bar.append(this.runButton, editButton, this.resetButton, this.progress, this.status);
      this.output = create("pre", { className: "live-output", tabIndex: 0, ariaLabel: "Output" });
      this.output.role = "region";
      element.querySelector(".cell_input").append(this.editor, bar);
      element.append(this.output);

      this.show(edit?.source ?? this.original);
      if (edit && edit.original !== this.original)
        this.say("This is your edit. The book's version has changed since; Reset shows it.");
      else if (edit) this.say("This is your edit. Press Run for its output.");
    }

    say(words) {
      this.status.textContent = words;
    }

    // Show this code, with the book's output.
    show(source) {
      this.source = this.editor.value = source;
      const isOpen = source !== this.original || this.element.matches(".tag_your-turn");
      this.element.classList.toggle("editing", isOpen);
      this.element.classList.remove("has-run");
      this.output.textContent = "";
      this.update();
    }

    update() {
      const isEdited = this.source !== this.original;
      this.element.classList.toggle("edited", isEdited);
      this.editor.rows = this.source.split("\n").length;
      this.resetButton.textContent = this.discarded ? "Undo reset" : "Reset";
      const isChanged = this.element.matches(".edited, .has-run, .editing:not(.tag_your-turn)");
      this.resetButton.hidden = !(this.discarded || isChanged);
    }

    edited(source) {
      this.source = source;
      this.discarded = null;
      const edit = source === this.original ? null : { source, original: this.original };
      const isKept = store(EDITS + this.id, edit);
      if (python.cell !== this || !isKept)
        this.say(isKept ? "" : "Your browser keeps nothing, so a reload will lose this edit.");
      this.update();
    }

    reset() {
      if (python.cell === this) python.stop();
      const before = this.source;
      this.edited(this.discarded ?? this.original);
      this.discarded = before === this.original ? null : before;
      this.show(this.source);
      if (this.resetButton.hidden) this.runButton.focus();
    }

    openEditor(caret) {
      const { scrollLeft } = this.code;
      this.element.classList.add("editing");
      this.update();
      this.editor.setSelectionRange(caret, caret);
      this.editor.focus({ preventScroll: caret > 0 });
      this.editor.scrollLeft = scrollLeft;
    }

    // A click of the mouse puts the caret there. A finger that scrolls must not raise a keyboard.
    click({ pointerType }) {
      const selection = getSelection();
      if (pointerType !== "mouse" || !selection.isCollapsed || !selection.anchorNode) return;
      const before = new Range();
      before.setStart(this.code, 0);
      before.setEnd(selection.anchorNode, selection.anchorOffset);
      this.openEditor(before.toString().length);
    }

    // Tab is left alone, so that it leaves the editor. Enter indents, and Backspace undoes that.
    press(event) {
      const { value, selectionStart, selectionEnd } = this.editor;
      const line = value.slice(0, selectionStart).split("\n").pop();
      if (event.key === "Backspace" && selectionStart === selectionEnd && /^( {4})+$/.test(line))
        this.editor.selectionStart -= INDENT.length;
      if (event.key !== "Enter" || event.isComposing) return;
      event.preventDefault();
      if (event.shiftKey || event.ctrlKey || event.metaKey) return python.run(this);
      const indent = line.match(/^ */)[0] + (line.trimEnd().endsWith(":") ? INDENT : "");
      document.execCommand("insertText", false, `\n${indent}`); // which Undo can take back
    }

    showError({ error, failed }) {
      const text = create("span", { className: "error", textContent: error });
      if (failed !== this.id) {
        const link = create("button", { textContent: "A cell above" });
        const other = cells.find((cell) => cell.id === failed);
        link.onclick = () => {
          unfold(other.element);
          other.element.scrollIntoView({ block: "center" });
          other.runButton?.focus();
        };
        text.prepend(link, " had to run first, and failed.\n");
      }
      this.output.append(text);
    }
  }

  // The page's one Python, which runs one cell at a time.
  const python = {
    worker: null,
    cell: null,

    run(cell) {
      if (location.protocol === "file:") return cell.say(FROM_FILES);
      if (this.cell === cell) return;
      if (this.cell) return cell.say("Another cell is running. Wait for it, or stop it.");
      this.cell = cell;
      this.hasStarted = false;
      cell.runButton.textContent = "Stop";
      cell.output.textContent = "";
      cell.element.classList.add("has-run");
      cell.update();
      if (!this.worker) {
        cell.say("Loading Python…");
        cell.progress.hidden = false;
        this.worker = new Worker(new URL("_static/live/worker.js", SITE_ROOT), { type: "module" });
        this.worker.onmessage = ({ data }) => this.receive(data);
        this.worker.onerror = () => this.stop(NO_PYTHON);
      }
      const above = cells.slice(0, cells.indexOf(cell) + 1);
      const fields = above.map((x) => [x.id, x.source, x.original, x instanceof LiveCell]);
      this.worker.postMessage(JSON.stringify({ cells: fields, answers: stored(ANSWERS) }));
    },

    receive({ loaded, running, text, done, crash }) {
      const { cell } = this;
      if (!cell) return;
      if (loaded) cell.progress.value = loaded;
      if (text) cell.output.append(text);
      if (running) {
        this.hasStarted = cell.progress.hidden = true;
        cell.say("Running…");
      }
      if (crash) this.stop(this.hasStarted ? `Python crashed: ${crash}` : NO_PYTHON);
      if (done) {
        if (done.error) cell.showError(done);
        const kept = Object.entries(done.answers).map(([name, x]) => store(ANSWERS + name, x));
        const lost = kept.includes(false) ? " Your browser did not keep the answer." : "";
        this.finish((done.error ? "Failed." : "Done.") + lost);
      }
    },

    stop(words = "Stopped.") {
      this.worker.onmessage = this.worker.onerror = null;
      this.worker.terminate();
      this.worker = null;
      if (this.cell) this.finish(words);
    },

    finish(words) {
      this.cell.runButton.textContent = "Run";
      this.cell.progress.hidden = true;
      this.cell.say(words);
      this.cell = null;
    },
  };

  // At the end of the page, show the edits of cells that this edition no longer has.
  function showOrphans(edits) {
    for (const [id, { source }] of Object.entries(edits)) {
      if (cells.some((cell) => cell.id === id && cell instanceof LiveCell)) continue;
      const box = create("div", { className: "live-orphan" });
      const forget = () => store(EDITS + id, null) && box.remove();
      const bar = create("div", { className: "live-bar" });
      bar.append(
        create("button", { textContent: "Delete", onclick: forget }),
        "You wrote this in a cell that can no longer be edited here.",
      );
      box.append(create("pre", { textContent: source }), bar);
      document.querySelector("article.bd-article").append(box);
    }
  }

  let cells;
  document.addEventListener("DOMContentLoaded", () => {
    const edits = stored(EDITS);
    cells = [...document.querySelectorAll(".cell[class*='tag_id-']:has(.cell_input pre)")].map(
      (element) => {
        const cell = new Cell(element);
        if (element.matches(".tag_needs-notebook")) {
          const textContent = "This cell is too slow for the page. Run it in the notebook.";
          element.querySelector(".cell_input").append(create("div", { className: "live-bar", textContent }));
        }
        return element.matches(".tag_live") ? new LiveCell(element, edits[cell.id]) : cell;
      },
    );
    showOrphans(edits);
    // Take over what is typed in another tab, or the next key pressed here would destroy it.
    addEventListener("storage", ({ key }) => {
      const cell = cells.find((x) => x instanceof LiveCell && key === EDITS + x.id);
      cell?.show(stored(EDITS)[cell.id]?.source ?? cell.original);
    });
  });
})();
