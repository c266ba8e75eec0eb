// Curves, lines and arrowheads. A canvas strokes with one width and colour, so curves are cut into pieces.

/** The most by which the width, in pixels, and the shade may change along a piece. */
const WIDTH_STEP = 0.3, SHADE_STEP = 5;
const MAX_PIECES = 24, MIN_PIECE_PIXELS = 1.5;
/** A canvas is slow on a path with very many pieces. */
const PIECES_PER_PATH = 400;
/** A stroke of no length may draw nothing, so a dot is this long. */
const TINY = 0.01;

/** Returns the point of a cubic Bézier curve's polar form. Control points of any stretch of it are such points. */
function blossom(p, u, v, w) {
  const a = p[0] + u * (p[1] - p[0]), b = p[1] + u * (p[2] - p[1]), c = p[2] + u * (p[3] - p[2]);
  const d = a + v * (b - a), e = b + v * (c - b);
  return d + w * (e - d);
}

/** Returns a bound on how far a curve turns, in whole turns. */
function turning(x, y) {
  const [a, b, c] = [0, 1, 2].map((k) => Math.atan2(y[k + 1] - y[k], x[k + 1] - x[k]) / (2 * Math.PI));
  return Math.abs(b - a - Math.round(b - a)) + Math.abs(c - b - Math.round(c - b));
}

class Curves {
  constructor(part, chunks) {
    const ends = chunks.points(part.ends), bends = chunks.points(part.bends);
    const [weights, shades, sides] = [part.weights, part.shades, part.sides].map((each) => chunks.array(each));
    const cycle = part.colours.length, points = [], styles = [];
    const controls = (end, bend, at) => {
      const a = end[at], b = end[at + 1];
      return [a, (2 * a + b) / 3 + bend[at], (a + 2 * b) / 3 + bend[at + 1], b];
    };
    for (let at = 0; at < weights.length; at += 2) {
      const x = controls(ends.x, bends.x, at), y = controls(ends.y, bends.y, at);
      const blends = part.blending !== "step" && shades[at] >= 0 && shades[at + 1] >= 0;
      const side = sides[at / 2], isByHeading = blends && part.blending === "heading";
      const change = isByHeading ? cycle * turning(x, y) : shades[at + 1] - shades[at];
      const widening = Math.abs(part.widths[weights[at + 1]] - part.widths[weights[at]]) / WIDTH_STEP;
      const wanted = Math.max(widening, blends ? Math.abs(change) / SHADE_STEP : change && 2);
      const most = Math.min(Math.hypot(x[3] - x[0], y[3] - y[0]) / MIN_PIECE_PIXELS, MAX_PIECES);
      const count = Math.ceil(Math.min(wanted, most)) || 1;
      for (let piece = 0; piece < count; piece++) {
        const u = piece / count, v = (piece + 1) / count, t = (u + v) / 2;
        points.push(blossom(x, u, u, u), blossom(y, u, u, u), blossom(x, u, u, v), blossom(y, u, u, v));
        points.push(blossom(x, u, v, v), blossom(y, u, v, v), blossom(x, v, v, v), blossom(y, v, v, v));
        const weight = Math.round(weights[at] + t * (weights[at + 1] - weights[at]));
        let shade = blends ? Math.round(shades[at] + t * change) : shades[at + (t > 0.5)];
        if (isByHeading) {
          const turns = Math.atan2(points.at(-7) - points.at(-1), points.at(-2) - points.at(-8)) / (2 * Math.PI);
          shade = Math.round((cycle - 1) * ((turns + (side < 0 ? 1.5 : 1)) % 1));
        }
        styles.push((weight * (cycle + 1) + shade + 1) * 3 + side + 1);
      }
    }
    this.part = part;
    this.points = new Float32Array(points);
    this.styles = new Uint32Array(styles);
    this.order = Uint32Array.from(styles.keys()).sort((a, b) => styles[a] - styles[b] || a - b);
  }

