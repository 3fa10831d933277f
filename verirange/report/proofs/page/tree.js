// The proof tree. A node's children enter the document only when it is opened, a batch at a time.

const BATCH = 100;

class Tree {
  constructor(rows, container) {
    this.nodes = new Map();
    const nodes = [];
    for (const [name, rule, place, conclusion, below, parent] of rows) {
      const node = { name, rule, place, conclusion, below, parent: nodes[parent], children: [] };
      node.position = node.parent ? node.parent.children.push(node) - 1 : 0;
      nodes.push(node);
      this.nodes.set(name, node);
    }
    container.append(this.view(nodes[0]));
    const sheet = this.nodes.has("stage 0") ? undefined : this.nodes.get("sheet 0");
    this.open(sheet ?? this.nodes.get("range 0") ?? nodes[0]);
  }

  view(node) {
    const opens = node.children.length > 0;
    const below = node.below ? `${node.below.toLocaleString("en")} ${opens ? "below" : "left out"}` : "";
    node.row = element(
      opens ? "summary" : "div",
      "row",
      element("span", `rule ${node.rule}`, node.rule),
      element("span", "name", node.name),
      element("span", "place", node.place),
      element("span", "conclusion", node.conclusion),
      element("span", "count", below),
    );
    if (!opens) return node.row;
    node.details = element("details", "", node.row);
    node.details.addEventListener("toggle", () => this.fill(node));
    return node.details;
  }

  /** Gives a node a button for all of its children, and presses it. */
  fill(node) {
    if (node.gaps) return;
    node.gaps = [];
    node.details.append(this.gap(node, 0, node.children.length));
    node.gaps[0].show(0);
  }

  /** A button that stands for the children from `first` up to `stop`. */
  gap(node, first, stop) {
    if (first === stop) return "";
    const button = element("button", "", `${(stop - first).toLocaleString("en")} more`);
    const show = (position) => {
      const start = position - (position % BATCH);
      const end = Math.min(start + BATCH, stop);
      node.gaps = node.gaps.filter((gap) => gap.show !== show);
      const batch = node.children.slice(start, end).map((child) => this.view(child));
      button.replaceWith(this.gap(node, first, start), ...batch, this.gap(node, end, stop));
    };
    node.gaps.push({ first, stop, show });
    button.addEventListener("click", () => show(first));
    return button;
  }

  /** Opens the way down to a node, and the node itself. */
  open(target) {
    const path = [];
    for (let node = target; node; node = node.parent) path.push(node);
    for (const node of path.reverse()) {
      const { parent, position } = node;
      parent?.gaps.find(({ first, stop }) => first <= position && position < stop)?.show(position);
      if (!node.details) continue;
      this.fill(node);
      node.details.open = true;
    }
  }

  choose(node) {
    this.open(node);
    document.querySelector(".chosen")?.classList.remove("chosen");
    node.row.classList.add("chosen");
  }

  /** A click on the link opens the tree at the node. */
  lead(link, node) {
    link.href = "#proof";
    link.addEventListener("click", (event) => {
      event.preventDefault();
      this.choose(node);
      node.row.scrollIntoView({ block: "center" });
    });
  }

  /** A step in one line, with a link to it. */
  line(name) {
    const node = this.nodes.get(name);
    if (!node) return element("p", "step", `${name}, which the depth limit leaves out`);
    const link = element("a", "", name);
    this.lead(link, node);
    const place = node.place && ` on ${node.place}`;
    return element("p", "step", link, ` (${node.rule})${place}: ${node.conclusion}`);
  }

  /** Says in lines which steps decided a point, and opens the first of them. */
  explain(range, point) {
    const findings = range.findings(point);
    const first = this.nodes.get(findings[0][1]);
    if (first) this.choose(first);
    else document.querySelector(".chosen")?.classList.remove("chosen");
    return findings.flatMap(([reason, ...steps]) => [
      element("p", "", range.sentence(reason, point)),
      ...steps.map((name) => this.line(name)),
    ]);
  }
}
