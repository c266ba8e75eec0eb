// The title, legend, labels and scale bar. All text goes in through textContent, so none is read as markup.

const SVG = "http://www.w3.org/2000/svg";
/** The size of a font, as a share of the height of its line in a picture. */
const EM = 0.87;
/** The most by which text is narrowed, where the reader's font is wider than the one it was laid out for. */
const MAX_SQUEEZE = 0.8;

const byId = (id) => document.getElementById(id);
const ruler = document.createElement("canvas").getContext("2d");

function textElement(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  element.dir = "auto";
  return element;
}

function svgElement(tag, attributes) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name.replace("xlink:", ""), value);
  return element;
}

function groupOf({ elements }) {
  const group = svgElement("g", {});
  for (const [tag, attributes, text, width] of elements) {
    const element = group.appendChild(svgElement(tag, attributes));
    if (tag !== "text") continue;
    element.textContent = text;
    ruler.font = `${attributes["font-size"]}px ${getComputedStyle(document.body).fontFamily}`;
    const natural = ruler.measureText(text).width;
    if (natural > width + 2) {
      element.setAttribute("textLength", Math.max(width + 2, MAX_SQUEEZE * natural));
      element.setAttribute("lengthAdjust", "spacingAndGlyphs");
    }
  }
  return group;
}

function showText(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !text;
}

/** Returns the words of a picture's caption on the movement that a view leaves out. */
function outsideNote(view) {
  if (!PAGE.movement) return "";
  const { x, y, isSample, least } = PAGE.movement, [left, top, right, bottom] = view.box;
  const share = x.filter((_, at) => x[at] < left || x[at] > right || y[at] < top || y[at] > bottom).length / x.length;
  if (share < least) return "";
  const amount = `${isSample ? "about " : ""}${Math.round(100 * Math.max(share, 0.01))}%`;
  return `${PAGE.separator}${share >= 1 - least ? "over 99%" : amount} of the movement is outside the view`;
}

class Overlay {
  /** Shows the overlay of a level. Returns whether any label is in view. */
  update(view, level) {
    if (level !== this.level) this.switchTo(level);
    if (this.caption) this.caption.element.textContent = this.caption.text + outsideNote(view);
    if (PAGE.scaleBar) this.showScaleBar(view);
    return this.showLabels(view);
  }

  switchTo(level) {
    const { title, legend } = level.overlay, notes = PAGE.notes.map((text) => ({ text, size: 13, opacity: 0.9 }));
    [this.level, this.caption] = [level, null];
    const lines = [...title, ...notes].map(({ text, size, opacity, isCaption }) => {
      const element = textElement("div", text);
      Object.assign(element.style, { opacity, fontSize: `${EM * size}px`, lineHeight: `${size + 4}px` });
      if (isCaption) this.caption = { element, text };
      return element;
    });
    byId("title").replaceChildren(...lines);
    byId("title").hidden = !lines.length;
    const [left, top, right, bottom] = legend?.box ?? [0, 0, 0, 0], [width, height] = [right - left, bottom - top];
    const frame = { viewBox: [left, top, width, height].join(" "), width, height, preserveAspectRatio: "xMinYMax" };
    for (const [name, value] of Object.entries(frame)) byId("legend").setAttribute(name, value);
    byId("legend").replaceChildren(...(legend ? [groupOf(legend)] : []));
  }

  /** The bar holds at the middle of the view. */
  showScaleBar(view) {
    const { span: [top, bottom], lengths, bars, longest } = PAGE.scaleBar;
    const at = clamp((view.y - top) / (bottom - top), 0, 1) * (lengths.length - 1), row = Math.floor(at);
    const perPixel = (lengths[row] + (at - row) * (lengths[Math.ceil(at)] - lengths[row])) / view.scale;
    const [length, label] = bars.findLast(([each]) => each <= longest * perPixel) ?? bars[0];
    byId("scale").hidden = false;
    byId("scale-bar").style.width = `${length / perPixel}px`;
    showText("scale-label", label);
  }

  /** Labels were placed for the level's own scale. Below it, those that would meet give way to earlier ones. */
  showLabels(view) {
    const { left, top, scale } = view.placing(this.level), shown = [], placed = [];
    const panels = ["title", "legend", "scale", "buttons"].map((id) => byId(id).getBoundingClientRect());
    const covered = panels.map((panel) => [panel.left, panel.top, panel.right, panel.bottom]);
    for (const label of this.level.overlay.labels) {
      const [x, y] = label.anchor, right = Math.round(left + (scale - 1) * x), down = Math.round(top + (scale - 1) * y);
      const box = label.box.map((side, at) => side + (at % 2 ? down : right));
      const middle = [box[0], (box[1] + box[3]) / 2, box[2], (box[1] + box[3]) / 2];
      if (!overlap(box, [0, 0, view.width, view.height]) || covered.some((each) => overlap(middle, each))) continue;
      if (placed.some(([now, before]) => overlap(box, now) && !overlap(label.box, before))) continue;
      placed.push([box, label.box]);
      label.group ??= groupOf(label);
      label.group.setAttribute("transform", `translate(${right} ${down})`);
      shown.push(label.group);
    }
    const holder = byId("labels"), isSame = (group, at) => holder.children[at] === group;
    if (shown.length !== holder.children.length || !shown.every(isSame)) holder.replaceChildren(...shown);
    return shown.length > 0;
  }
}
