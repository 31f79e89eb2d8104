// The bar ruler, arrangement and piano roll: two canvases that draw only what is in view.

const RULER_HEIGHT = 42;
const LANE_ROWS = 16; // of which the top ones are kept for a call's name
const WIDEST_EXTENT = 8e6; // browsers cap an element's width
const MOST_BEAT_PIXELS = 400;

class TimelineView {
  constructor(song, isBright, onSeek) {
    this.song = song;
    this.painter = new NotePainter(song, isBright);
    for (const id of ["scroller", "extent", "viewport", "arrangement", "roll", "playhead"]) {
      this[id] = document.getElementById(id);
    }
    this.total = Math.max(song.end, song.barTicks) * 1.01;
    this.laneOf = new Uint8Array(256);
    song.tracks.forEach(([track], lane) => (this.laneOf[track] = lane));
    this.laneHeight = Math.min(Math.max(Math.floor(300 / song.tracks.length), song.tracks.length > 32 ? 4 : 22), 36);
    Object.assign(this, { start: 0, zoom: 1, playTick: 0 });

    this.measure();
    new ResizeObserver(() => requestAnimationFrame(() => this.measure())).observe(this.scroller);
    addEventListener("themechange", () => this.redraw());
    this.scroller.addEventListener("scroll", () => {
      // Our own scrolling is more exact than the scroll bar's pixels.
      if (this.scroller.scrollLeft === this.scrolledTo) return;
      this.scrolledTo = null;
      this.start = (this.scroller.scrollLeft / (this.scrollRange || 1)) * this.lastStart;
      this.redraw();
    });
    this.viewport.addEventListener("click", (event) => {
      if (this.pointerX(event) >= 0) onSeek(this.start + this.pointerX(event) / this.scale);
    });
    const zoomByWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.setZoom(this.zoom * Math.exp(-event.deltaY / 300), Math.max(this.pointerX(event), 0));
    };
    this.scroller.addEventListener("wheel", zoomByWheel, { passive: false });
  }

  get scale() {
    return (this.width / this.total) * this.zoom;
  }

  get lastStart() {
    return this.total - this.total / this.zoom;
  }

  pointerX(event) {
    return event.clientX - this.viewport.getBoundingClientRect().left - this.gutter;
  }

  x(tick) {
    return this.gutter + (tick - this.start) * this.scale;
  }

  measure() {
    const outer = this.scroller.clientWidth;
    this.gutter = outer < 600 ? 64 : 128;
    this.width = Math.max(outer - this.gutter, 1);
    this.viewport.style.width = `${outer}px`;
    this.setZoom(this.zoom, 0);
  }

  // Keeps the tick at `anchor` pixels in place: by default the playhead, or the middle.
  setZoom(zoom, anchor) {
    const playhead = this.x(this.playTick) - this.gutter;
    anchor ??= playhead >= 0 && playhead <= this.width ? playhead : this.width / 2;
    const tick = this.start + anchor / this.scale;
    this.zoom = Math.max(Math.min(zoom, (MOST_BEAT_PIXELS * this.total) / (this.song.ppqn * this.width)), 1);
    this.scrollRange = Math.round(Math.min(this.width * (this.zoom - 1), WIDEST_EXTENT));
    this.extent.style.width = `${this.gutter + this.width + this.scrollRange}px`;
    this.scrollTo(tick - anchor / this.scale);
  }

  scrollTo(tick) {
    this.start = Math.min(Math.max(tick, 0), this.lastStart);
    this.scroller.scrollLeft = (this.start / (this.lastStart || 1)) * this.scrollRange;
    this.scrolledTo = this.scroller.scrollLeft;
    this.redraw();
  }

  // Turns the page when the playhead leaves the view, unless the user has scrolled away from it.
  showPlayhead(tick, reveal) {
    const inView = (at) => at >= this.start && at <= this.start + this.width / this.scale;
    if (!inView(tick) && (reveal || inView(this.playTick))) this.scrollTo(tick - 20 / this.scale);
    this.playTick = tick;
    this.playhead.hidden = !inView(tick);
    this.playhead.style.transform = `translateX(${this.x(tick) - 1}px)`;
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    const style = getComputedStyle(document.body);
    this.font = style.fontFamily;
    this.ink = (name) => style.getPropertyValue(`--${name}`);
    this.drawArrangement();
    this.drawRoll();
    this.showPlayhead(this.playTick, false);
  }

  clear(canvas, height) {
    const [width, ratio] = [this.gutter + this.width, devicePixelRatio];
    Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
    canvas.style.height = `${height}px`;
    const context = canvas.getContext("2d");
    context.scale(ratio, ratio);
    context.font = `11px ${this.font}`;
    context.textBaseline = "middle";
    return context;
  }

  box(context, ink, x, y, width, height) {
    context.fillStyle = this.ink(ink);
    context.fillRect(x, y, width, height);
  }

  label(context, ink, text, x, y, room = Infinity) {
    if (room < 14) return;
    while (text.length > 1 && context.measureText(text).width > room) text = `${text.slice(0, -2)}…`;
    context.fillStyle = this.ink(ink);
    context.fillText(text, x, y);
  }

  // The bar lines in view, thinned so that their numbers have room.
  *bars() {
    const { barTicks } = this.song;
    const step = 2 ** Math.max(Math.ceil(Math.log2(44 / (barTicks * this.scale))), 0);
    let bar = Math.ceil(this.start / barTicks / step) * step;
    for (; this.x(bar * barTicks) < this.gutter + this.width; bar += step) yield [bar, Math.round(this.x(bar * barTicks))];
  }

  drawGrid(context, top, height) {
    const { beatTicks } = this.song;
    if (beatTicks * this.scale > 14) {
      context.globalAlpha = 0.4;
      for (let beat = Math.ceil(this.start / beatTicks); this.x(beat * beatTicks) < this.gutter + this.width; beat++) {
        this.box(context, "line", Math.round(this.x(beat * beatTicks)), top, 1, height);
      }
      context.globalAlpha = 1;
    }
    for (const [, x] of this.bars()) this.box(context, "line", x, top, 1, height);
  }

  drawRuler(context) {
    const { song } = this;
    this.box(context, "raised", 0, 0, this.gutter + this.width, RULER_HEIGHT);
    this.label(context, "dim", "Bar", 10, 11);
    for (const [bar, x] of this.bars()) {
      this.box(context, "line", x, 0, 1, 20);
      this.label(context, "dim", `${bar}`, x + 4, 11, this.gutter + this.width - x - 4);
    }
    this.flags ??= [
      ...song.markers.map(([tick, name]) => [tick, "good", name.replace("Marker ", "▸ ")]),
      ...song.jumps.map(([tick, skipped]) => [tick, "error", `jump +${+(skipped / song.beatTicks).toFixed(2)} ♩`]),
      ...song.tempos.map(([tick, bpm]) => [tick, "warning", `${+bpm.toFixed(2)} BPM`]),
    ].sort((a, b) => a[0] - b[0]);
    let free = this.gutter;
    let previous = { x: -1, tick: -1 };
    for (const [tick, ink, text] of this.flags) {
      const x = Math.round(this.x(tick));
      if (x < this.gutter || x > this.gutter + this.width || (x === previous.x && tick !== previous.tick)) continue;
      const crowded = x < free && tick !== previous.tick;
      this.box(context, ink, x, crowded ? 38 : 22, crowded ? 1 : 2, crowded ? 4 : 20);
      if (!crowded) {
        const width = context.measureText(text).width + 8;
        const fitsAfter = Math.max(x, free) + width <= this.gutter + this.width;
        if (fitsAfter || x - width > free) this.label(context, ink, text, (fitsAfter ? Math.max(x, free) : x - width) + 5, 30);
        free = Math.max(x, free) + width;
      }
      previous = { x, tick: crowded ? -1 : tick };
    }
  }

  drawArrangement() {
    const { song, laneHeight, gutter } = this;
    const height = song.tracks.length * laneHeight;
    const context = this.clear(this.arrangement, RULER_HEIGHT + height + 4);
    this.drawRuler(context);
    this.drawGrid(context, RULER_HEIGHT, height);
    song.tracks.forEach(([, name], lane) => {
      const top = RULER_HEIGHT + lane * laneHeight;
      if (laneHeight < 12) return;
      this.box(context, "line", 0, top, gutter + this.width, 1);
      this.label(context, "text", name, 10, top + laneHeight / 2 + 1, gutter - 14);
    });
    const named = [];
    const drawnTo = new Float64Array(256);
    for (const [tick, length, pattern, track] of song.calls) {
      const from = Math.max(this.x(tick), gutter) + 1;
      const to = Math.min(this.x(tick + length), gutter + this.width);
      if (to < from - 1 || to < drawnTo[track] + 1) continue;
      drawnTo[track] = to;
      const top = RULER_HEIGHT + this.laneOf[track] * laneHeight;
      this.box(context, "clip", from, top + 2, Math.max(to - from - 1, 1), laneHeight - 3);
      if (laneHeight > 12 && to - from > 20) named.push([song.patterns[pattern], from + 3, top + 8.5, to - from - 6]);
    }
    const { key, track } = song.notes;
    const reserved = song.calls.length ? Math.min(Math.ceil((14 * LANE_ROWS) / laneHeight), 10) : 3;
    const squeeze = (LANE_ROWS - reserved - 2) / (song.highestKey - song.lowestKey + 1);
    const rows = song.tracks.length * LANE_ROWS;
    const area = { left: gutter, top: RULER_HEIGHT, width: this.width, rows, rowHeight: laneHeight / LANE_ROWS };
    const rowOf = (i) => this.laneOf[track[i]] * LANE_ROWS + reserved + Math.floor((song.highestKey - key[i]) * squeeze);
    this.painter.paint(context, this, area, rowOf);
    context.font = `10px ${this.font}`;
    for (const place of named) this.label(context, "text", ...place);
    this.box(context, "line", 0, RULER_HEIGHT + height, gutter + this.width, 4);
  }

  drawRoll() {
    const { song, gutter } = this;
    const rows = Math.max(song.highestKey - song.lowestKey + 5, 25);
    const topKey = Math.floor((song.highestKey + song.lowestKey + rows) / 2);
    const rowHeight = Math.min(Math.max(Math.round(340 / rows), 3), 12);
    const context = this.clear(this.roll, rows * rowHeight);
    this.box(context, "clip", gutter - 22, 0, 22, rows * rowHeight);
    for (let row = 0; row < rows; row++) {
      const [key, top] = [topKey - row, row * rowHeight];
      if ([1, 3, 6, 8, 10].includes(key % 12)) {
        this.box(context, "raised", gutter, top, this.width, rowHeight);
        this.box(context, "dim", gutter - 22, top, 13, rowHeight);
      } else if (key % 12 === 0 && key >= 0) {
        this.box(context, "line", gutter - 22, top + rowHeight - 1, this.width + 22, 1);
        this.label(context, "dim", `C-${key / 12}`, gutter - 52, Math.min(Math.max(top, 7), rows * rowHeight - 7));
      }
    }
    this.drawGrid(context, 0, rows * rowHeight);
    const area = { left: gutter, top: 0, width: this.width, rows, rowHeight };
    this.painter.paint(context, this, area, (i) => topKey - song.notes.key[i]);
  }
}
