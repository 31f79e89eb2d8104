// Runs Python on the files that the page sends. Everything that it loads comes from the page.

let python, bridge;
const mounted = new Set();

const unpacked = async (base64) => {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
};

async function start(packed) {
  const parts = Object.fromEntries(Object.entries(packed).map(([name, text]) => [name, unpacked(text)]));
  const text = async (name) => new TextDecoder().decode(await parts[name]);
  const module = async (name) => import(`data:text/javascript,${encodeURIComponent(await text(name))}`);
  globalThis.fetch = async (address) => {
    const name = String(address).split("/").pop();
    return new Response(await parts[name], { headers: { "Content-Type": "application/wasm" } });
  };
  const [{ loadPyodide }, runtime] = await Promise.all(["pyodide.mjs", "pyodide.asm.mjs"].map(module));
  python = await loadPyodide({
    indexURL: "file:///embedded/",
    lockFileContents: await text("lock"),
    createPyodideModule: runtime.default,
  });
  python.unpackArchive(await parts["packages.zip"], "zip", { extractDir: "/app" });
  python.runPython("import sys; sys.path.insert(0, '/app')");
  bridge = python.pyimport("bridge");
  surviveMissingFiles(python.FS);
}

// Reading a file that was changed or deleted after the drop throws the browser's own error, which would end Python.
function surviveMissingFiles(FS) {
  const operations = FS.filesystems.WORKERFS.stream_ops;
  const read = operations.read;
  operations.read = (stream, ...rest) => {
    try {
      // A file that was gone before anybody looked has no size, and would seem empty.
      if (!stream.node.size) new FileReaderSync().readAsArrayBuffer(stream.node.contents);
      return read(stream, ...rest);
    } catch (error) {
      throw new FS.ErrnoError(python.ERRNO_CODES[error.name === "NotFoundError" ? "ENOENT" : "EIO"]);
    }
  };
}

// The files stay where they are, and Python reads only as much of them as the limits allow.
function mount(batches) {
  for (const [folder, blobs] of Object.entries(batches)) {
    if (mounted.has(folder)) continue;
    python.FS.mkdirTree(folder);
    python.FS.mount(python.FS.filesystems.WORKERFS, { blobs }, folder);
    for (const { name, data } of blobs) {
      // The versions of a song are ordered by their dates, which mounting drops.
      if (data.lastModified) python.FS.lookupPath(`${folder}/${name}`).node.mtime = data.lastModified;
    }
    mounted.add(folder);
  }
}

onmessage = async ({ data: { parts, request, batches } }) => {
  try {
    if (parts) {
      await start(parts);
      return postMessage({ answer: {} });
    }
    mount(batches);
    const result = bridge.answer(JSON.stringify(request), (done, total) => postMessage({ progress: done / total }));
    const [text, bytes] = result.toJs();
    result.destroy();
    postMessage({ answer: { ...JSON.parse(text), bytes } }, [bytes.buffer]);
  } catch (error) {
    postMessage({ broken: String(error.message ?? error).trim().split("\n").pop() });
  }
};
