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
    const described = about.map(({ folder, zipNames, unread }) => ({ folder, zipNames, unread }));
    const files = Object.fromEntries(about.map((batch) => [batch.folder, batch.files]));
    return await engine.ask({ ...request, batch: described[0], batches: described }, files);
  } finally {
    tasks.splice(tasks.indexOf(task), 1);
    showTasks();
  }
}

function tell(badge, text, remarks = []) {
  const items = remarks.map((remark) => make("li", { textContent: remark }));
  const more = make("details", {}, make("summary", { textContent: `Remarks (${items.length})` }), make("ul", {}, ...items));
  const words = make("div", {}, text, ...(items.length ? [more] : []));
  byId("said").replaceChildren(make("li", {}, make("span", { className: `badge ${badge}`, textContent: badge }), words));
}

function tellFailure(error) {
  if (error instanceof Cancelled) tell("stopped", "Cancelled. Your files are unchanged.");
  else tell("error", error.message);
}

function askAbout(song, text, request) {
  const { number, name, pattern, encoding } = song;
  const instruments = byId("general-midi").checked ? "gm" : "keep";
  const choices = { pattern, encoding, instruments, include_muted: byId("muted").checked };
  return ask(text, { ...request, number, name, choices }, [song.batch]);
}

async function add(pending) {
  clearSong();
  try {
    const { files, unread } = await pending;
    if (!files.length && !unread.length) throw new Error("No files are in what was dropped.");
    const batch = { folder: `/dropped/drop ${batches.length + 1}`, files, unread, zipNames: null, songs: [] };
    batches.push(batch);
    const warnings = await list(batch, engine.run.ready ? "Reading…" : "Starting, which takes a few seconds…");
    // A bad file stays marked in the list, and the next one is shown.
    for (const song of batch.songs) if (await show(song)) break;
    if (warnings.length) tell("warning", warnings[0], warnings.slice(1));
  } catch (error) {
    tellFailure(error);
  }
  if (!current) showList(1);
}

// Finds the songs of a batch. Those that had choices keep them, whatever they are called now.
async function list(batch, text) {
  const chosen = batch.songs.filter((song) => song.content);
  const found = await ask(text, { do: "list", contents: chosen.map((song) => song.content) }, [batch]);
  batch.zipPages = found.zipPages;
  batch.songs = found.names.map((name, number) => {
    const earlier = chosen.find((song) => song.content === found.contents[number]);
    const song = { pattern: null, encoding: null, ...earlier, name, batch, number };
    song.button = make("button", { type: "button", textContent: name, title: name, onclick: () => show(song) });
    return song;
  });
  byId("songs").replaceChildren(...allSongs().map((song) => make("li", {}, song.button)));
  showList(2);
  return found.warnings;
}

function showList(fewest) {
  byId("list").hidden = allSongs().length < fewest;
  offerRescueOfAll();
}

// The button is among the song's own, or in the list while no song can be shown.
function offerRescueOfAll() {
  const songs = allSongs();
  byId("save-all")?.remove();
  if (songs.length < 2 || songs.every((song) => song.failed)) return;
  const button = make("button", { id: "save-all", type: "button", textContent: `Rescue all ${songs.length} (.zip)` });
  button.dataset.save = "zip";
  button.onclick = () => {
    const chosen = allSongs().filter((song) => song.encoding);
    const encodings = Object.fromEntries(chosen.map((song) => [song.content, song.encoding]));
    const request = { do: "rescue all", encodings, choices: { include_muted: byId("muted").checked } };
    save(ask("Making the rescue of all songs…", request, batches));
  };
  byId(byId("song").hidden ? "list-head" : "saves").append(button);
}

function clearSong() {
  current?.button.removeAttribute("aria-current");
  current = null;
  showing++;
  byId("song").hidden = true;
  for (const id of ["saves", "stage", "said"]) byId(id).replaceChildren();
  byId("save-all")?.remove();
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
    return true;
  } catch (error) {
    if (turn !== showing) return true;
    tellFailure(error);
    if (error instanceof Cancelled) {
      showList(1);
      return true;
    }
    byId("stage").replaceChildren();
    song.button.replaceChildren(make("span", { className: "badge error", textContent: "error" }), " ", song.name);
    song.button.title = error.message;
    song.failed = true;
    offerRescueOfAll();
    return false;
  }
}

function showControls(song, { targets, patterns, codePages, audio }) {
  document.body.classList.add("has-song");
  byId("song").hidden = false;
  byId("name").textContent = song.name;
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
  byId("saves").replaceChildren(...buttons);
  offerRescueOfAll();
  byId("choices").hidden = Boolean(audio) && !song.batch.zipPages;
  const fill = (id, options, value) => {
    byId(id).parentElement.hidden = !options;
    byId(id).replaceChildren(...(options ?? []).map(([key, text]) => new Option(text, key)));
    byId(id).value = value ?? "";
  };
  fill("pattern", patterns && [["", "The arrangement"], ...patterns], song.pattern);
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
    tell(isIncomplete ? "warning" : "saved", `${name}: ${summary}`, remarks);
  } catch (error) {
    tellFailure(error);
  }
}

function choose() {
  current.pattern = byId("pattern").value ? +byId("pattern").value : null;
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
for (const id of ["pattern", "muted"]) byId(id).onchange = choose;
byId("encoding").onchange = chooseCodePage;
byId("zip-names").onchange = () => {
  current.batch.hasChosenZipNames = true;
  readZipNames(byId("zip-names").value || null);
};
addEventListener("themechange", matchTheme);
acceptDrops(document, add);
