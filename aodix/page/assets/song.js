// The song's data, and conversion between ticks and seconds.

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

// The first index below `count` that passes a test which never fails again after passing.
function firstIndex(count, passes) {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

class Song {
  constructor(data) {
    Object.assign(this, data);
    const notes = (this.notes = {});
    for (const [name, base64] of Object.entries(data.notes)) {
      const bytes = bytesOf(base64);
      notes[name] = name === "time" || name === "length" ? new Uint32Array(bytes.buffer) : bytes;
    }
    this.count = notes.time.length;
    // The latest end so far only grows, so the notes sounding at a time can be found by bisection.
    this.latestEnd = new Float64Array(this.count);
    this.lowestKey = this.count ? 127 : 60;
    this.highestKey = this.count ? 0 : 60;
    for (let i = 0, latest = 0; i < this.count; i++) {
      this.latestEnd[i] = latest = Math.max(latest, notes.time[i] + notes.length[i]);
      this.lowestKey = Math.min(this.lowestKey, notes.key[i]);
      this.highestKey = Math.max(this.highestKey, notes.key[i]);
    }
    this.beatTicks = (this.ppqn * 4) / this.signature[1];
    this.barTicks = this.beatTicks * this.signature[0];
    this.duration = this.secondsAt(this.end);
  }

  firstSounding(tick) {
    return firstIndex(this.count, (i) => this.latestEnd[i] >= tick);
  }

  firstAfter(tick) {
    return firstIndex(this.count, (i) => this.notes.time[i] > tick);
  }

  // A tempo is [tick, BPM, seconds].
  tempoAt(column, value) {
    return this.tempos[Math.max(firstIndex(this.tempos.length, (i) => this.tempos[i][column] > value) - 1, 0)];
  }

  secondsAt(tick) {
    const [start, bpm, seconds] = this.tempoAt(0, tick);
    return seconds + ((tick - start) * 60) / (bpm * this.ppqn);
  }

  tickAt(time) {
    const [start, bpm, seconds] = this.tempoAt(2, time);
    return start + ((time - seconds) * bpm * this.ppqn) / 60;
  }
}
