// The map is painted into a hidden canvas, a few milliseconds at a time. Meanwhile the last painting is
// moved and scaled by CSS, so a drag is fluid however many flows there are.

/** The CSS pixels that are painted around the view, so that a short drag needs no painting. */
const PAINT_MARGIN = 160;
const SLICE_MILLISECONDS = 10, PIECES_PER_PAUSE = 600;
/** Phones refuse larger canvases. */
const MAX_CANVAS_PIXELS = 16e6;
const KEPT_TILES = 48;
/** Fine lines fade when they are enlarged by more than this. */
const SHARP_SCALE = 2;

const bitmaps = new Map();

/** Returns a tile's image. Those used last are kept. */
function bitmapOf(tile) {
  const bitmap = bitmaps.get(tile) ?? createImageBitmap(new Blob([bytesOf(tile[4])], { type: "image/webp" }));
  bitmaps.delete(tile);
  bitmaps.set(tile, bitmap);
  if (bitmaps.size > KEPT_TILES) bitmaps.delete(bitmaps.keys().next().value);
  return bitmap;
}

/** The pixels of a part, as tiles with a gutter. */
class Sheet {
  constructor(stored) {
    Object.assign(this, stored);
  }

  async draw(context, painting) {
    const { view, density } = painting;
    const [left, top] = view.pixelOf(this.box[0], this.box[1]), scale = view.scale / this.scale;
    const boxOf = ([x, y, width, height], rim) => [
      left + scale * (x - rim), top + scale * (y - rim), left + scale * (x + width + rim), top + scale * (y + height + rim),
    ];
    const tiles = this.tiles.filter((tile) => overlap(boxOf(tile, 0), [0, 0, view.width, view.height]));
    const images = await Promise.all(tiles.map(bitmapOf));
    for (const [number, tile] of tiles.entries()) {
      const [x0, y0, x1, y1] = boxOf(tile, PAGE.gutter);
      context.save();
      context.clip(wholePixels(boxOf(tile, 0), density));
      context.globalAlpha = this.fades ? Math.min(SHARP_SCALE / scale, 1) ** 1.5 : 1;
      context.imageSmoothingQuality = (x1 - x0) * density < images[number].width / 2 ? "medium" : "low";
      context.drawImage(images[number], x0, y0, x1 - x0, y1 - y0);
      context.restore();
      await painting.pause(context);
    }
  }
}

/** Returns a box whose sides lie between the screen's pixels, so that neighbours meet with no seam. */
function wholePixels(box, density, path = new Path2D()) {
  const [x0, y0, x1, y1] = box.map((side) => Math.round(side * density) / density);
  path.rect(x0, y0, x1 - x0, y1 - y0);
  return path;
}

function pathData({ points, lengths }, chunks) {
  const { x, y } = chunks.points(points), words = Array.from(x, (_, at) => `${x[at].toFixed(2)},${y[at].toFixed(2)}`);
  let start = 0;
  return Array.from(chunks.array(lengths), (length) => `M${words.slice(start, (start += length)).join(" ")}`).join("");
}

/** SVG elements. They are drawn as an image, in which a browser runs no script and follows no link. */
class Markup {
  constructor({ pieces }, chunks) {
    const text = pieces.map((piece) => (typeof piece === "string" ? piece : pathData(piece, chunks))).join("");
    const source = `<svg xmlns="${SVG}" preserveAspectRatio="none">${text}</svg>`;
    this.root = new DOMParser().parseFromString(source, "image/svg+xml").documentElement;
    const stroked = [this.root, ...this.root.querySelectorAll("[stroke-width]")];
    this.widths = stroked.map((element) => [element, Number(element.getAttribute("stroke-width") ?? 1)]);
  }

  async draw(context, { placing: { left, top, scale }, view: { width, height } }) {
    for (const [element, pixels] of this.widths) element.setAttribute("stroke-width", pixels / scale);
    this.root.setAttribute("viewBox", [-left, -top, width, height].map((length) => length / scale).join(" "));
    this.root.setAttribute("width", context.canvas.width);
    this.root.setAttribute("height", context.canvas.height);
    const image = new Image(), source = new XMLSerializer().serializeToString(this.root);
    await new Promise((resolve, reject) => {
      image.onload = resolve;
      image.onerror = () => reject(new Error("a layer cannot be drawn"));
      image.src = URL.createObjectURL(new Blob([source], { type: "image/svg+xml" }));
    });
    context.drawImage(image, 0, 0, width, height);
    URL.revokeObjectURL(image.src);
  }
}

