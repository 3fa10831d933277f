// What all the page's scripts use.

const byId = (id) => document.getElementById(id);

/** Strings among the contents become text, never markup. */
function element(tag, className, ...contents) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...contents);
  return made;
}

/** Where a value lies in one interval, as a value in another. */
const carried = (value, [a, b], [c, d]) => c + ((value - a) / (b - a)) * (d - c);

/** Where in an element a click fell: each from 0 to 1, rightward and upward. */
function clickedAt({ target, clientX, clientY }) {
  const { left, right, top, bottom } = target.getBoundingClientRect();
  return [carried(clientX, [left, right], [0, 1]), carried(clientY, [bottom, top], [0, 1])];
}

/** A value with no more digits than a click in the interval can tell apart. */
function rounded(x, [lo, hi]) {
  const digits = Math.ceil(Math.log10(Math.abs(x) / (hi - lo)) + 4);
  return digits < 1 ? 0 : Number(x.toPrecision(Math.min(digits || 17, 17)));
}

/** A rectangle of the outputs: a box's sides on two axes, with a point's values on the others. */
class Section {
  constructor(box, axes, point) {
    Object.assign(this, { box, axes, point });
  }

  /** The point at these shares of the way across and up. */
  at(shares) {
    const point = [...this.point];
    this.axes.forEach((axis, k) => (point[axis] = carried(shares[k], [0, 1], this.box[axis])));
    return point;
  }

  clicked(shares) {
    return this.at(shares).map((x, i) => (this.axes.includes(i) ? rounded(x, this.box[i]) : x));
  }

  /** Paints what is known of each pixel's middle. Gives that as words, row by row from the top. */
  paint(canvas, range) {
    const { width, height } = canvas;
    const row = (_, j) =>
      Array.from({ length: width }, (_, i) => range.classify(this.at([(i + 0.5) / width, 1 - (j + 0.5) / height])));
    const rows = Array.from({ length: height }, row);
    const context = canvas.getContext("2d");
    rows.forEach((words, j) => {
      for (const [word, start, stop] of runsIn(words, width)) {
        context.fillStyle = range.inks[word].colour;
        context.fillRect(start, j, stop - start, 1);
      }
    });
    return rows;
  }
}

/** Each stretch of equal items, cut into lengths of at most `longest`: the item, a start, a stop. */
function* runsIn(items, longest) {
  for (let start = 0, stop = 1; start < items.length; stop++) {
    if (items[stop] === items[start] && stop - start < longest) continue;
    yield [items[start], start, stop];
    start = stop;
  }
}

function placePin(pin, [left, bottom], shown) {
  Object.assign(pin.style, { left: `${100 * left}%`, bottom: `${100 * bottom}%` });
  pin.hidden = !shown;
}
