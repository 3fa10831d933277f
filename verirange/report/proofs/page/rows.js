// A range on rows of equal cells, as in kernel/geometry/rows.py. A point's place is a cell's number.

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

/** A coordinate in a grid's units, before the origin is taken off. What underflows is not whole. */
const inUnits = (x, exponent) => x / 2 ** exponent || Math.sign(x) / 2;

class Rows {
  constructor({ grid, inner, undecided }) {
    Object.assign(this, { grid, inner: runsOf(inner), undecided: runsOf(undecided) });
  }

  /** A cell of the grid that holds the point, an inner one if there is one; or undefined. */
  place(point) {
    const { exponents, origin, strides, shape } = this.grid;
    let cells = [0];
    point.forEach((x, i) => {
      const units = inUnits(x, exponents[i]);
      const either = [Math.floor(units), Math.ceil(units) - 1];
      const indices = either.map((unit) => Math.floor((unit - origin[i]) / strides[i]));
      const pitch = shape[i] + (i === point.length - 1); // one number is skipped between rows
      const number = (row, k) => (row !== undefined && k >= 0 && k < shape[i] ? row * pitch + k : undefined);
      cells = cells.flatMap((row) => indices.map((k) => number(row, k)));
    });
    return cells.find((cell) => this.isInner(cell)) ?? cells[0];
  }

  isInner(cell) {
    return cell !== undefined && this.inner(cell) >= 0;
  }

  isOutside(cell) {
    return cell !== undefined && this.undecided(cell) < 0 && this.inner(cell) < 0;
  }

  /** What one sheet says of a place. */
  layer(data) {
    const [inner, regions] = [runsOf(data.inner), runsOf(data.regions)];
    const region = (cell) => (cell === undefined ? undefined : data.labels[regions(cell)]);
    return { isInner: (cell) => inner(cell) >= 0, isWalled: (cell) => regions(cell) < 0, region };
  }
}
