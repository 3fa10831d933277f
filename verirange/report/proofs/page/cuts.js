// A range on cut cells, as in kernel/geometry/cuts.py. On up to three axes a height n·z is below
// 2^50, so doubles hold those of whole points exactly.

const FRACTION_BITS = 1074 + 971; // enough for the least double, in the largest unit

/** x·2^bits as a BigInt, for as many bits as make it whole. */
function scaled(x, bits) {
  for (; !Number.isInteger(x); bits--) x *= 2;
  return BigInt(x) << BigInt(bits);
}

/** Whether the whole unit around a place is off its cell's slab. */
const isOff = ([lo, hi], place) =>
  place !== undefined && (place.top < lo[place.cell] || place.bottom > hi[place.cell]);

class Cuts {
  constructor(data) {
    Object.assign(this, data);
    let next = 0;
    const children = { length: 2 ** data.normals.length };
    const tree = (level) =>
      data.levels[next] === level ? next++ : Array.from(children, () => tree(level - 1));
    this.root = tree(data.top);
  }

  /** The point's cell, and the heights of the unit around it; or undefined, beyond the root. */
  place(point) {
    const { exponents, origin } = this.grid;
    const units = point.map((x, i) => inUnits(x, exponents[i]));
    const [lo, hi] = [Math.floor, Math.ceil].map((whole) => units.map((x, i) => whole(x) - origin[i]));
    if (lo.some((z) => z < 0) || hi.some((z) => z > 2 ** this.top)) return undefined;
    const corner = lo.map((z) => Math.min(z, 2 ** this.top - 1));
    let cell = this.root;
    for (let level = this.top - 1; Array.isArray(cell); level--) {
      cell = cell[corner.reduce((child, z, i) => child + (((z >> level) & 1) << i), 0)];
    }
    const [bottom, top] = [Math.min, Math.max].map((end) =>
      this.normals.reduce((sum, n, i) => sum + end(n[cell] * lo[i], n[cell] * hi[i]), 0),
    );
    return { point, cell, bottom, top };
  }

  isInner(place) {
    return isOff(this.doubted, place);
  }

  isOutside(place) {
    return isOff(this.possible, place);
  }

  /** The height of the point itself, times 2^FRACTION_BITS. */
  height({ point, cell }) {
    const { exponents, origin } = this.grid;
    const units = point.map((x, i) => scaled(x, FRACTION_BITS - exponents[i]) - scaled(origin[i], FRACTION_BITS));
    return units.reduce((sum, z, i) => sum + BigInt(this.normals[i][cell]) * z, 0n);
  }

  /** What one sheet says of a place. */
  layer({ doubted, walled, labels }) {
    const region = (place) => {
      if (place === undefined) return undefined;
      const [lo, hi] = walled.map((offsets) => scaled(offsets[place.cell], FRACTION_BITS));
      const height = this.height(place);
      return lo <= height && height <= hi ? undefined : labels[Number(height > hi)][place.cell];
    };
    return { isInner: (place) => isOff(doubted, place), isWalled: (place) => !isOff(walled, place), region };
  }
}
