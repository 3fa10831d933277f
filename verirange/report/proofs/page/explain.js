// Which steps decided a point of a range. It follows explain.py, operation for operation.

const holds = (box, point) => box.every(([lo, hi], i) => lo <= point[i] && point[i] <= hi);
const least = (values) => values.reduce((best, value, i) => (value < values[best] ? i : best), 0);

class Decisions {
  constructor(data) {
    const sets = new { rows: Rows, cuts: Cuts }[data.geometry.kind](data.geometry);
    const sheets = data.sheets.map((sheet, i) => ({ ...sheet, ...sets.layer(sheet.geometry), name: `sheet ${i}` }));
    Object.assign(this, data, { sets, sheets });
  }

  asks(point) {
    return point.every(Number.isFinite) && holds(this.window, point);
  }

  classify(point) {
    if (!this.asks(point)) return "undecided";
    const place = this.sets.place(point);
    if (this.sets.isInner(place)) return "inside";
    const outside = !holds(this.hull, point) || this.sets.isOutside(place);
    return outside ? "outside" : "undecided";
  }

  /** Each finding is a reason, then the names of steps. */
  findings(point) {
    if (!this.asks(point)) return [["window"]];
    const [verdict, place] = [this.classify(point), this.sets.place(point)];
    if (this.lastStage) return [this.inLastStage(verdict, place, point)];
    if (this.joined) return [[{ inside: "united", outside: "excluded", undecided: "unjoined" }[verdict], "parts"]];
    const pieces = this.sheets.slice(0, this.pieces);
    if (verdict === "inside") return pieces.map((sheet) => this.reached(sheet, sheet.region(place), place, point));
    if (verdict === "outside") {
      return [this.sheets.map((sheet) => this.missed(sheet, sheet.region(place), point)).find(Boolean)];
    }
    if (place === undefined) return [["grid"]];
    const open = pieces.find((sheet) => !sheet.isInner(place));
    if (!open) return [["between"]];
    return [open.isWalled(place) ? this.walled(open, point) : ["unmarked", open.name]];
  }

  sentence(reason, point) {
    return this.reasons[reason].replace("{cell}", () => this.sets.place(point).cell);
  }

  inLastStage(verdict, place, point) {
    if (verdict === "outside" && !holds(this.hull, point)) return ["past", this.lastStage];
    if (place === undefined) return ["uncelled", this.lastStage];
    if (this.hosts) {
      const inside = ["wound", `stage 0, box ${this.hosts[place.cell]}`];
      return { inside, outside: ["cleared", "stage 0, outside"], undecided: ["unballed", this.lastStage] }[verdict];
    }
    return [{ inside: "pulled", outside: "unswept", undecided: "doubted" }[verdict], this.lastStage];
  }

  reached({ name, seeded, unwound, facts }, region, place, point) {
    if (seeded.includes(region)) return ["seed", `${name}, seed ${seeded.indexOf(region)}`];
    const wound = unwound.findIndex((slab) => isOff(slab, place));
    const untiled = Object.values(facts).every((polytopes) => !polytopes.length);
    if (wound >= 0 || (unwound.length && untiled)) return ["loop", `${name}, loop ${Math.max(wound, 0)}`];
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

  walled({ name, walls, wallNames }, point) {
    const distances = this.distances(walls, point);
    const holding = wallNames.filter((_, k) => distances[k] <= 0).slice(0, this.mostWalls);
    const named = (wall) => `${name}, ${wall}`;
    return holding.length ? ["walls", ...holding.map(named)] : ["cell", named(wallNames[least(distances)])];
  }

  distances(polytopes, point) {
    return polytopes.map((slabs) =>
      slabs.reduce((furthest, slab) => {
        const [lo, hi] = slab.slice(point.length);
        const value = point.reduce((sum, x, i) => sum + slab[i] * x, 0);
        const unit = this.units.reduce((sum, length, i) => sum + Math.abs(slab[i]) * length, 0);
        const distance = Math.max(lo - value, value - hi) / unit;
        return distance > furthest ? distance : furthest;
      }, -Infinity),
    );
  }
}
