// Unpacks the page's data, and ties the picture, the loupe and the form to the tree.

const ZOOM = 4; // with each click in the loupe
const byId = (id) => document.getElementById(id);

async function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Where a value lies in one interval, as a value in another. */
const carried = (value, [a, b], [c, d]) => c + ((value - a) / (b - a)) * (d - c);

/** Where in an element a click fell: each from 0 to 1, rightward and upward. */
function clickedAt({ target, clientX, clientY }) {
  const { left, right, top, bottom } = target.getBoundingClientRect();
  return [carried(clientX, [left, right], [0, 1]), carried(clientY, [bottom, top], [0, 1])];
}

/** A click on the link opens the tree at the node. */
function lead(link, tree, node) {
  link.href = "#proof";
  link.addEventListener("click", (event) => {
    event.preventDefault();
    tree.choose(node);
    node.row.scrollIntoView({ block: "center" });
  });
}

function stepLine(tree, name) {
  const node = tree.nodes.get(name);
  if (!node) return element("p", "step", `${name}, which the depth limit leaves out`);
  const link = element("a", "", name);
  lead(link, tree, node);
  const place = node.place && ` on ${node.place}`;
  return element("p", "step", link, ` (${node.rule})${place}: ${node.conclusion}`);
}

function drawLoupe(plane, view) {
  const context = byId("loupe").getContext("2d");
  const size = context.canvas.width;
  context.clearRect(0, 0, size, size);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const point = [carried(column + 0.5, [0, size], view[0]), carried(row + 0.5, [size, 0], view[1])];
      context.fillStyle = plane.colours[plane.classify(point)];
      context.fillRect(column, row, 1, 1);
    }
  }
  for (const [colour, width] of [["white", 4], ["#111", 2]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).beginPath();
    context.arc(size / 2, size / 2, 5, 0, 2 * Math.PI);
    context.stroke();
  }
}

function explainPoints(plane, names, tree) {
  const form = document.querySelector("form");
  const inputs = [...form.querySelectorAll("input")];
  const usual = plane.view.map(([lo, hi]) => (hi - lo) / 40);
  let near, drawing;

  function show(point, radii) {
    const findings = plane.findings(point);
    const place = names.map((name, i) => `${name} = ${point[i]}`).join(", ");
    const warnings = plane.classify(point) === "outside" ? plane.warningsOnOutside : [];
    byId("explanation").replaceChildren(
      element("p", "", `${place} is ${plane.classify(point)}.`),
      ...findings.flatMap(([reason, ...steps]) => [
        element("p", "", plane.sentence(reason, point)),
        ...steps.map((name) => stepLine(tree, name)),
      ]),
      ...warnings.map((warning) => element("p", "", warning)),
    );
    const first = tree.nodes.get(findings[0][1]);
    if (first) tree.choose(first);
    else document.querySelector(".chosen")?.classList.remove("chosen");
    inputs.forEach((input, i) => (input.value = point[i]));
    near = point.map((x, i) => [x - radii[i], x + radii[i]]);
    cancelAnimationFrame(drawing);
    drawing = requestAnimationFrame(() => drawLoupe(plane, near));
    const [left, bottom] = point.map((x, i) => 100 * carried(x, plane.view[i], plane.axes[i]));
    Object.assign(byId("pin").style, { left: `${left}%`, bottom: `${bottom}%` });
    byId("pin").hidden = !holds(plane.view, point);
    byId("decision").hidden = false;
  }

  /** A clicked point, with no more digits than a click can tell apart. */
  const rounded = (point, view) =>
    point.map((x, i) => {
      const digits = Math.ceil(Math.log10(Math.abs(x) / (view[i][1] - view[i][0])) + 4);
      return Number(x.toPrecision(Math.min(Math.max(digits || 17, 1), 17)));
    });

  byId("picture").classList.add("clickable");
  byId("picture").addEventListener("click", (event) => {
    const point = clickedAt(event).map((share, i) => carried(share, plane.axes[i], plane.view[i]));
    if (holds(plane.view, point)) show(rounded(point, plane.view), usual);
  });
  byId("loupe").addEventListener("click", (event) => {
    const point = clickedAt(event).map((share, i) => carried(share, [0, 1], near[i]));
    show(rounded(point, near), near.map(([lo, hi]) => (hi - lo) / 2 / ZOOM));
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    show(inputs.map((input) => input.valueAsNumber), usual);
  });
  form.querySelectorAll("span").forEach((label, i) => (label.textContent = names[i]));
  byId("point").hidden = false;
}

const [nodes, names, plane] = await Promise.all(["nodes", "names", "plane"].map(unpacked));
const tree = new Tree(nodes, byId("tree"));
for (const link of document.querySelectorAll("#states a")) {
  if (tree.nodes.has(link.dataset.step)) lead(link, tree, tree.nodes.get(link.dataset.step));
}
if (plane) explainPoints(new Plane(plane), names, tree);
