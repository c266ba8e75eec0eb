// What is in view, and which level shows it. Boxes are [left, top, right, bottom] in page units.

/** In a window that is much smaller or larger than the picture, the first view is of another level. */
const FIRST_LEVEL_SCALES = [0.7, 2];

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const common = (a, b) => [Math.max(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.min(a[3], b[3])];
const union = (a, b) => [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])];
const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
const contains = (a, b) => a[0] <= b[0] && a[1] <= b[1] && b[2] <= a[2] && b[3] <= a[3];

const FIRST_VIEW = [0, 0, ...PAGE.size];
const EVERYTHING = union(PAGE.extent, FIRST_VIEW);

/** A centre in page units, the CSS pixels in each of those, and the size of the map. It never changes. */
class View {
  constructor(x, y, scale, width, height) {
    Object.assign(this, { x, y, scale, width, height });
  }

  static fitting([left, top, right, bottom], width, height) {
    const scale = Math.min(width / (right - left), height / (bottom - top));
    return new View((left + right) / 2, (top + bottom) / 2, scale, width, height);
  }

  get box() {
    return [...this.placeAt(0, 0), ...this.placeAt(this.width, this.height)];
  }

  placeAt(x, y) {
    return [this.x + (x - this.width / 2) / this.scale, this.y + (y - this.height / 2) / this.scale];
  }

  pixelOf(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  /** Returns where the corner of a level is, and how much its pixels are enlarged. */
  placing(level) {
    const [left, top] = this.pixelOf(level.box[0], level.box[1]);
    return { left, top, scale: this.scale / 2 ** level.zoom };
  }

  /** The scale at which the first level is at its best in a map of this size. */
  get baseScale() {
    return clamp(View.fitting(FIRST_VIEW, this.width, this.height).scale, ...FIRST_LEVEL_SCALES);
  }

  get scaleLimits() {
    const finest = Math.max(...LEVELS.map((level) => level.zoom));
    return [0.6 * View.fitting(EVERYTHING, this.width, this.height).scale, PAGE.overzoom * this.baseScale * 2 ** finest];
  }

  /** Returns the view zoomed about a pixel and then dragged. Its centre stays on the data. */
  moved(right, down, factor = 1, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, ...this.scaleLimits), [fixedX, fixedY] = this.placeAt(x, y);
    const centreX = clamp(fixedX - (x + right - this.width / 2) / scale, EVERYTHING[0], EVERYTHING[2]);
    const centreY = clamp(fixedY - (y + down - this.height / 2) / scale, EVERYTHING[1], EVERYTHING[3]);
    return new View(centreX, centreY, scale, this.width, this.height);
  }

  /** Returns the level nearest to this scale that has all the data in view, and whether a nearer has not. */
  chooseLevel() {
    const zoom = Math.log2(this.scale / this.baseScale);
    const nearest = [...LEVELS].sort((a, b) => Math.abs(a.zoom - zoom) - Math.abs(b.zoom - zoom));
    const isFirst = contains(this.box, FIRST_VIEW.map((side, at) => side + (at < 2 ? 1 : -1))) && nearest[0].zoom === 0;
    const data = common(this.box, PAGE.extent);
    const hasData = (level) => !overlap(this.box, PAGE.extent) || contains(level.box, data);
    const level = isFirst ? nearest[0] : (nearest.find(hasData) ?? nearest[0]);
    return { level, isCoarser: level.zoom < nearest[0].zoom, isCut: !hasData(level) };
  }
}
