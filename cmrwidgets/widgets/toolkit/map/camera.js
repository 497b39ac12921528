// Metres to pixels and back, with one scale for both axes. The arithmetic stays here, in
// doubles: a canvas transform has single precision, which loses metres of a UTM northing.

export class Camera {
  width = 1;
  height = 1;
  home = null; // the extent that Python asks for: west, south, east, north
  view = null; // x and y of the middle, and pixels to a metre
  moved = false; // the user has chosen a view, so a new home must not take it away
  glide = null;

  x(metres) {
    return this.width / 2 + (metres - this.view[0]) * this.view[2];
  }
  y(metres) {
    return this.height / 2 - (metres - this.view[1]) * this.view[2];
  }
  pixel([x, y]) {
    return [this.x(x), this.y(y)];
  }
  get scale() {
    return this.view[2];
  }

  place([across, down]) {
    const [x, y, scale] = this.view;
    return [x + (across - this.width / 2) / scale, y - (down - this.height / 2) / scale];
  }

  get homeView() {
    const [west, south, east, north] = this.home;
    const clear = Math.max(this.width - 64, this.width / 2); // of the zoom buttons
    const scale = Math.min(clear / (east - west), this.height / (north - south));
    return [(west + east) / 2, (south + north) / 2, scale];
  }

  /** Take the canvas's size and the home extent, before each frame. */
  update(width, height, home) {
    const resized = width !== this.width || height !== this.height;
    const before = this.home;
    Object.assign(this, { width, height, home });
    const elsewhere =
      !before ||
      home[0] > before[2] ||
      home[2] < before[0] ||
      home[1] > before[3] ||
      home[3] < before[1];
    if (elsewhere || (resized && !this.moved)) {
      Object.assign(this, { view: this.homeView, moved: false, glide: null });
    } else if (!this.moved && String(home) !== String(before)) {
      this.reset();
    }
    if (this.glide) {
      const share = Math.min(1, (performance.now() - this.glide.start) / 220);
      const eased = share * (2 - share),
        target = this.homeView;
      this.view = this.glide.from.map((from, i) => from + (target[i] - from) * eased);
      if (share === 1) this.glide = null;
    }
  }

  reset() {
    this.moved = false;
    this.glide = { from: this.view, start: performance.now() };
  }

  pan(across, down) {
    const [x, y, scale] = this.view;
    this.view = [x - across / scale, y + down / scale, scale];
    Object.assign(this, { moved: true, glide: null });
  }

  /** Zoom, keeping the place under a pixel where it is. */
  zoom(factor, at = [this.width / 2, this.height / 2]) {
    const place = this.place(at),
      usual = this.homeView[2];
    const scale = Math.min(Math.max(this.scale * factor, usual / 8), Math.max(usual * 40, 10));
    this.view = [...place, scale];
    this.pan(at[0] - this.width / 2, at[1] - this.height / 2);
  }

  /** A round length in metres that is at most this many pixels. */
  roundLength(pixels) {
    const most = pixels / this.scale,
      power = 10 ** Math.floor(Math.log10(most));
    return [5, 2, 1].map((step) => step * power).find((length) => length <= most) ?? power;
  }
}
