// Plays a rendered mix, with the controls of `Player`.

class Recording {
  constructor(address, onChange, onFailure) {
    this.audio = new Audio(address);
    for (const name of ["play", "pause", "seeked", "durationchange"]) this.audio.addEventListener(name, onChange);
    this.audio.addEventListener("error", onFailure);
  }

  get playing() {
    return !this.audio.paused;
  }

  get seconds() {
    return this.audio.currentTime;
  }

  // With its tail, which rings on after the song's last note.
  get duration() {
    return Number.isFinite(this.audio.duration) ? this.audio.duration : 0;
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
