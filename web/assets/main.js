// The list of songs, the chosen song, and its buttons.

const byId = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

const engine = new Engine((fraction) => (byId("progress").value = fraction));
const batches = {};
const songs = [];
const tasks = [];
let current = null;
let showing = 0;

function showTasks() {
  if (!tasks.length && document.activeElement === byId("cancel")) byId("choose").focus();
  byId("working").hidden = !tasks.length;
  byId("task").textContent = tasks[0]?.text ?? "";
  byId("progress").removeAttribute("value");
}

async function ask(text, request) {
  const task = { text };
  tasks.push(task);
  showTasks();
  try {
    const wanted = request.batches ?? [request.batch];
    return await engine.ask(request, Object.fromEntries(wanted.map((batch) => [batch, batches[batch]])));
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

function about(song) {
  const { batch, number, pattern, encoding } = song;
  const instruments = byId("general-midi").checked ? "gm" : "keep";
  return { batch, number, choices: { pattern, encoding, instruments, include_muted: byId("muted").checked } };
}

async function add(pending) {
  clearSong();
  try {
    const files = await pending;
    if (!files.length) throw new Error("No files are in what was dropped.");
    const batch = `/dropped/${Object.keys(batches).length}`;
    batches[batch] = files;
    const { names, warnings } = await ask(engine.run.ready ? "Reading…" : "Starting, which takes a few seconds…", { do: "list", batch });
    const added = names.map((name, number) => ({ name, batch, number, pattern: null, encoding: null }));
    for (const song of added) {
      song.button = make("button", { type: "button", textContent: song.name, title: song.name, onclick: () => show(song) });
      byId("songs").append(make("li", {}, song.button));
      songs.push(song);
    }
    byId("list").hidden = songs.length < 2;
    // A bad file stays marked in the list, and the next one is shown.
    for (const song of added) if (await show(song)) break;
    if (warnings.length) tell("warning", warnings[0], warnings.slice(1));
  } catch (error) {
    tellFailure(error);
    byId("list").hidden = !songs.length;
  }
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
    const facts = await ask(`Reading ${song.name}…`, { do: "describe", ...about(song) });
    if (turn !== showing) return true;
    showControls(song, facts);
    if (facts.warnings.length) tell("warning", facts.warnings[0], facts.warnings.slice(1));
    if (facts.audio) showAudio(song, facts.audio);
    else {
      const page = await ask(`Drawing ${song.name}…`, { do: "save", suffix: "html", ...about(song) });
      if (turn === showing) showPage(new TextDecoder().decode(page.bytes));
    }
    return true;
  } catch (error) {
    if (turn !== showing) return true;
    tellFailure(error);
    if (error instanceof Cancelled) {
      byId("list").hidden = false;
      return true;
    }
    byId("stage").replaceChildren();
    song.button.replaceChildren(make("span", { className: "badge error", textContent: "error" }), " ", song.name);
    song.button.title = error.message;
    return false;
  }
}

function showControls(song, { targets, patterns, codePages, audio }) {
  document.body.classList.add("has-song");
  byId("song").hidden = false;
  byId("name").textContent = song.name;
  const button = (suffix, title, request, className) => {
    const element = make("button", { type: "button", className, textContent: title });
    element.onclick = () => save(title, { ...request, ...about(song) });
    element.dataset.save = suffix;
    return element;
  };
  const buttons = targets.map(([suffix, title]) =>
    button(suffix, `${title} (.${suffix})`, { do: "save", suffix }, ["mid", "wav"].includes(suffix) ? "primary" : ""),
  );
  if (!audio) buttons.unshift(button("zip", "Everything (.zip)", { do: "rescue" }, "primary"));
  if (songs.length > 1) buttons.push(saveAllButton());
  byId("saves").replaceChildren(...buttons);
  byId("choices").hidden = Boolean(audio);
  const fill = (id, options, value) => {
    byId(id).parentElement.hidden = !options;
    byId(id).replaceChildren(...(options ?? []).map(([key, text]) => new Option(text, key)));
    byId(id).value = value ?? "";
  };
  fill("pattern", patterns && [["", "The arrangement"], ...patterns], song.pattern);
  fill("encoding", codePages, song.encoding);
}

function saveAllButton() {
  const button = make("button", { id: "save-all", type: "button", textContent: `Rescue all ${songs.length} (.zip)` });
  button.dataset.save = "zip";
  button.onclick = () => {
    const choices = { include_muted: byId("muted").checked, encoding: current.encoding };
    save("the rescue of all songs", { do: "rescue", batches: [...new Set(songs.map((song) => song.batch))], choices });
  };
  return button;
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
      const { bytes } = await ask(`Decoding ${song.name}…`, { do: "save", suffix: "wav", ...about(song) });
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

async function save(title, request) {
  try {
    const { name, bytes, summary, remarks } = await ask(`Making ${title}…`, request);
    const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    tell("saved", `${name}: ${summary}`, remarks);
  } catch (error) {
    tellFailure(error);
  }
}

function choose() {
  current.pattern = byId("pattern").value ? +byId("pattern").value : null;
  current.encoding = byId("encoding").value || null;
  show(current);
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
  add([{ name, data: new Blob([Uint8Array.from(atob(data), (char) => char.charCodeAt(0))]) }]);
};
byId("cancel").onclick = () => engine.restart();
for (const id of ["pattern", "encoding", "muted"]) byId(id).onchange = choose;
addEventListener("themechange", matchTheme);
acceptDrops(document, add);