/** One painting of a view and its margin. */
class Painting {
  constructor(view, level, canvas, spareCanvas) {
    const width = view.width + 2 * PAINT_MARGIN, height = view.height + 2 * PAINT_MARGIN;
    this.density = Math.min(devicePixelRatio, Math.sqrt(MAX_CANVAS_PIXELS / (width * height)));
    this.pixels = [width, height].map((side) => Math.round(side * this.density));
    this.view = new View(view.x, view.y, view.scale, ...this.pixels.map((side) => side / this.density));
    Object.assign(this, { level, canvas, spareCanvas, of: view, pieces: 0, ratio: devicePixelRatio });
    this.sliceEnd = performance.now() + SLICE_MILLISECONDS;
  }

  cleared(canvas) {
    [canvas.width, canvas.height] = this.pixels;
    const context = canvas.getContext("2d");
    context.scale(this.density, this.density);
    return context;
  }

  /** Returns an empty context, for a part that is put together before it covers the others. */
  layer() {
    return this.cleared(this.spareCanvas);
  }

  /** Counts what has been drawn, and returns whether it is time for a `pause`. */
  hasDrawn(pieces) {
    return (this.pieces += pieces) > PIECES_PER_PAUSE;
  }

  /** Makes a canvas do the work that it has queued, and then lets the browser handle input if that is due. */
  async pause(context) {
    this.pieces = 0;
    (await createImageBitmap(context.canvas, 0, 0, 1, 1)).close();
    if (performance.now() < this.sliceEnd) return;
    await new Promise((resolve) => setTimeout(resolve));
    this.sliceEnd = performance.now() + SLICE_MILLISECONDS;
  }

  /** Paints the level, and around it the coarser ones that reach further. */
  async paint() {
    const context = this.cleared(this.canvas), { view } = this, levels = [this.level];
    for (const level of [...LEVELS].sort((a, b) => b.zoom - a.zoom)) {
      if (level.zoom < this.level.zoom && !contains(levels[0].box, view.box)) levels.unshift(level);
    }
    for (const level of levels) {
      await level.load();
      const [left, top, right, bottom] = common(level.box, view.box);
      context.save();
      context.clip(wholePixels([...view.pixelOf(left, top), ...view.pixelOf(right, bottom)], this.density));
      context.fillStyle = PAGE.theme.background;
      context.fillRect(0, 0, view.width, view.height);
      this.placing = view.placing(level);
      for (const part of overlap(level.box, view.box) ? level.parts : []) {
        await part.draw(context, this);
        await this.pause(context);
      }
      context.restore();
    }
  }

  /** Whether it is sharp for a view, and reaches well past it. */
  serves(view, level) {
    const { of } = this, drift = Math.max(Math.abs(view.x - of.x), Math.abs(view.y - of.y)) * view.scale;
    const isAlike = ["scale", "width", "height"].every((name) => view[name] === of[name]);
    return isAlike && level === this.level && this.ratio === devicePixelRatio && drift < PAINT_MARGIN / 2;
  }

  /** Lays its canvas where a view shows what it has. */
  place(view) {
    const corner = view.pixelOf(...this.view.placeAt(0, 0));
    const [left, top] = corner.map((side) => Math.round(side * devicePixelRatio) / devicePixelRatio);
    this.canvas.style.width = `${this.view.width}px`;
    this.canvas.style.height = `${this.view.height}px`;
    this.canvas.style.transform = `translate(${left}px, ${top}px) scale(${view.scale / this.view.scale})`;
  }
}

/** Keeps the canvas up with the view. It always finishes a painting, so the map is renewed during a long drag. */
class Painter {
  constructor(holder, onPainted, onFailed) {
    Object.assign(this, { holder, onPainted, onFailed, shown: null, isBusy: false });
    [this.front, this.back, this.spare] = [0, 1, 2].map(() => document.createElement("canvas"));
  }

  update(view, level) {
    this.shown?.place(view);
    if (this.isBusy || this.shown?.serves(view, level)) return;
    const painting = new Painting(view, level, this.back, this.spare);
    this.isBusy = true;
    painting.paint().then(() => {
      [this.front, this.back, this.shown, this.isBusy] = [this.back, this.front, painting, false];
      this.holder.replaceChildren(this.front);
      this.onPainted();
    }).catch(this.onFailed);
  }
}
