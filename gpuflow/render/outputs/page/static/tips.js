// What is under the cursor, and its text. A hit has a heading, rows, and an outline in the level's pixels.

const MOUSE_REACH = 5, FINGER_REACH = 14;

function distanceToSegment(x, y, x0, y0, x1, y1) {
  const alongX = x1 - x0, alongY = y1 - y0;
  const share = clamp(((x - x0) * alongX + (y - y0) * alongY) / (alongX ** 2 + alongY ** 2 || 1), 0, 1);
  return Math.hypot(x - x0 - share * alongX, y - y0 - share * alongY);
}

/** Dots, lines and areas, each with its own text. */
class TipShapes {
  constructor(tips) {
    this.tips = tips.reverse();
  }

  /** Returns the top dot or line at a point, or else the nearest within `reach`, or else the top area. */
  find(x, y, scale, reach) {
    let best = null, least = reach;
    for (const tip of this.tips) {
      if (tip.isArea) continue;
      tip.points.forEach((point, at) => {
        const distance = distanceToSegment(x, y, ...point, ...(tip.points[at + 1] ?? point));
        const outside = Math.max(distance * scale - tip.width / 2, 0);
        if (outside < least) [best, least] = [tip, outside];
      });
    }
    return best ?? this.tips.find((tip) => tip.isArea && encloses(tip.points, x, y));
  }
}

function encloses(points, x, y) {
  let isInside = false;
  points.forEach(([x1, y1], at) => {
    const [x0, y0] = points.at(at - 1);
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) isInside = !isInside;
  });
  return isInside;
}

/** Segments whose numbers fill in a few forms. */
class TipTable {
  constructor(part, chunks) {
    this.forms = part.forms;
    this.ends = chunks.points(part.ends);
    this.widths = chunks.array(part.widths);
    this.sides = chunks.array(part.sides);
    this.ranks = chunks.array(part.ranks);
    this.formOfSegment = chunks.array(part.formOfSegment);
    this.columns = part.columns.map((column) => chunks.array(column));
  }

  /** Returns the heaviest segment under a point, or a much heavier one just beside it, as the window does. */
  find(x, y, scale, reach) {
    const { ends, widths } = this;
    let best = -1, greatest = 0;
    for (let row = 0; row < widths.length; row++) {
      const x0 = ends.x[2 * row], x1 = ends.x[2 * row + 1], near = (widths[row] + reach) / scale;
      if (x < Math.min(x0, x1) - near || x > Math.max(x0, x1) + near) continue;
      const y0 = ends.y[2 * row], y1 = ends.y[2 * row + 1], length = Math.hypot(x1 - x0, y1 - y0) || 1;
      const shift = (this.sides[row] * widths[row]) / 2 / scale / length;
      const distance = distanceToSegment(x + (y1 - y0) * shift, y - (x1 - x0) * shift, x0, y0, x1, y1);
      const outside = Math.max(distance * scale - widths[row] / 2, 0), rank = 2 ** this.ranks[row] / (1 + outside);
      if (outside <= reach && rank > greatest) [best, greatest] = [row, rank];
    }
    if (best < 0) return null;
    const [heading, rows] = this.forms[this.formOfSegment[best]];
    return {
      heading: this.filled(heading, best),
      rows: rows.map(([label, template]) => [label, this.filled(template, best)]),
      points: [2 * best, 2 * best + 1].map((at) => [ends.x[at], ends.y[at]]),
      width: 0,
    };
  }

  filled(template, row) {
    const textOf = ([column, decimals, isSigned]) => {
      const style = { maximumFractionDigits: decimals, signDisplay: isSigned ? "always" : "auto" };
      return (this.columns[column][row] / 10 ** decimals).toLocaleString("en-US", style);
    };
    return template.map((piece) => (typeof piece === "string" ? piece : textOf(piece))).join("");
  }
}

/** Returns what is at a pixel of the map. An area gives way to whatever lies in it. */
function hitAt(view, level, { x, y, isFinger }) {
  const { left, top, scale } = view.placing(level), reach = isFinger ? FINGER_REACH : MOUSE_REACH;
  const hits = level.tips.map((tips) => tips.find((x - left) / scale, (y - top) / scale, scale, reach));
  return hits.find((hit) => hit && !hit.isArea) ?? hits.find(Boolean);
}

/** Shows the tooltip and the highlight of what is at `pointer`, or hides them. Returns whether there is one. */
function showTip(view, level, pointer) {
  const hit = pointer && hitAt(view, level, pointer), tip = byId("tip");
  tip.hidden = !hit;
  byId("highlight").replaceChildren(...(hit ? highlightOf(hit, view.placing(level)) : []));
  if (!hit) return false;
  const rows = document.createElement("dl");
  rows.append(...hit.rows.flatMap(([label, value]) => [textElement("dt", label), textElement("dd", value)]));
  tip.replaceChildren(textElement("div", hit.heading), ...(hit.rows.length ? [rows] : []));
  const beside = (at, size, room) => Math.max(at + 16 + size > room ? at - 16 - size : at + 16, 0);
  const left = beside(pointer.x, tip.offsetWidth, view.width), top = beside(pointer.y, tip.offsetHeight, view.height);
  tip.style.transform = `translate(${Math.round(left)}px, ${Math.round(top)}px)`;
  return true;
}

function highlightOf({ points, width, isArea }, { left, top, scale }) {
  const pixels = points.map(([x, y]) => [left + scale * x, top + scale * y]), radius = width / 2 + 3;
  const ring = `m${-radius},0a${radius},${radius} 0 1 0 ${2 * radius},0a${radius},${radius} 0 1 0 ${-2 * radius},0`;
  const d = `M${pixels.join(" ")}${pixels.length === 1 ? ring : isArea ? "z" : ""}`;
  const { background, accent } = PAGE.theme;
  return [[background, 5], [accent, 2.5]].map(([stroke, pixels]) => svgElement("path", { d, stroke, "stroke-width": pixels }));
}
