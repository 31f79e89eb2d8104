// Turns what was dropped or chosen into a list of { name, data }, with folders in the names.

async function filesBelow(entry) {
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), data: await new Promise((...ends) => entry.file(...ends)) }];
  const reader = entry.createReader();
  const found = [];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    for (const each of some) found.push(...(await filesBelow(each)));
  }
  return found;
}

async function filesOfHandle(handle, name = handle.name) {
  if (handle.kind === "file") return [{ name, data: await handle.getFile() }];
  const found = [];
  for await (const each of handle.values()) found.push(...(await filesOfHandle(each, `${name}/${each.name}`)));
  return found;
}

const chosenFiles = (files) => [...files].map((data) => ({ name: data.webkitRelativePath || data.name, data }));

async function droppedFiles(transfer) {
  const plain = chosenFiles(transfer.files);
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return plain;
  // Chromium reads no entries for a page from disk, but it has handles.
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const lists = items[0].getAsFileSystemHandle
    ? items.map((item) => item.getAsFileSystemHandle().then(filesOfHandle))
    : entries.map(filesBelow);
  try {
    return (await Promise.all(lists)).flat();
  } catch {
    throw new Error("The dropped folder cannot be read. Try “Choose a folder”.");
  }
}

function acceptDrops(target, onFiles) {
  const show = (over) => document.body.classList.toggle("dragging", over);
  target.addEventListener("dragover", (event) => (event.preventDefault(), show(true)));
  target.addEventListener("dragleave", () => show(false));
  target.addEventListener("drop", (event) => {
    event.preventDefault();
    show(false);
    onFiles(droppedFiles(event.dataTransfer));
  });
}
