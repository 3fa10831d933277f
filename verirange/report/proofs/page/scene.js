// The meshes of a range, which plotly draws and turns. Where they are cut, the slice closes them.

const FACE_RUN = 3; // pixels of the slice in one rectangle, since a click finds only corners
const CLICK_SLACK = 4; // pixels that the pointer may move, short of turning the scene
const OUTER_OPACITY = 0.3;
const LIT = { ambient: 0.45, diffuse: 0.7, specular: 0.25, roughness: 0.5, fresnel: 0.05 };
const UNLIT = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };
const TINY_FACES = { facenormalsepsilon: 1e-30, vertexnormalsepsilon: 1e-30 };
const LIGHT = { x: 3e4, y: 1e5, z: 5e4 };
const CAMERA = { eye: { x: 0.85, y: -1.4, z: 1.2 }, center: { x: 0, y: 0, z: -0.15 } };

const column = (rows, k) => rows.map((row) => row[k]);

/** Plotly reads some tags in a label. */
const unmarked = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function trace({ vertices, triangles }, color, lighting, more) {
  const [x, y, z] = [0, 1, 2].map((axis) => column(vertices, axis));
  const [i, j, k] = [0, 1, 2].map((corner) => column(triangles, corner));
  const look = { color, lighting: { ...lighting, ...TINY_FACES }, lightposition: LIGHT };
  return { type: "mesh3d", x, y, z, i, j, k, visible: i.length > 0, hoverinfo: "x+y+z", ...look, ...more };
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
    const [xaxis, yaxis, zaxis] = names.map((name, i) => {
      return { title: { text: unmarked(name) }, range: [...view[i]], autorange: false, showspikes: false, zeroline: false };
    });
    const [x, y, z] = proportions;
    const camera = this.element.layout?.scene.camera ?? structuredClone(CAMERA);
    const scene = { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio: { x, y, z }, camera };
    return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: true };
  }

  async draw(cut, withOuter, point) {
    const { inks } = this.range;
    const shown = (mesh) => (cut ? cutOpen(mesh, cut) : mesh);
    const traces = [trace(shown(this.meshes.inner), inks.inside.colour, LIT)];
    if (withOuter) {
      traces.push(trace(shown(this.meshes.outer), inks.undecided.colour, LIT, { opacity: OUTER_OPACITY }));
    }
    for (const word of cut ? ["inside", "undecided"] : []) {
      traces.push(trace(cutFace(cut, word), inks[word].colour, UNLIT));
    }
    if (point) {
      const [x, y, z] = point.map((value) => [value]);
      traces.push({ type: "scatter3d", x, y, z, hoverinfo: "x+y+z", marker: { color: "#111", size: 5 } });
    }
    const first = !this.element.data;
    await Plotly.react(this.element, traces, this.layout, { displayModeBar: false, responsive: true });
    if (first) {
      this.element.on("plotly_hover", ({ points: [{ x, y, z }] }) => (this.hovered = [x, y, z]));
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
