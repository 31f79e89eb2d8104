// Follows the system's theme until the button overrides it. That choice is remembered where the browser allows.
(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const button = document.getElementById("theme");
  let chosen = null;
  const stored = (change) => {
    try {
      if (change) localStorage.setItem("aodix-theme", change);
      return localStorage.getItem("aodix-theme");
    } catch {
      return change ?? chosen;
    }
  };
  const apply = (change) => {
    chosen = stored(change);
    const dark = chosen ? chosen === "dark" : system.matches;
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    button.textContent = dark ? "Light theme" : "Dark theme";
    dispatchEvent(new Event("themechange"));
  };
  system.addEventListener("change", () => apply());
  addEventListener("pageshow", (event) => event.persisted && apply());
  button.addEventListener("click", () => apply(document.documentElement.dataset.theme === "dark" ? "light" : "dark"));
  apply();
})();
