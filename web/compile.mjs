// node compile.mjs FOLDER ARCHIVE...: with the Pyodide in FOLDER, rewrites each archive there as byte code.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [folder, ...archives] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(join(folder, "pyodide.mjs")));
const python = await loadPyodide();
for (const name of archives) {
  python.FS.writeFile("/old.zip", readFileSync(join(folder, name)));
  python.runPython(`
import importlib.util, marshal, zipfile
with zipfile.ZipFile("/old.zip") as old, zipfile.ZipFile("/new.zip", "w") as new:
    for name in old.namelist():
        data = old.read(name)
        if name.endswith(".py"):
            name, data = name + "c", importlib.util.MAGIC_NUMBER + bytes(12) + marshal.dumps(compile(data, name, "exec"))
        new.writestr(zipfile.ZipInfo(name), data)
`);
  writeFileSync(join(folder, `compiled-${name}`), python.FS.readFile("/new.zip"));
}
