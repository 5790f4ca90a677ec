// Perspective: from a point in the lattice's metres to a picture plane through the point looked at.

const NEAREST_M = 2;
const [LOWEST, HIGHEST] = [0.03, 1.5];

const minus = (a, b) => a.map((value, axis) => value - b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Camera {
  #eye_m;
  #at_m;
  #away_m;
  #axes;

  constructor(eye_m, at_m) {
    this.#at_m = at_m;
    this.#away_m = Math.hypot(...minus(at_m, eye_m));
    this.#lookFrom(eye_m);
  }

  /** Right and down, and the distance ahead. */
  see([x, y, z = 0]) {
    const [right, up, ahead] = this.#axes.map((axis) => dot(minus([x, y, z], this.#eye_m), axis));
    const scale = this.#away_m / Math.max(ahead, NEAREST_M);
    return [right * scale, -up * scale, ahead];
  }

  /** How far down the picture the horizon lies. */
  get horizon_m() {
    const [, up, ahead] = this.#axes;
    return (this.#away_m * ahead[2]) / up[2];
  }

  /** Circles the point that it looks at, by angles in radians. */
  turn(round, up) {
    const [x, y, z] = minus(this.#eye_m, this.#at_m);
    const bearing = Math.atan2(y, x) + round;
    const rise = Math.min(Math.max(Math.atan2(z, Math.hypot(x, y)) + up, LOWEST), HIGHEST);
    const level = Math.cos(rise);
    const way = [level * Math.cos(bearing), level * Math.sin(bearing), Math.sin(rise)];
    this.#lookFrom(this.#at_m.map((at_m, axis) => at_m + this.#away_m * way[axis]));
    return this;
  }

  #lookFrom(eye_m) {
    const [x, y, z] = minus(this.#at_m, eye_m).map((value) => value / this.#away_m);
    const level = Math.hypot(x, y);
    this.#eye_m = eye_m;
    this.#axes = [
      [y / level, -x / level, 0],
      [(-x * z) / level, (-y * z) / level, level],
      [x, y, z],
    ];
  }
}

/** The ways to look at a site, by name. The map has no camera. */
export function camerasFor({ shapes, spectator_m }) {
  const points_m = shapes.flatMap((shape) => shape.points);
  const middle_m = [0, 1, 2].map((axis) => {
    const values = points_m.map((point_m) => point_m[axis]).sort((a, b) => a - b);
    return (values[0] + values.at(-1)) / 2;
  });
  const far_m = spectator_m.map((at_m, axis) => 2 * at_m - middle_m[axis]);
  return {
    Map: null,
    "3D": new Camera(far_m, middle_m).turn(0.4, 0.6),
    Spectator: new Camera(spectator_m, middle_m),
  };
}
