// Connects the controls: selection, mute and solo, transport, keys, and saving the MIDI file.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const slotOf = (element) => +element.closest("[data-slot]").dataset.slot;

const song = new Song(JSON.parse(byId("song-data").textContent));
const mix = { selected: null, muted: new Set(), solo: new Set() };
const isAudible = (slot) => (mix.solo.size ? mix.solo.has(slot) : !mix.muted.has(slot));
// An effect has no notes, so choosing one leaves the roll as it is.
const isBright = (slot) => (mix.selected in song.colours ? slot === mix.selected : isAudible(slot));
const synthPlayer = new Player(song, isAudible, () => showTransport(true));
const mixPlayer = song.mix && new Recording(song.mix, () => view && showTransport(true), loseMix);
let player = mixPlayer || synthPlayer;
const view = byId("scroller") && new TimelineView(song, isBright, (tick) => player.seek(song.secondsAt(tick)));

// The other player goes on from the same place.
function usePlayer(chosen) {
  const { seconds, playing } = player;
  if (chosen !== player) {
    player.pause();
    player = chosen;
    player.seek(seconds);
    if (playing) player.play();
  }
  document.body.classList.toggle("plays-mix", player === mixPlayer);
  byId("use-mix")?.setAttribute("aria-pressed", player === mixPlayer);
  byId("use-synth")?.setAttribute("aria-pressed", player === synthPlayer);
}

// A page that was moved away from its audio still plays.
function loseMix() {
  if (!view) return;
  usePlayer(synthPlayer);
  Object.assign(byId("use-mix"), { disabled: true, title: "The mix is no longer beside this page" });
}

function showFolder() {
  if (location.protocol !== "file:") return;
  const path = decodeURIComponent(new URL(".", location.href).pathname.replace(/%(?![0-9a-f]{2})/gi, "%25"));
  const isWindows = location.host || /^\/[a-z]:/i.test(path);
  const start = location.host ? `//${location.host}` : "";
  byId("folder").textContent = isWindows ? (start + path.slice(start ? 0 : 1)).replaceAll("/", "\\") : path;
  byId("where").hidden = false;
}

function copyFolder() {
  getSelection().selectAllChildren(byId("folder"));
  navigator.clipboard?.writeText(byId("folder").textContent).catch(() => {}); // it is selected all the same
}

function select(slot) {
  mix.selected = slot === mix.selected ? null : slot;
  const chosen = String(mix.selected);
  for (const element of all("[data-slot], .wire")) {
    const { slot: own, source, target } = element.dataset;
    element.classList.toggle("selected", [own, source, target].includes(chosen));
  }
  for (const button of all("[data-select]")) button.setAttribute("aria-pressed", slotOf(button) === mix.selected);
  document.body.classList.toggle("has-selection", mix.selected !== null);
  view?.redraw();
}

function readMixer() {
  const pressed = (kind) => new Set(all(`.${kind}[aria-pressed="true"]`).map(slotOf));
  Object.assign(mix, { muted: pressed("mute"), solo: pressed("solo") });
  for (const row of all(".voices li")) row.classList.toggle("silent", !isAudible(slotOf(row)));
  player.synth?.updateFaders();
  view?.redraw();
}

let transportFrame = 0;
function showTransport(reveal) {
  const { seconds, playing } = player;
  const tick = song.tickAt(Math.min(seconds, song.duration)) + 1e-6;
  const clock = `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
  const position = `${Math.floor(tick / song.barTicks)}:${Math.floor((tick % song.barTicks) / song.beatTicks)}`;
  for (const [id, text] of Object.entries({ play: playing ? "Pause" : "Play", clock, position })) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  byId("seek").max = player.duration || song.duration;
  byId("seek").value = seconds;
  byId("seek").setAttribute("aria-valuetext", clock);
  view.showPlayhead(tick, reveal);
  cancelAnimationFrame(transportFrame);
  if (playing) transportFrame = requestAnimationFrame(() => showTransport(false));
}

function saveMidi() {
  const url = URL.createObjectURL(new Blob([bytesOf(song.midi)], { type: "audio/midi" }));
  Object.assign(document.createElement("a"), { href: url, download: song.midiName }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10000);
}

const actions = {
  "save-midi": saveMidi,
  "copy-folder": copyFolder,
  "use-mix": () => usePlayer(mixPlayer),
  "use-synth": () => usePlayer(synthPlayer),
  play: () => (player.playing ? player.pause() : player.play()),
  rewind: () => player.seek(0),
  "zoom-in": () => view.setZoom(view.zoom * 2),
  "zoom-out": () => view.setZoom(view.zoom / 2),
  "zoom-fit": () => view.setZoom(1),
};
const shortcuts = { " ": "play", Home: "rewind", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "zoom-fit" };

for (const [id, action] of Object.entries(actions)) byId(id)?.addEventListener("click", action);
for (const button of all("[data-select]")) button.addEventListener("click", () => select(slotOf(button)));
for (const button of all(".mute, .solo")) {
  button.addEventListener("click", () => {
    button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") !== "true");
    usePlayer(synthPlayer); // a mix has no parts to mute
    readMixer();
  });
}
// After a click, Space is to play. Only a button that was reached by keyboard keeps it.
addEventListener("click", (event) => event.detail && event.target.closest("button, .box")?.blur());
addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "Escape") return select(null);
  if (key === " " && target.matches("button, summary")) return;
  if ((key === " " || key === "Enter") && target.matches(".box")) select(slotOf(target));
  else if (view && key in shortcuts) actions[shortcuts[key]]();
  else return;
  event.preventDefault();
});
if (view) {
  addEventListener("pagehide", () => player.pause());
  addEventListener("pageshow", () => showTransport(false));
  usePlayer(player);
  byId("seek").addEventListener("input", (event) => player.seek(+event.target.value));
  showTransport(false);
}
readMixer();

window.aodix = { song, mix, view, togglePlay: () => view && actions.play(), get player() { return player; } };
try {
  if (byId("folder")) showFolder();
} catch {
  // A path that is not UTF-8 cannot be shown, and the text beside it says enough.
}
