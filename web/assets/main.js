// The list of songs, the chosen song, and its buttons.

const byId = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

const engine = new Engine((fraction) => (byId("progress").value = fraction));
// Each drop is a batch, with its files and the songs that were found in them.
const batches = [];
const tasks = [];
let current = null;
let showing = 0;

function showTasks() {
  if (!tasks.length && document.activeElement === byId("cancel")) byId("choose").focus();
  byId("working").hidden = !tasks.length;
  byId("task").textContent = tasks[0]?.text ?? "";
  byId("progress").removeAttribute("value");
}

const allSongs = () => batches.flatMap((batch) => batch.songs);

// `about` are the batches whose files the request needs.
async function ask(text, request, about) {
  const task = { text };
  tasks.push(task);
  showTasks();
  try {
    const described = about.map(({ folder, zipNames, unread, removed }) => ({ folder, zipNames, unread, removed }));
    const files = Object.fromEntries(about.map((batch) => [batch.folder, batch.files]));
    return await engine.ask({ ...request, batch: described[0], batches: described }, files);
  } finally {
    tasks.splice(tasks.indexOf(task), 1);
    showTasks();
  }
}

// A message is its text, and a technical detail that is folded away with the further `remarks`.
function tell(badge, [text, detail], remarks = []) {
  const lines = [...(detail ? [detail] : []), ...remarks.map(([more, why]) => (why ? `${more} (${why})` : more))];
  const items = lines.map((line) => make("li", { textContent: line }));
  const title = remarks.length ? `Remarks (${remarks.length})` : "Technical details";
  const more = make("details", {}, make("summary", { textContent: title }), make("ul", {}, ...items));
  const words = make("div", {}, text, ...(items.length ? [more] : []));
  byId("said").replaceChildren(make("li", {}, make("span", { className: `badge ${badge}`, textContent: badge }), words));
}

function tellFailure(error) {
  if (error instanceof Cancelled) tell("stopped", ["Cancelled. Your files are unchanged."]);
  else tell("error", [error.message, error.detail]);
}

function askAbout(song, text, request) {
  const { number, name, pattern, subsong, encoding } = song;
  const instruments = byId("general-midi").checked ? "gm" : "keep";
  const choices = { pattern, subsong, encoding, instruments, include_muted: byId("muted").checked };
  return ask(text, { ...request, number, name, choices }, [song.batch]);
}

async function add(pending) {
  clearSong();
  try {
    const { files, unread } = await pending;
    if (!files.length && !unread.length) throw new Error("No files are in what was dropped.");
    const batch = { folder: `/dropped/drop ${batches.length + 1}`, files, unread, removed: [], zipNames: null, songs: [] };
    batches.push(batch);
    const warnings = await list(batch, engine.run.ready ? "Reading…" : "Starting, which takes a few seconds…");
    // A bad file stays marked in the list, and the next one is shown.
    for (const song of batch.songs) if (await show(song)) break;
    if (warnings.length) tell("warning", warnings[0], warnings.slice(1));
  } catch (error) {
    tellFailure(error);
  }
}

// Finds the songs of a batch. Those that had choices keep them, whatever they are called now.
async function list(batch, text) {
  const chosen = batch.songs.filter((song) => song.content);
  const found = await ask(text, { do: "list", contents: chosen.map((song) => song.content) }, [batch]);
  batch.zipPages = found.zipPages;
  const songs = found.names.map((name, number) => {
    const earlier = chosen.find((song) => song.content === found.contents[number]);
    const song = { pattern: null, subsong: 0, encoding: null, ...earlier, name, batch, number, key: found.keys[number] };
    song.button = make("button", { type: "button", className: "open", title: name }, make("bdi", { dir: "ltr" }, name));
    song.button.onclick = () => show(song);
    return song;
  });
  batch.songs = songs.filter((song) => !batch.removed.includes(song.key));
  showList();
  return found.warnings;
}

function showList() {
  const songs = allSongs();
  const rows = songs.map((song) => {
    const cross = make("button", { type: "button", className: "remove", title: "Remove from the list" }, "×");
    cross.setAttribute("aria-label", `Remove ${song.name} from the list`);
    cross.onclick = () => remove(song);
    return make("li", {}, song.button, cross);
  });
  byId("songs").replaceChildren(...rows);
  byId("list").hidden = !songs.length;
  showCount();
}

