// The form, the loupe and the lines that say what is known of one point.

const ZOOM = 4; // with each click in the loupe
const LOUPE_SHARE = 1 / 40; // of the view, on each side of the point

/** The picture of a range of two outputs. A drawing has `axes`, `mark` and `onPick`. */
class FlatDrawing {
  axes = [0, 1];

  constructor(range) {
    this.range = range;
    byId("picture").classList.add("clickable");
  }

  onPick(show) {
    const { view, margins } = this.range;
    byId("picture").addEventListener("click", (event) => {
      const shares = clickedAt(event).map((share, i) => carried(share, margins[i], [0, 1]));
      const point = new Section(view, this.axes, []).clicked(shares);
      if (holds(view, point)) show(point);
    });
  }

  mark(point) {
    const { view, margins } = this.range;
    placePin(byId("pin"), point.map((x, i) => carried(x, view[i], margins[i])), holds(view, point));
  }
}

function drawLoupe(range, section) {
  const canvas = byId("loupe");
  section.paint(canvas, range);
  const context = canvas.getContext("2d");
  for (const [colour, width] of [["white", 4], ["#111", 2]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).beginPath();
    context.arc(canvas.width / 2, canvas.height / 2, 5, 0, 2 * Math.PI);
    context.stroke();
  }
}

const placeOf = (range, point) => range.names.map((name, i) => `${name} = ${point[i]}`).join(", ");

/** A page cannot prove inputs, so it has them only for the points that were solved beforehand. */
function inputLines(range, point, show) {
  if (!range.solved.length) return [];
  const distance = ([other]) => Math.hypot(...other.map((x, i) => (x - point[i]) / (range.view[i][1] - range.view[i][0])));
  const [nearest, sentence] = range.solved[least(range.solved.map(distance))];
  if (nearest.every((x, i) => x === point[i])) return [element("p", "inputs", sentence)];
  const link = Object.assign(element("a", "", placeOf(range, nearest)), { href: "#point" });
  link.addEventListener("click", (event) => {
    event.preventDefault();
    show(nearest);
  });
  const advice = "For inputs that give this very point, call result.inputs_for. The nearest point whose inputs this page has is ";
  return [element("p", "inputs", advice, link, ".")];
}

/** With no tree, as in a notebook, no steps are named. */
function explainPoints(range, drawing, tree) {
  const form = document.querySelector("form");
  const fields = range.names.map(() => Object.assign(element("input", ""), { type: "number", step: "any", required: true }));
  const usual = range.view.map(([lo, hi]) => (hi - lo) * LOUPE_SHARE);
  let loupe, frame;

  function show(point, radii = usual) {
    const verdict = range.classify(point);
    const warnings = verdict === "outside" ? range.warningsOnOutside : [];
    byId("explanation").replaceChildren(
      element("p", "", `${placeOf(range, point)} is ${verdict}.`),
      ...(tree?.explain(range, point) ?? []),
      ...(verdict === "inside" ? inputLines(range, point, show) : []),
      ...warnings.map((warning) => element("p", "", warning)),
    );
    fields.forEach((field, i) => (field.value = point[i]));
    drawing.mark(point);
    loupe = new Section(point.map((x, i) => [x - radii[i], x + radii[i]]), drawing.axes, point);
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => drawLoupe(range, loupe));
    byId("decision").hidden = false;
  }

  drawing.onPick(show);
  byId("loupe").addEventListener("click", (event) => {
    show(loupe.clicked(clickedAt(event)), loupe.box.map(([lo, hi]) => (hi - lo) / 2 / ZOOM));
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    show(fields.map((field) => field.valueAsNumber));
  });
  form.prepend(...fields.map((field, i) => element("label", "", `${range.names[i]} `, field)));
  byId("point").hidden = false;
}
