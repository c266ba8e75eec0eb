// The map: its view, and the one place from which all that shows it is brought up to date.

const LEVELS = PAGE.levels.map((stored) => new Level(stored));
const SHEETS = PAGE.sheets.map((stored) => new Sheet(stored));

class FlowMap {
  constructor(element) {
    this.element = element;
    this.overlay = new Overlay();
    this.painter = new Painter(byId("canvases"), () => this.update(), (error) => this.fail(error));
    /** The box that fills the map, and goes on doing so as it is resized, until the user moves it. */
    this.fitted = FIRST_VIEW;
    this.hintText = "";
    new ResizeObserver(() => this.resize()).observe(element);
    this.watchDensity();
  }

  watchDensity() {
    const changed = () => {
      this.watchDensity();
      this.schedule();
    };
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", changed, { once: true });
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.element, { view } = this;
    if (!width || !height) return; // A notebook may hide its cell.
    this.view = this.fitted ? View.fitting(this.fitted, width, height) : new View(view.x, view.y, view.scale, width, height);
    this.schedule();
  }

  fit(box) {
    this.fitted = box;
    this.resize();
  }

  move(...how) {
    if (!this.view) return;
    [this.view, this.fitted] = [this.view.moved(...how), null];
    if (this.pointer?.isFinger && how[2] !== 1) this.pointer = null;
    this.schedule();
  }

  point(pointer) {
    this.pointer = pointer;
    this.schedule();
  }

  hint(text) {
    this.hintText = text;
    this.schedule();
  }

  schedule() {
    this.element.setAttribute("aria-busy", true);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.update();
    });
  }

  /** The legend and the tips are of the level that is on the screen, even while another is painted. */
  update() {
    const { view, painter } = this;
    if (!view || this.hasFailed) return;
    const { level, isCoarser, isCut } = view.chooseLevel();
    painter.update(view, level);
    this.element.setAttribute("aria-busy", painter.isBusy || Boolean(this.frame));
    if (!painter.shown) return;
    if (view !== this.labelledView || painter.shown.level !== this.overlay.level) {
      [this.hasLabels, this.labelledView] = [this.overlay.update(view, painter.shown.level), view];
    }
    this.element.classList.toggle("pointing", showTip(view, painter.shown.level, this.pointer));
    const [least, most] = view.scaleLimits, middle = PAGE.size.map((side) => side / 2);
    byId("zoom-in").disabled = view.scale >= most;
    byId("zoom-out").disabled = view.scale <= least;
    const remarks = [
      this.hintText,
      isCut && "Not all of the data in view is drawn at this zoom",
      isCoarser && "This page has less detail here than around its first view",
      view.scale >= most && "This is the finest detail on this page",
      !this.hasLabels && contains(view.box, [...middle, ...middle]) && PAGE.footnote,
    ];
    showText("status", remarks.find(Boolean) ?? "");
  }

  fail(error) {
    this.hasFailed = true;
    showText("status", `This browser cannot show the map (${error.message}). Try a newer one.`);
    console.error(error);
  }
}

for (const [name, colour] of Object.entries(PAGE.theme)) document.documentElement.style.setProperty(`--${name}`, colour);
showText("credits", PAGE.credits);
const map = new FlowMap(byId("map"));
listen(map);
