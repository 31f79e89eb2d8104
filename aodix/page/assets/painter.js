// Paints the notes in view. Many notes go into a bitmap of one pixel per row, which is then stretched.

const MOST_RECTANGLES = 3000;

class NotePainter {
  constructor(song, isBright) {
    Object.assign(this, { song, isBright, bitmap: document.createElement("canvas") });
  }

  // `area` has left, top, width, rows and rowHeight; `view` has the first tick and the pixels per tick.
  paint(context, view, area, rowOf) {
    const { song } = this;
    const first = song.firstSounding(view.start);
    const last = song.firstAfter(view.start + area.width / view.scale);
    const bright = new Uint8Array(256).map((_, slot) => this.isBright(slot));
    const paint = last - first > MOST_RECTANGLES ? this.paintBitmap : this.paintRectangles;
    paint.call(this, context, view, area, rowOf, first, last, bright);
  }

  paintRectangles(context, view, area, rowOf, first, last, bright) {
    const { time, length, instance, velocity } = this.song.notes;
    const height = area.rowHeight > 4 ? area.rowHeight - 1 : Math.max(area.rowHeight, 1.5);
    for (const pass of [0, 1]) {
      for (let i = first; i < last; i++) {
        const left = (time[i] - view.start) * view.scale;
        const width = length[i] * view.scale;
        if (bright[instance[i]] !== pass || left + width < 0) continue;
        const from = Math.max(left, 0);
        const to = Math.min(left + Math.max(width > 4 ? width - 1 : width, 1.5), area.width);
        context.globalAlpha = pass ? 0.55 + (0.45 * velocity[i]) / 127 : 0.14;
        context.fillStyle = this.song.colours[instance[i]];
        context.fillRect(area.left + from, area.top + rowOf(i) * area.rowHeight, Math.max(to - from, 0), height);
      }
    }
    context.globalAlpha = 1;
  }

  paintBitmap(context, view, area, rowOf, first, last, bright) {
    const { time, length, instance } = this.song.notes;
    const width = Math.ceil(area.width);
    const image = new ImageData(width, area.rows);
    const pixels = new Uint32Array(image.data.buffer);
    const inks = new Uint32Array(256);
    for (const [slot, colour] of Object.entries(this.song.colours)) {
      const parts = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      new Uint8Array(inks.buffer).set([...parts, bright[slot] ? 235 : 36], 4 * slot);
    }
    // Painting only past each row's end so far keeps long, overlapping notes cheap.
    for (const pass of Object.keys(this.song.colours).every((slot) => bright[slot]) ? [1] : [0, 1]) {
      const paintedTo = new Int32Array(area.rows);
      for (let i = first; i < last; i++) {
        if (bright[instance[i]] !== pass) continue;
        const row = rowOf(i);
        const left = (time[i] - view.start) * view.scale;
        const to = Math.min(Math.max(Math.floor(left + length[i] * view.scale), Math.floor(left) + 1), width);
        for (let x = Math.max(Math.floor(left), paintedTo[row]); x < to; x++) pixels[row * width + x] = inks[instance[i]];
        if (to > paintedTo[row]) paintedTo[row] = to;
      }
    }
    Object.assign(this.bitmap, { width, height: area.rows });
    this.bitmap.getContext("2d").putImageData(image, 0, 0);
    context.imageSmoothingEnabled = false;
    context.drawImage(this.bitmap, area.left, area.top, width, area.rows * area.rowHeight);
  }
}
