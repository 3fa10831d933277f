// The meshes of a range, which plotly draws and turns. Where they are cut, the slice closes them.

const FACE_RUN = 3; // pixels of the slice in one rectangle, since a click finds only corners
const CLICK_SLACK = 4; // pixels that the pointer may move, short of turning the scene
const OUTER_OPACITY = 0.3;
const MOST_TICKS = 7;
const HOVER = "%{customdata[0]:.5~g}, %{customdata[1]:.5~g}, %{customdata[2]:.5~g}<extra></extra>";
const LIT = { ambient: 0.45, diffuse: 0.7, specular: 0.25, roughness: 0.5, fresnel: 0.05 };
const UNLIT = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };
const TINY_FACES = { facenormalsepsilon: 1e-30, vertexnormalsepsilon: 1e-30 };
const LIGHT = { x: 3e4, y: 1e5, z: 5e4 };
const DIAGONAL = 1.55; // of the axes' box, so that all of it is in sight
const CAMERA = { eye: { x: 0.85, y: -1.4, z: 1.2 }, center: { x: 0, y: 0, z: -0.15 } };

/** Plotly reads some tags in a label. */
const unmarked = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Plotly shades well only near 0. So it gets values less the view's middle, and ticks to match. */
const centred = (value, [lo, hi]) => value - (lo + hi) / 2;

function axisOf(name, side) {
  const rough = (side[1] - side[0]) / MOST_TICKS;
  const step = [1, 2, 5, 10].map((x) => x * 10 ** Math.floor(Math.log10(rough))).find((x) => x >= rough);
  const every = Array.from({ length: MOST_TICKS + 1 }, (_, k) => (Math.ceil(side[0] / step) + k) * step);
  const ticks = every.filter((x) => x <= side[1]);
  return {
    title: { text: unmarked(name) },
    range: side.map((x) => centred(x, side)),
    tickvals: ticks.map((x) => centred(x, side)),
    ticktext: ticks.map((x) => String(rounded(x, side))),
    showspikes: false,
    zeroline: false,
  };
}

/** The part of a trace that places its points. */
function placed(points, view) {
  const [x, y, z] = view.map((side, axis) => points.map((point) => centred(point[axis], side)));
  return { x, y, z, customdata: points, hovertemplate: HOVER };
}

function trace({ vertices, triangles }, view, color, lighting, opacity = 1) {
  const [i, j, k] = [0, 1, 2].map((corner) => triangles.map((corners) => corners[corner]));
  const look = { color, opacity, lighting: { ...lighting, ...TINY_FACES }, lightposition: LIGHT };
  return { type: "mesh3d", ...placed(vertices, view), i, j, k, visible: i.length > 0, ...look };
}

/** The triangles that reach into the side that is kept, with their other corners moved to the cut. */
function cutOpen({ vertices, triangles }, { across, level, other }) {
  const sign = Math.sign(CAMERA.eye["xyz"[across]]) * (other ? -1 : 1); // at first, the cut faces the eye
  const kept = vertices.map((vertex) => sign * vertex[across] < sign * level);
  return {
    vertices: vertices.map((vertex, n) => (kept[n] ? vertex : vertex.with(across, level))),
    triangles: triangles.filter((corners) => corners.some((n) => kept[n])),
  };
}

/** The pixels of the slice of which a word is said, as a mesh. */
function cutFace({ section, rows }, word) {
  const [vertices, triangles] = [[], []];
  rows.forEach((words, j) => {
    const [top, bottom] = [j, j + 1].map((edge) => 1 - edge / rows.length);
    for (const [found, start, stop] of runsIn(words, FACE_RUN)) {
      if (found !== word) continue;
      const [left, right, n] = [start / words.length, stop / words.length, vertices.length];
      vertices.push(...[[left, bottom], [right, bottom], [right, top], [left, top]].map((x) => section.at(x)));
      triangles.push([n, n + 1, n + 2], [n, n + 2, n + 3]);
    }
  });
  return { vertices, triangles };
}

class Scene {
  constructor(range, meshes) {
    Object.assign(this, { range, meshes, element: byId("space") });
  }

  get layout() {
    const { names, view, proportions } = this.range;
    const [xaxis, yaxis, zaxis] = names.map((name, i) => axisOf(name, view[i]));
    const [x, y, z] = proportions.map((side) => (side * DIAGONAL) / Math.hypot(...proportions));
    const camera = this.element.layout?.scene.camera ?? structuredClone(CAMERA);
    const scene = { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio: { x, y, z }, camera };
    return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: true };
  }

  async draw(cut, withOuter, point) {
    const { inks, view } = this.range;
    const shown = (mesh) => (cut ? cutOpen(mesh, cut) : mesh);
    const traces = [trace(shown(this.meshes.inner), view, inks.inside.colour, LIT)];
    if (withOuter) {
      traces.push(trace(shown(this.meshes.outer), view, inks.undecided.colour, LIT, OUTER_OPACITY));
    }
    for (const word of cut ? ["inside", "undecided"] : []) {
      traces.push(trace(cutFace(cut, word), view, inks[word].colour, UNLIT));
    }
    if (point) traces.push({ type: "scatter3d", ...placed([point], view), marker: { color: "#111", size: 5 } });
    const first = !this.element.data;
    await Plotly.react(this.element, traces, this.layout, { displayModeBar: false, responsive: true });
    if (first) {
      this.element.on("plotly_hover", ({ points }) => (this.hovered = points[0].customdata));
      this.element.on("plotly_unhover", () => (this.hovered = undefined));
    }
  }

  /** Plotly's own click also comes with each drag, so the pointer is followed here. */
  onPick(show) {
    let start;
    this.element.addEventListener("pointerdown", (event) => (start = event));
    this.element.addEventListener("pointerup", ({ clientX, clientY }) => {
      const still = Math.hypot(clientX - start?.clientX, clientY - start?.clientY) <= CLICK_SLACK;
      if (still && this.hovered) show(this.hovered.map((x, i) => rounded(x, this.range.view[i])));
    });
  }
}
