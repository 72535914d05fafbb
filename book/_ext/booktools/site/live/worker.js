// Python runs here, off the page's thread. The page stops a run by ending this worker: an
// interrupt would need HTTP headers that GitHub Pages cannot set.

import { loadPyodide } from "./pyodide.mjs";

// Pyodide fetches its own files and reports no progress, so count the bytes on their way.
function reportProgress(totalBytes) {
  const plainFetch = self.fetch;
  let bytes = 0;
  const count = (chunk, stream) => {
    postMessage({ loaded: (bytes += chunk.length) / totalBytes });
    stream.enqueue(chunk);
  };
  self.fetch = async (address, options) => {
    // Ask whether the cached copy is still good, since the book may have a new edition.
    const response = await plainFetch(address, { ...options, cache: "no-cache" });
    if (!response.ok) throw new Error(`${response.url} gave the status ${response.status}`);
    return new Response(response.body.pipeThrough(new TransformStream({ transform: count })), response);
  };
}

async function start() {
  const contents = await (await fetch("contents.json", { cache: "no-cache" })).json();
  reportProgress(contents.bytes);
  const archive = async (name) => (await fetch(name)).arrayBuffer();
  const [pyodide, ...archives] = await Promise.all([
    loadPyodide(),
    archive(contents.numpy),
    archive("sources.zip"),
  ]);
  const extractDir = pyodide.runPython("import site; site.getsitepackages()[0]");
  for (const bytes of archives) pyodide.unpackArchive(bytes, "zip", { extractDir });
  pyodide.setStdin({ error: true });
  return pyodide.runPython(`
    import rislab
    from booktools.site.live.session import Session
    Session()
  `);
}

const started = start();
// Pyodide leaves some of its failures unhandled, and would then never answer.
onunhandledrejection = ({ reason }) => postMessage({ crash: String(reason) });
onmessage = async ({ data }) => {
  const session = await started;
  postMessage({ running: true });
  postMessage({ done: JSON.parse(session.run(data, (text) => postMessage({ text }))) });
};
