// Plays a rendered mix, with the controls of `Player`.

class Recording {
  constructor(address, onChange, onFailure) {
    this.audio = new Audio(address);
    for (const name of ["play", "pause", "seeked"]) this.audio.addEventListener(name, onChange);
    this.audio.addEventListener("error", onFailure);
  }

  get playing() {
    return !this.audio.paused;
  }

  get seconds() {
    return this.audio.currentTime;
  }

  play() {
    this.audio.play().catch(() => {}); // a pause that comes first rejects it
  }

  pause() {
    this.audio.pause();
  }

  seek(seconds) {
    this.audio.currentTime = Math.max(seconds, 0);
  }
}
