// Searches and sorts the index's cards, and plays their mixes.
(() => {
  const list = document.querySelector(".cards");
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("_", " ");
  const cards = [...list.children].map((element, place) => ({
    element,
    place,
    words: plain([...element.querySelectorAll("[data-search]")].map((each) => `${each.textContent} ${each.dataset.search}`).join(" ")),
    title: plain(element.querySelector("h2").textContent),
  }));

  const finder = document.getElementById("finder");
  if (finder) {
    const [search, order, shown] = ["search", "order", "shown"].map((id) => document.getElementById(id));
    const show = () => {
      const wanted = plain(search.value).split(/\s+/).filter(Boolean);
      const has = (text) => wanted.every((word) => text.includes(word));
      const amount = (card) => (order.value === "name" ? 0 : Number(card.element.dataset[order.value]));
      // A song of that name comes before those that only have a plugin of it.
      cards.sort((a, b) => has(b.title) - has(a.title) || amount(b) - amount(a) || a.place - b.place);
      for (const card of cards) card.element.hidden = !has(card.words);
      list.append(...cards.map((card) => card.element));
      const count = cards.filter((card) => !card.element.hidden).length;
      shown.textContent = `${wanted.length ? `${count} of ` : ""}${cards.length} songs`;
    };
    search.addEventListener("input", show);
    order.addEventListener("change", show);
    addEventListener("pageshow", show); // after Back, the browser fills the fields in again
    finder.hidden = false;
  }

  const player = document.getElementById("player");
  if (!player) return;
  const [label, audio] = player.children;
  let current = null;
  const mark = (playing) => {
    current?.setAttribute("aria-pressed", playing);
    if (current) current.textContent = playing ? "Pause" : "Play";
  };
  for (const name of ["play", "pause"]) audio.addEventListener(name, () => mark(!audio.paused));
  audio.addEventListener("error", () => {
    mark(false);
    label.textContent = `${decodeURI(current.dataset.mix)} cannot be played; it may have been moved`;
  });
  for (const button of document.querySelectorAll(".play")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      if (button === current && !audio.paused && !audio.error) return audio.pause();
      if (button !== current || audio.error) {
        mark(false);
        current = button;
        audio.src = button.dataset.mix;
        label.textContent = button.getAttribute("aria-label").replace("Play ", "");
      }
      player.hidden = false;
      audio.play().catch(() => {}); // a pause that comes first rejects it
    });
  }
})();
