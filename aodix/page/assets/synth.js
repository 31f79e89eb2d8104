// A simple Web Audio synth, and the player that feeds it.

const MOST_VOICES = 96;
const LOOK_AHEAD_SECONDS = 0.4;
// A tone for each General MIDI family: its wave, its seconds to rise, and the share of its level that it holds.
const PLUCKED = { wave: "sawtooth", attack: 0.002, sustain: 0.15 };
const STRUCK = { wave: "triangle", attack: 0.002, sustain: 0.2 };
const BOWED = { wave: "sawtooth", attack: 0.025, sustain: 0.7 };
const BLOWN = { wave: "triangle", attack: 0.012, sustain: 0.8 };
const HELD = { wave: "square", attack: 0.003, sustain: 0.6 };
const BRIGHT = { wave: "sawtooth", attack: 0.003, sustain: 0.6 };
const TONES = [STRUCK, STRUCK, HELD, PLUCKED, BRIGHT, BOWED, BOWED, BRIGHT, HELD, BLOWN, HELD, BOWED, BOWED, PLUCKED, STRUCK, STRUCK];

class Synth {
  // Plays the song from `from` seconds, starting at `startTime` on the context's clock.
  constructor(context, song, from, startTime, isAudible) {
    Object.assign(this, { context, song, from, isAudible });
    this.offset = startTime - from;
    this.next = song.firstSounding(Math.floor(song.tickAt(from)));
    this.voiceEnds = [];
    this.output = new GainNode(context, { gain: 0.9 });
    this.input = new DynamicsCompressorNode(context, { threshold: -14, ratio: 8 });
    this.input.connect(this.output).connect(context.destination);
    this.buses = new Map();
    Object.keys(song.colours).forEach((slot) => {
      const fader = new GainNode(context, { gain: +isAudible(+slot) });
      const filter = new BiquadFilterNode(context, { frequency: 2400 });
      filter.connect(fader).connect(this.input);
      this.buses.set(+slot, { fader, filter });
    });
    this.noise = context.createBuffer(1, context.sampleRate, context.sampleRate);
    this.noise.copyToChannel(new Float32Array(context.sampleRate).map(() => Math.random() * 2 - 1), 0);
  }

  updateFaders() {
    for (const [slot, bus] of this.buses) {
      bus.fader.gain.setTargetAtTime(+this.isAudible(slot), this.context.currentTime, 0.01);
    }
  }

  scheduleUntil(seconds) {
    const { song } = this;
    const { time, length, instance, channel, key, velocity } = song.notes;
    for (const last = song.firstAfter(song.tickAt(seconds)); this.next < last; this.next++) {
      const i = this.next;
      const { drums, family } = song.sounds[16 * instance[i] + channel[i]];
      const onset = song.secondsAt(time[i]);
      const earliest = Math.max(this.from, this.context.currentTime - this.offset);
      const end = Math.max(drums ? 0 : song.secondsAt(time[i] + length[i]), onset + 0.04);
      const start = Math.max(onset, earliest);
      if (end <= start || !this.claimVoice(start, end)) continue;
      const level = (velocity[i] / 127) ** 1.5;
      const bus = this.buses.get(instance[i]);
      if (drums) this.drum(bus, drums[key[i]], level, start + this.offset);
      else this.tone(bus, TONES[family], key[i], level, start + this.offset, end + this.offset);
    }
  }

  claimVoice(start, end) {
    if (this.voiceEnds.length >= MOST_VOICES) this.voiceEnds = this.voiceEnds.filter((other) => other > start);
    return this.voiceEnds.length < MOST_VOICES && this.voiceEnds.push(end + 0.15) > 0;
  }

  tone(bus, { wave, attack, sustain }, key, level, start, end) {
    const source = new OscillatorNode(this.context, { type: wave, frequency: 440 * 2 ** ((key - 69) / 12) });
    const envelope = new GainNode(this.context, { gain: 0 });
    const peak = level * (wave === "triangle" ? 0.3 : 0.13);
    envelope.gain.setTargetAtTime(peak, start, attack);
    envelope.gain.setTargetAtTime(peak * sustain, Math.min(start + 0.02 + 3 * attack, end), 0.25);
    envelope.gain.setTargetAtTime(0, end, 0.03);
    source.connect(envelope).connect(bus.filter);
    source.start(start);
    source.stop(end + 0.15);
  }

  drum(bus, key, level, start) {
    const isSkin = [35, 36, 41, 43, 45, 47, 48, 50].includes(key);
    const decay = [46, 49, 51, 52, 55, 57].includes(key) ? 0.12 : key === 42 || key === 44 ? 0.015 : 0.05;
    const envelope = new GainNode(this.context, { gain: 0 });
    envelope.gain.setValueAtTime(level * (isSkin ? 0.7 : 0.22), start);
    envelope.gain.setTargetAtTime(0, start + 0.005, decay);
    let source;
    if (isSkin) {
      const pitch = 50 * 2 ** ((key - 36) / 8);
      source = new OscillatorNode(this.context, { frequency: pitch * 3 });
      source.frequency.setTargetAtTime(pitch, start, 0.02);
      source.connect(envelope);
    } else {
      source = new AudioBufferSourceNode(this.context, { buffer: this.noise });
      const frequency = key >= 37 && key <= 40 ? 900 : 6000;
      source.connect(new BiquadFilterNode(this.context, { type: "highpass", frequency })).connect(envelope);
    }
    envelope.connect(bus.fader);
    source.start(start);
    source.stop(start + 7 * decay);
  }

  // Cuts off what is scheduled, after a fade short enough only to avoid a click.
  release() {
    this.output.gain.setTargetAtTime(0, this.context.currentTime, 0.01);
    setTimeout(() => this.output.disconnect(), 100);
  }
}

class Player {
  constructor(song, isAudible, onChange) {
    Object.assign(this, { song, isAudible, onChange, pausedAt: 0, synth: null });
  }

  get playing() {
    return this.synth !== null;
  }

  get seconds() {
    if (!this.playing) return this.pausedAt;
    return Math.min(Math.max(this.context.currentTime - this.synth.offset, this.pausedAt), this.song.duration);
  }

  play() {
    if (this.playing) return;
    this.context ??= new AudioContext();
    this.context.resume();
    if (this.pausedAt >= this.song.duration) this.pausedAt = 0;
    this.synth = new Synth(this.context, this.song, this.pausedAt, this.context.currentTime + 0.06, this.isAudible);
    const feed = () => {
      // The last notes ring out before the player stops.
      if (this.context.currentTime - this.synth.offset > this.song.duration + 0.3) this.pause();
      else this.synth.scheduleUntil(this.seconds + LOOK_AHEAD_SECONDS);
    };
    this.timer = setInterval(feed, 50);
    feed();
    this.onChange();
  }

  pause() {
    if (!this.playing) return;
    this.pausedAt = this.seconds;
    clearInterval(this.timer);
    this.synth.release();
    this.synth = null;
    this.onChange();
  }

  seek(seconds) {
    const wasPlaying = this.playing;
    this.pause();
    this.pausedAt = Math.min(Math.max(seconds, 0), this.song.duration);
    if (wasPlaying && this.pausedAt < this.song.duration) this.play();
    else this.onChange();
  }

  // The first `seconds` of the song as an AudioBuffer, without playing them.
  render(seconds) {
    const context = new OfflineAudioContext(1, Math.ceil(seconds * 44100), 44100);
    new Synth(context, this.song, 0, 0, this.isAudible).scheduleUntil(seconds);
    return context.startRendering();
  }
}