function showCount() {
  const songs = allSongs();
  const readable = songs.filter((song) => !song.failed).length;
  const files = `${songs.length} file${songs.length === 1 ? "" : "s"}`;
  const which = readable < songs.length ? `${readable} of ${files}` : `${readable > 1 ? "all " : ""}${files}`;
  Object.assign(byId("save-all"), { textContent: `Rescue ${which} (.zip)`, disabled: !readable });
}

function remove(song) {
  const place = allSongs().indexOf(song);
  song.batch.removed.push(song.key);
  song.batch.songs = song.batch.songs.filter((other) => other !== song);
  showList();
  const next = allSongs()[place] ?? allSongs().at(-1);
  (next?.button.nextSibling ?? byId("choose")).focus();
  if (song !== current) return;
  clearSong();
  if (next) show(next);
  else document.body.classList.remove("has-song");
}

function rescueAll() {
  const chosen = allSongs().filter((song) => song.encoding);
  const encodings = Object.fromEntries(chosen.map((song) => [song.content, song.encoding]));
  const request = { do: "rescue all", encodings, choices: { include_muted: byId("muted").checked } };
  // A drop whose songs were all removed is gone, but one that gave none is still accounted for.
  const wanted = batches.filter((batch) => batch.songs.length || !batch.removed.length);
  save(ask("Making the rescue of all songs…", request, wanted));
}

function clearSong() {
  current?.button.removeAttribute("aria-current");
  current = null;
  showing++;
  byId("song").hidden = true;
  for (const id of ["saves", "stage", "said"]) byId(id).replaceChildren();
}

// False if the file cannot be read.
async function show(song) {
  if (song !== current) clearSong();
  const turn = ++showing;
  current = song;
  song.button.setAttribute("aria-current", "true");
  try {
    const facts = await askAbout(song, `Reading ${song.name}…`, { do: "describe" });
    song.content = facts.content;
    song.dosPages = facts.dosPages;
    if (turn !== showing) return true;
    showControls(song, facts);
    if (facts.warnings.length) tell("warning", facts.warnings[0], facts.warnings.slice(1));
    if (facts.audio) showAudio(song, facts.audio);
    else {
      const page = await askAbout(song, `Drawing ${song.name}…`, { do: "save", suffix: "html" });
      if (turn === showing) showPage(new TextDecoder().decode(page.bytes));
    }
    song.button.classList.remove("failed");
    song.failed = false;
    showCount();
    return true;
  } catch (error) {
    if (turn !== showing) return true;
    tellFailure(error);
    if (error instanceof Cancelled) return true;
    byId("stage").replaceChildren();
    song.button.classList.add("failed");
    song.button.title = error.message;
    song.failed = true;
    showCount();
    return false;
  }
}

function showControls(song, { targets, patterns, subsongs, codePages, hasPresets, audio }) {
  document.body.classList.add("has-song");
  byId("song").hidden = false;
  Object.assign(byId("name"), { textContent: song.name.split("/").slice(-3).join("/"), title: song.name });
  const button = (suffix, title, request, className) => {
    const element = make("button", { type: "button", className, textContent: title });
    element.onclick = () => save(askAbout(song, `Making ${title}…`, request));
    element.dataset.save = suffix;
    return element;
  };
  const buttons = targets.map(([suffix, title]) =>
    button(suffix, `${title} (.${suffix})`, { do: "save", suffix }, ["mid", "wav"].includes(suffix) ? "primary" : ""),
  );
  if (!audio) buttons.unshift(button("zip", "Everything (.zip)", { do: "rescue" }, "primary"));
  if (hasPresets) buttons.push(button("fxb", "Presets (.zip)", { do: "save presets" }, ""));
  byId("saves").replaceChildren(...buttons);
  byId("choices").hidden = Boolean(audio) && !song.batch.zipPages;
  const fill = (id, options, value) => {
    byId(id).parentElement.hidden = !options;
    byId(id).replaceChildren(...(options ?? []).map(([key, text]) => new Option(text, key)));
    byId(id).value = value ?? "";
  };
  fill("pattern", patterns && [["", "The arrangement"], ...patterns], song.pattern);
  const titles = Array.from({ length: (subsongs ?? 0) + 1 }, (_, at) => [at, at ? `Subsong ${at}` : "The main song"]);
  fill("subsong", subsongs ? titles : null, song.subsong);
  fill("encoding", codePages, song.encoding);
  fill("zip-names", song.batch.zipPages, song.batch.zipNames);
}