  /** A flow replaces the lighter ones under it, so that faint flows do not add up where they meet. */
  async draw(context, painting) {
    const { part, points, styles, order } = this, { left, top, scale } = painting.placing;
    const layer = painting.layer(), { width, height } = painting.view, reach = Math.max(...part.widths) + part.gap;
    let path = null, style = -1, count = 0, lastX, lastY, side, weight;
    const stroke = () => {
      if (!path) return;
      const shade = (Math.floor(style / 3) % (part.colours.length + 1)) - 1, opacity = part.opacities[weight];
      layer.strokeStyle = part.colours[shade] ?? PAGE.theme.context;
      layer.lineWidth = part.widths[weight];
      const passes = opacity < 1 ? [["destination-out", 1], ["lighter", opacity]] : [["source-over", 1]];
      for ([layer.globalCompositeOperation, layer.globalAlpha] of passes) layer.stroke(path);
      path = null;
    };
    layer.lineCap = layer.lineJoin = "round";
    const x = [0, 0, 0, 0], y = [0, 0, 0, 0];
    for (const piece of order) {
      for (let k = 0; k < 4; k++) {
        x[k] = left + scale * points[8 * piece + 2 * k];
        y[k] = top + scale * points[8 * piece + 2 * k + 1];
      }
      const margin = reach + Math.abs(x[3] - x[0]) + Math.abs(y[3] - y[0]);
      if (x[0] < -margin || x[0] > width + margin || y[0] < -margin || y[0] > height + margin) continue;
      if (styles[piece] !== style || count >= PIECES_PER_PATH) {
        stroke();
        if (painting.hasDrawn(count)) await painting.pause(layer);
        [path, style, count, lastX] = [new Path2D(), styles[piece], 0, NaN];
        side = (style % 3) - 1;
        weight = Math.floor(style / 3 / (part.colours.length + 1));
      }
      if (side) shiftSideways(x, y, (side * (part.widths[weight] + part.gap)) / 2);
      if (x[0] !== lastX || y[0] !== lastY) path.moveTo(x[0], y[0]);
      path.bezierCurveTo(x[1], y[1], x[2], y[2], x[3] + (margin === reach ? TINY : 0), y[3]);
      lastX = x[3];
      lastY = y[3];
      count++;
    }
    stroke();
    await painting.pause(layer);
    context.drawImage(layer.canvas, 0, 0, width, height);
  }
}

/** Moves a curve to its right on the screen. */
function shiftSideways(x, y, pixels) {
  for (const at of [0, 2]) {
    const alongX = x[at + 1] - x[at], alongY = y[at + 1] - y[at], factor = pixels / (Math.hypot(alongX, alongY) || 1);
    for (const k of [at, at + 1]) {
      x[k] -= alongY * factor;
      y[k] += alongX * factor;
    }
  }
}

class Polylines {
  constructor(part, chunks) {
    this.palette = part.palette;
    this.points = chunks.points(part.points);
    [this.lengths, this.colours, this.widths] = [part.lengths, part.colours, part.widths].map((each) => chunks.array(each));
  }

  async draw(context, painting) {
    const { left, top, scale } = painting.placing, { width, height } = painting.view;
    context.lineCap = context.lineJoin = "round";
    for (let line = 0, start = 0; line < this.lengths.length; start += this.lengths[line++]) {
      const x = this.points.x.subarray(start, start + this.lengths[line]).map((each) => left + scale * each);
      const y = this.points.y.subarray(start, start + this.lengths[line]).map((each) => top + scale * each);
      const reach = this.widths[line];
      const misses = (along, side) => along.every((at) => at < -reach) || along.every((at) => at > side + reach);
      if (!reach || misses(x, width) || misses(y, height)) continue;
      if (painting.hasDrawn(x.length)) await painting.pause(context);
      context.strokeStyle = this.palette[this.colours[line]];
      context.lineWidth = reach;
      context.beginPath();
      context.moveTo(x[0] - TINY, y[0]);
      x.forEach((_, at) => at && context.lineTo(x[at], y[at]));
      context.stroke();
    }
  }
}

class Arrowheads {
  constructor(part) {
    this.part = part;
  }

  draw(context, { placing: { left, top, scale }, view }) {
    const { centres, corners, colours } = this.part;
    context.strokeStyle = PAGE.theme.background;
    context.lineWidth = 2.2;
    context.lineJoin = "round";
    centres.forEach(([x, y], number) => {
      [x, y] = [left + scale * x, top + scale * y];
      if (!overlap([x - 60, y - 60, x + 60, y + 60], [0, 0, view.width, view.height])) return;
      const outline = (points) => {
        context.beginPath();
        for (const [right, down] of points) context.lineTo(x + right, y + down);
      };
      outline(corners[number].slice(1));
      context.globalAlpha = 0.9;
      context.stroke();
      outline(corners[number]);
      context.globalAlpha = 1;
      context.fillStyle = colours[number];
      context.fill();
    });
  }
}
