// What the two canvases share: sharp pixels and the page's colours.

const COLOURS = ["paper", "ink", "quiet", "line", "faint", "accent", "chosen"];

export class Plot {
  /** @type {Record<string, string>} */
  colours = {};

  /**
   * `onStale` is called when the picture must be drawn again.
   * @param {HTMLCanvasElement} canvas
   * @param {() => void} onStale
   */
  constructor(canvas, onStale) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.width = this.height = 0;
    const adapt = () => {
      this.#adapt();
      onStale();
    };
    new ResizeObserver(adapt).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", adapt);
    this.#adapt();
  }

  clear() {
    this.pen.clearRect(0, 0, this.width, this.height);
  }

  /**
   * @param {string} colour
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  fill(colour, x, y, width, height) {
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillRect(x, y, width, height);
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   */
  label(text, x, y, align = "left") {
    Object.assign(this.pen, { fillStyle: this.colours.quiet, textAlign: align });
    this.pen.fillText(text, x, y);
  }

  #adapt() {
    const { canvas, pen } = this;
    const style = getComputedStyle(canvas);
    this.colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: `10px ${style.fontFamily}`, textBaseline: "middle" });
  }
}
