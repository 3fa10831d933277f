// Which steps decided a point in the plane. It follows explain.py, operation for operation.

/** Runs of cells, from the differences of their ends. Gives the run that holds a cell, or -1. */
function runsOf(differences) {
  let total = 0;
  const ends = Float64Array.from(differences, (difference) => (total += difference));
  return (cell) => {
    let [lo, hi] = [0, ends.length];
    while (lo < hi) {
      const middle = (lo + hi) >> 1;
      if (ends[middle] <= cell) lo = middle + 1;
      else hi = middle;
    }
    return lo % 2 ? (lo - 1) / 2 : -1;
  };
}

const holds = (box, point) => box.every(([lo, hi], i) => lo <= point[i] && point[i] <= hi);
const least = (values) => values.reduce((best, value, i) => (value < values[best] ? i : best), 0);

class Plane {
  constructor(data) {
    Object.assign(this, data, { inner: runsOf(data.inner), undecided: runsOf(data.undecided) });
    this.sheets = data.sheets.map((sheet, i) => ({
      ...sheet,
      name: `sheet ${i}`,
      inner: runsOf(sheet.inner),
      regions: runsOf(sheet.regions),
    }));
  }

  /** The number of a cell of the grid that holds the point, an inner one if there is one; or -1. */
  cell(point) {
    const { exponents, origin, strides, shape } = this.grid;
    const [rows, columns] = point.map((x, i) => {
      const units = x / 2 ** exponents[i] || Math.sign(x) / 2;
      const either = [Math.floor(units), Math.ceil(units) - 1];
      return either.map((unit) => Math.floor((unit - origin[i]) / strides[i]));
    });
    const number = (j, k) =>
      j >= 0 && j < shape[0] && k >= 0 && k < shape[1] ? j * (shape[1] + 1) + k : -1;
    const cells = rows.flatMap((j) => columns.map((k) => number(j, k)));
    return cells.find((cell) => this.inner(cell) >= 0) ?? cells[0];
  }

  asks(point) {
    return point.every(Number.isFinite) && holds(this.window, point);
  }

  classify(point) {
    if (!this.asks(point)) return "undecided";
    const cell = this.cell(point);
    if (this.inner(cell) >= 0) return "inside";
    const outside = !holds(this.hull, point) || (cell >= 0 && this.undecided(cell) < 0);
    return outside ? "outside" : "undecided";
  }

  /** Each finding is a reason, then the names of steps. */
  findings(point) {
    if (!this.asks(point)) return [["window"]];
    const [verdict, cell] = [this.classify(point), this.cell(point)];
    const pieces = this.sheets.slice(0, this.pieces);
    const region = (sheet) => sheet.labels[sheet.regions(cell)];
    if (verdict === "inside") return pieces.map((sheet) => this.reached(sheet, region(sheet), point));
    if (verdict === "outside") {
      return [this.sheets.map((sheet) => this.missed(sheet, region(sheet), point)).find(Boolean)];
    }
    if (cell < 0) return [["grid"]];
    const open = pieces.find((sheet) => sheet.inner(cell) < 0);
    return [region(open) === undefined ? this.walled(open, point) : ["unmarked", open.name]];
  }

  reached({ name, seeded, facts }, region, point) {
    if (seeded.includes(region)) return ["seed", `${name}, seed ${seeded.indexOf(region)}`];
    const nearest = Object.entries(facts).map(([rule, polytopes]) => {
      const distances = this.distances(polytopes, point);
      return { rule, k: least(distances), distance: distances[least(distances)] ?? Infinity };
    });
    const { rule, k } = nearest[least(nearest.map(({ distance }) => distance))];
    return [rule, `${name}, ${rule} ${k}`];
  }

  missed({ name, hull, beyond, missed }, region, point) {
    if (!holds(hull, point)) return ["hull", name];
    if (beyond.includes(region)) return ["beyond", name];
    return missed.includes(region) && ["miss", `${name}, miss ${missed.indexOf(region)}`];
  }

  walled({ name, walls, nodes }, point) {
    const distances = this.distances(walls, point);
    const holding = nodes.filter((_, k) => distances[k] <= 0).slice(0, this.mostWalls);
    const named = (node) => `${name}, node ${node}`;
    return holding.length ? ["walls", ...holding.map(named)] : ["cell", named(nodes[least(distances)])];
  }

  distances(polytopes, [x, y]) {
    return polytopes.map((slabs) =>
      slabs.reduce((furthest, [a, b, lo, hi]) => {
        const value = a * x + b * y;
        const unit = Math.abs(a) * this.units[0] + Math.abs(b) * this.units[1];
        const distance = Math.max(lo - value, value - hi) / unit;
        return distance > furthest ? distance : furthest;
      }, -Infinity),
    );
  }
}
