// The data of the page, as packing.py and builder.py wrote it. A level is unpacked when it is first shown.

const PAGE = JSON.parse(document.getElementById("data").textContent);

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

async function inflated(base64) {
  const stream = new Blob([bytesOf(base64)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** The chunks of a level. */
class Chunks {
  constructor(chunks) {
    this.chunks = chunks;
  }

  json(chunk) {
    return JSON.parse(new TextDecoder().decode(this.chunks[chunk]));
  }

  /** Returns an array, row by row. It undoes `Chunks.array` of packing.py. */
  array({ chunk, shape: [rows, columns], asDifferences, steps }) {
    const bytes = this.chunks[chunk], count = rows * columns, values = new Float64Array(count);
    for (let row = 0, total = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        let zigzag = 0;
        for (let at = bytes.length - count + column * rows + row; at >= 0; at -= count) {
          zigzag = 256 * zigzag + bytes[at];
        }
        total = (asDifferences ? total : 0) + (zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2);
        values[row * columns + column] = total / steps;
      }
    }
    return values;
  }

  points({ x, y }) {
    return { x: this.array(x), y: this.array(y) };
  }
}

/** One level of detail. Its parts are in its own pixels, from its top left corner. */
class Level {
  constructor(stored) {
    this.stored = stored;
    this.zoom = stored.zoom;
    this.box = stored.box;
  }

  load() {
    return (this.loading ??= this.unpack());
  }

  async unpack() {
    const chunks = new Chunks(await Promise.all(this.stored.chunks.map(inflated)));
    const parts = chunks.json(this.stored.parts), ofKind = (kind) => parts.filter((part) => part.kind === kind);
    this.overlay = chunks.json(this.stored.overlay);
    this.tips = [new TipShapes(ofKind("tip")), ...ofKind("tipTable").map((part) => new TipTable(part, chunks))];
    const makers = {
      pixels: (part) => SHEETS[this.stored.sheets[part.name]],
      markup: (part) => new Markup(part, chunks),
      curves: (part) => new Curves(part, chunks),
      polylines: (part) => new Polylines(part, chunks),
      arrowheads: (part) => new Arrowheads(part),
    };
    this.parts = parts.filter((part) => part.kind in makers).map((part) => makers[part.kind](part));
  }
}