function showPage(html) {
  const frame = make("iframe", { title: "The song", srcdoc: html });
  frame.onload = () => {
    const page = frame.contentDocument;
    page.head.append(make("style", { textContent: "body { max-width: none; padding: 0 } .actions { display: none }" }));
    const fit = () => (frame.style.height = `${Math.ceil(page.body.getBoundingClientRect().height) + 2}px`);
    new frame.contentWindow.ResizeObserver(() => requestAnimationFrame(fit)).observe(page.body);
    acceptDrops(page, add);
    matchTheme();
  };
  byId("stage").replaceChildren(frame);
}

function matchTheme() {
  const page = document.querySelector("iframe")?.contentDocument;
  if (page?.documentElement.dataset.theme !== document.documentElement.dataset.theme) page?.getElementById("theme")?.click();
}

function showAudio(song, facts) {
  const listen = make("button", { type: "button", textContent: "Listen" });
  listen.onclick = async () => {
    try {
      const { bytes } = await askAbout(song, `Decoding ${song.name}…`, { do: "save", suffix: "wav" });
      const src = URL.createObjectURL(new Blob([bytes], { type: "audio/wav" }));
      const player = make("audio", { src, controls: true, autoplay: listen.isConnected });
      listen.replaceWith(player);
      player.focus();
    } catch (error) {
      tellFailure(error);
    }
  };
  byId("stage").replaceChildren(make("div", { className: "panel row" }, make("p", { textContent: facts }), listen));
}

async function save(answer) {
  try {
    const { name, bytes, summary, remarks, isIncomplete } = await answer;
    const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    tell(isIncomplete ? "warning" : "saved", [`${name}: ${summary}`], remarks);
  } catch (error) {
    tellFailure(error);
  }
}

function choose() {
  current.pattern = byId("pattern").value ? +byId("pattern").value : null;
  current.subsong = +byId("subsong").value;
  show(current);
}

// A song's code page is the best guess for the zip that it came in, until the user chooses one for that.
function chooseCodePage() {
  const { batch, content, dosPages } = current;
  const encoding = byId("encoding").value || null;
  for (const song of allSongs()) if (song.content === content) song.encoding = encoding;
  if (batch.zipPages && !batch.hasChosenZipNames) readZipNames(dosPages[encoding] ?? encoding);
  else show(current);
}

async function readZipNames(encoding) {
  const song = current;
  const { batch, content, number } = song;
  const before = batch.zipNames;
  try {
    batch.zipNames = encoding;
    await list(batch, "Reading…");
  } catch (error) {
    batch.zipNames = before;
    return tellFailure(error);
  }
  if (current !== song || !batch.songs.length) return;
  await show(batch.songs.find((each) => content && each.content === content) ?? batch.songs[number] ?? batch.songs[0]);
}

for (const [button, input] of [["choose", "files"], ["choose-folder", "folder"]]) {
  // Made only when wanted, so that the page has one plain file input.
  const element = byId(input) ?? make("input", { type: "file", webkitdirectory: true });
  byId(button).onclick = () => element.click();
  element.onchange = () => {
    if (element.files.length) add(chosenFiles(element.files));
    element.value = "";
  };
}
byId("sample").onclick = () => {
  const { name, data } = JSON.parse(byId("sample-data").textContent);
  add(chosenFiles([new File([Uint8Array.from(atob(data), (char) => char.charCodeAt(0))], name)]));
};
byId("cancel").onclick = () => engine.restart();
byId("save-all").onclick = rescueAll;
for (const id of ["pattern", "subsong", "muted"]) byId(id).onchange = choose;
byId("encoding").onchange = chooseCodePage;
byId("zip-names").onchange = () => {
  current.batch.hasChosenZipNames = true;
  readZipNames(byId("zip-names").value || null);
};
// Space plays the song on the screen, unless it belongs to a control that was reached by keyboard.
let usesPointer = false;
addEventListener("pointerdown", () => (usesPointer = true));
addEventListener("keydown", (event) => {
  const { key, target } = event;
  const gameAudio = document.querySelector("#stage audio, #stage button");
  const toggleGameAudio = () => (gameAudio.play ? gameAudio[gameAudio.paused ? "play" : "pause"]() : gameAudio.click());
  const togglePlay = gameAudio ? toggleGameAudio : document.querySelector("iframe")?.contentWindow.aodix?.togglePlay;
  const isTaken = target.matches("summary, audio") || (!usesPointer && target.matches("button, input, select"));
  if (key === "Tab") usesPointer = false;
  if (key !== " " || isTaken || !togglePlay) return;
  event.preventDefault();
  target.blur?.();
  togglePlay();
});
addEventListener("themechange", matchTheme);
acceptDrops(document, add);
