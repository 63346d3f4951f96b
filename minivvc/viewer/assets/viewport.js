// Zoom and pan: which part of the picture the canvas shows.

const FEWEST_SAMPLES = 32; // across the canvas, at the deepest zoom

const viewport = {
  zoom: 1,
  x: 0, // the upper left corner, in samples
  y: 0,
  get width() { return DATA.width / this.zoom; },
  get height() { return DATA.height / this.zoom; },

  moveTo(x, y) {
    this.x = clamp(x, 0, DATA.width - this.width);
    this.y = clamp(y, 0, DATA.height - this.height);
  },

  // The sample at `fixed` stays where it is on the screen.
  zoomTo(zoom, fixed) {
    const before = this.zoom;
    this.zoom = clamp(zoom, 1, Math.max(1, DATA.width / FEWEST_SAMPLES));
    this.moveTo(fixed.x - ((fixed.x - this.x) * before) / this.zoom, fixed.y - ((fixed.y - this.y) * before) / this.zoom);
  },

  centre({ x, y, width, height }) {
    this.moveTo(x + (width - this.width) / 2, y + (height - this.height) / 2);
  },

  reveal(block) {
    if (!contains(this, block) || !contains(this, { x: block.x + block.width - 1, y: block.y + block.height - 1 })) this.centre(block);
  },

  sampleAt({ clientX, clientY }) {
    const { left, top, width, height } = byId("picture").getBoundingClientRect();
    return { x: this.x + ((clientX - left) * this.width) / width, y: this.y + ((clientY - top) * this.height) / height };
  },
};

// A press that does not move picks a block. The bare wheel is left to scroll the page.
function followPointer(canvas, onPick, onMove) {
  let press = null;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    press = { event, grabbed: viewport.sampleAt(event), dragged: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!press) return;
    press.dragged ||= Math.hypot(event.clientX - press.event.clientX, event.clientY - press.event.clientY) > 4;
    if (!press.dragged) return;
    const { x, y } = viewport.sampleAt(event);
    viewport.moveTo(viewport.x + press.grabbed.x - x, viewport.y + press.grabbed.y - y);
    onMove();
  };
  canvas.onpointerup = () => {
    if (press && !press.dragged) onPick(press.grabbed);
    press = null;
  };
  canvas.onpointercancel = () => (press = null);
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    viewport.zoomTo(viewport.zoom * 2 ** clamp(-event.deltaY / 100, -0.5, 0.5), viewport.sampleAt(event));
    onMove();
  }, { passive: false });
}
