// A range of three outputs: a slice that a slider moves and, if plotly is at hand, a scene.

const SLICE_PIXELS = 240; // along the longer side
const FLATTEST_SLICE = 1 / 3;

/** The drawing of such a range. */
class SolidDrawing {
  constructor(range, scene) {
    Object.assign(this, { range, scene, across: 1 });
    byId("axis").append(...range.names.map((name, i) => new Option(name, i, false, i === this.across)));
    for (const { colour, label } of Object.values(range.inks)) {
      byId("colours").appendChild(element("span", "", label)).style.setProperty("--colour", colour);
    }
    for (const id of ["open", "other", "outer"]) byId(id).parentElement.hidden = !scene;
    byId("outer").checked = !scene?.meshes.inner.triangles.length;
    byId("controls").addEventListener("input", ({ target }) => {
      byId("open").checked ||= target.id !== "open" && target.id !== "outer";
      if (target.id === "axis" || target.id === "level") this.followControls();
      this.drawSoon();
    });
    this.followControls();
    this.drawSoon();
  }

  get axes() {
    return [0, 1, 2].filter((axis) => axis !== this.across);
  }

  get section() {
    return new Section(this.range.view, this.axes, Array(3).fill(this.level));
  }

  followControls() {
    this.across = Number(byId("axis").value);
    const side = this.range.view[this.across];
    this.level = rounded(carried(byId("level").valueAsNumber, [0, 1], side), side);
  }

  onPick(show) {
    byId("slice").addEventListener("click", (event) => show(this.section.clicked(clickedAt(event))));
    this.scene?.onPick(show);
  }

  /** The slice moves to the point. */
  mark(point) {
    this.point = holds(this.range.view, point) ? point : undefined;
    if (this.point) this.level = point[this.across];
    byId("level").value = carried(this.level, this.range.view[this.across], [0, 1]);
    this.drawSoon();
  }

  drawSoon() {
    byId("solid").ariaBusy = "true";
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  async draw() {
    const { range, section, across, level, point, axes, frame } = this;
    const lengths = axes.map((axis) => range.proportions[axis]);
    const [width, height] = lengths.map((x) => SLICE_PIXELS * Math.max(x / Math.max(...lengths), FLATTEST_SLICE));
    const rows = section.paint(Object.assign(byId("slice"), { width, height }), range);
    const [right, up] = axes.map((i) => `${range.names[i]} from ${range.view[i].map((x) => rounded(x, range.view[i])).join(" to ")}`);
    byId("slice-caption").textContent = `The slice at ${range.names[across]} = ${level}. Rightward, ${right}; upward, ${up}.`;
    const shares = axes.map((i) => carried(point?.[i], range.view[i], [0, 1]));
    placePin(byId("slice-pin"), shares, point?.[across] === level);
    const cut = byId("open").checked && { across, level, other: byId("other").checked, section, rows };
    await this.scene?.draw(cut, byId("outer").checked, point);
    byId("solid").ariaBusy = String(frame !== this.frame);
  }
}
