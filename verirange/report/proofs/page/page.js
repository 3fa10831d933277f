// Unpacks the page's data, and ties the drawing, the form and the tree together.

/** The text that an element holds packed, or "null" if the page has no such element. */
async function unpacked(name) {
  if (!byId(`${name}-data`)) return "null";
  const text = atob(byId(`${name}-data`).textContent);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const [nodes, sets, meshes] = (await Promise.all(["nodes", "sets", "meshes"].map(unpacked))).map((x) => JSON.parse(x));
if (meshes) document.head.append(element("script", "", await unpacked("plotly")));
const tree = nodes && new Tree(nodes, byId("tree"));
for (const link of document.querySelectorAll("#states a")) {
  if (tree.nodes.has(link.dataset.step)) tree.lead(link, tree.nodes.get(link.dataset.step));
}
if (sets) {
  const range = new Decisions(sets);
  const drawing = byId("solid") ? new SolidDrawing(range, meshes && new Scene(range, meshes)) : new FlatDrawing(range);
  explainPoints(range, drawing, tree);
}
