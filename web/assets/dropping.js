// Turns what was dropped or chosen into `files`, each { name, data } with folders in the name, and the
// places that the browser left `unread`, each with why.

const NAMES_HIDDEN =
  "could not be searched in full: when several things are dropped at once, this browser hides names such as " +
  "“Why not?.adx” and “~old”. Drop the folder alone, or use “Choose a folder”";
const unreadable = (name) => [name, "could not be searched: the browser cannot read it. Try “Choose a folder”"];

// Things from different folders may have the same name, and must not take each other's place.
function gathered(things, unread = []) {
  const taken = new Set();
  const files = things.flatMap(({ name, files }) => {
    let free = name;
    for (let number = 2; taken.has(free); number++) free = name.replace(/(\.[^.]*)?$/, ` ${number}$&`);
    taken.add(free);
    return files.map((file) => ({ name: free + file.name.slice(name.length), data: file.data }));
  });
  return { files, unread };
}

const plainFile = (data, name = data.webkitRelativePath || data.name) => ({ name, files: [{ name, data }] });
const chosenFiles = (files) => gathered([...files].map((file) => plainFile(file)));

async function filesOfEntry(entry, unread) {
  const name = entry.fullPath.slice(1);
  const found = [];
  try {
    if (entry.isFile) return [{ name, data: await new Promise((...ends) => entry.file(...ends)) }];
    const reader = entry.createReader();
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      for (const each of some) found.push(...(await filesOfEntry(each, unread)));
    }
  } catch {
    unread.push(unreadable(name));
  }
  return found;
}

async function filesOfHandle(handle, name, unread) {
  const found = [];
  try {
    if (handle.kind === "file") return [{ name, data: await handle.getFile() }];
    for await (const each of handle.values()) found.push(...(await filesOfHandle(each, `${name}/${each.name}`, unread)));
  } catch {
    unread.push(unreadable(name));
  }
  return found;
}

// The browser answers only during the drop itself, so all is asked for before anything is awaited.
async function droppedFiles(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const asked = items.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? { entry, handle: item.getAsFileSystemHandle?.() } : { file: item.getAsFile() };
  });
  const things = [];
  const unread = [];
  for (const { file, entry, handle } of asked) {
    if (file) things.push(plainFile(file));
    if (!entry) continue;
    let missed = [];
    let files = await filesOfEntry(entry, missed);
    // Chromium reads no entries for a page from disk. It has handles, but those leave out names without a word.
    const folder = !files.length && missed.length && (await handle?.catch(() => null));
    if (folder) {
      missed = [[entry.name, NAMES_HIDDEN]];
      files = await filesOfHandle(folder, entry.name, missed);
    }
    things.push({ name: entry.name, files });
    unread.push(...missed);
  }
  return gathered(things, unread);
}

// Chromium gives all of a folder only to a folder input. So one covers the page while a single thing is dragged.
let catcher = null;
let isOverCatcher = false;

function newCatcher(onFiles) {
  const input = Object.assign(document.createElement("input"), { type: "file", webkitdirectory: true, className: "drop-catcher" });
  input.onchange = input.oncancel = () => {
    onFiles(chosenFiles(input.files));
    input.remove();
  };
  return document.body.appendChild(input);
}

function endDrag() {
  document.body.classList.remove("dragging");
  catcher?.remove();
  catcher = null;
  isOverCatcher = false;
}

function acceptDrops(target, onFiles) {
  const filesIn = (event) => [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const over = (event) => {
    document.body.classList.add("dragging");
    // The input takes a drop only if the page leaves the drag to it.
    isOverCatcher = event.target === catcher;
    if (!isOverCatcher) event.preventDefault();
    if ("getAsFileSystemHandle" in DataTransferItem.prototype && filesIn(event).length === 1) catcher ??= newCatcher(onFiles);
  };
  target.addEventListener("dragenter", over);
  target.addEventListener("dragover", over);
  target.addEventListener("dragleave", (event) => (!catcher || event.target === catcher) && endDrag());
  // A drag that ends without a word must not leave the page covered.
  target.addEventListener("pointermove", () => catcher && endDrag());
  target.addEventListener("drop", (event) => {
    if (isOverCatcher && filesIn(event)[0]?.webkitGetAsEntry()?.isDirectory) {
      // It has to stay until the browser has filled it, but out of the way.
      const input = catcher;
      setTimeout(() => (input.hidden = true));
      catcher = null;
    } else {
      event.preventDefault();
      onFiles(droppedFiles(event.dataTransfer));
    }
    endDrag();
  });
}
