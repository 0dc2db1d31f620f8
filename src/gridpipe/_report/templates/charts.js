// Draws what plots/chart.py describes, in its STYLES. `scene` holds what charts share: a session's path, a unit's maps and spikes.

const MARGINS = { left: 52, top: 24, right: 60, bottom: 38 };
const NO_MARGINS = { left: 0, top: 0, right: 0, bottom: 0 };
const CIRCLE = Array.from({ length: 61 }, (_, step) => (step * Math.PI) / 30);

function ticks(low, high, pixels, most = Math.max(4.5, pixels / 70)) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => (high - low) / each <= most);
  const first = Math.ceil(low / step - 1e-6);
  const length = Math.floor(high / step + 1e-6) - first + 1;
  // One tick alone gives no scale.
  if (length < 2) return ticks(low, high, pixels, 1.25 * most);
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

function frameOf(chart) {
  const [left, right, bottom, top] = chart.limits;
  const [width, height] = chart.size;
  const margins = chart.bare ? NO_MARGINS : MARGINS;
  return {
    width,
    height,
    margins,
    // A narrow arena still leaves room for the title.
    outer: [margins.left + Math.max(width, chart.bare ? 0 : 180) + margins.right, margins.top + height + margins.bottom],
    across: (x) => ((x - left) / (right - left)) * width,
    down: (y) => ((top - y) / (top - bottom)) * height,
  };
}

function circle(painter, x, y, radius, style) {
  const xs = CIRCLE.map((angle) => x + radius * Math.cos(angle));
  painter.line(xs, CIRCLE.map((angle) => y + radius * Math.sin(angle)), style);
}

// The layout of a spike is that of spike_dots.py.
function drawSpikes(painter, layer, { width, height }, chart, scene) {
  const field = (low, high, digits, first) => unpack([low, high, digits, scene.spikes], first, 6);
  const [xs, ys] = [field(0, width, 2, 0), field(height, 0, 2, 2)];
  const radius = Math.max(0.6, Math.min(1.7, 48 / Math.sqrt(xs.length || 1)));
  if (!layer.by) return painter.dots(xs, ys, { ...STYLES.spike, radius });
  const shades = palette(chart.bar[3]).map(hexOf);
  field(0, 1, 1, layer.by === "score" ? 4 : 5).forEach((value, index) => {
    if (Number.isNaN(value)) return;
    painter.dots([xs[index]], [ys[index]], { colour: shades[shadeOf(value, 0, 1)], radius: 1.2 * radius });
  });
}

// The six nearest fields, and the ellipse through them.
function drawLattice(painter, { basis: [x1, y1, x2, y2] }, { across, down }) {
  const at = (angle) => {
    const second = Math.sin(angle) / Math.sin(Math.PI / 3);
    const first = Math.cos(angle) - second / 2;
    return [across(first * x1 + second * x2), down(first * y1 + second * y2)];
  };
  const columns = (points) => [0, 1].map((axis) => points.map((point) => point[axis]));
  const ellipse = CIRCLE.map(at);
  painter.line(...columns(ellipse), STYLES.lattice);
  painter.dots(...columns(ellipse.filter((_, step) => step % 10 === 0)), STYLES.lattice);
}

const placed = ({ x, y }, { across, down }) => [unpack(x).map(across), unpack(y).map(down)];
const filled = (painter, image, { width, height }) => painter.image(image, 0, 0, width, height);

const LAYERS = {
  line: (painter, layer, frame) => painter.line(...placed(layer, frame), STYLES[layer.style]),
  dots(painter, layer, frame) {
    const style = STYLES[layer.style];
    if (style.ring) trace(...placed(layer, frame), (x, y) => circle(painter, x, y, style.ring, style));
    else painter.dots(...placed(layer, frame), style);
  },
  marks(painter, layer, { across, height }) {
    for (const x of layer.at.map(across)) painter.line([x, x], [0, height], STYLES[layer.style]);
  },
  bars(painter, layer, { width, height, down }) {
    const tops = unpack(layer.heights).map(down);
    const step = width / tops.length;
    tops.forEach((top, bin) => painter.box(bin * step, top, step + 0.3, height - top, STYLES[layer.style].colour));
  },
  map(painter, layer, frame, { bar: [low, high, , ramp] }) {
    filled(painter, picture(unpack(layer.values), layer.shape, low, high, ramp), frame);
  },
  path: (painter, layer, frame, _, scene) => painter.line(...placed(scene.path, frame), STYLES[layer.style]),
  rate: (painter, _, frame, __, scene) => filled(painter, ratePicture(scene.maps), frame),
  correlogram: (painter, _, frame, __, scene) => filled(painter, correlogramPicture(scene.maps), frame),
  spikes: drawSpikes,
  lattice: drawLattice,
};

function drawAxes(painter, chart, { width, height, across, down, margins: { left, top } }) {
  const bottom = top + height;
  painter.line([left, left, left + width], [top, bottom, bottom], STYLES.black);
  for (const value of ticks(chart.limits[0], chart.limits[1], width)) {
    const x = left + across(value);
    painter.line([x, x], [bottom, bottom + 3], STYLES.black);
    painter.text(String(value), x, bottom + 15);
  }
  const values = ticks(chart.limits[2], chart.limits[3], height);
  for (const value of height < 60 ? values.filter((each) => each === 0) : values) {
    const y = top + down(value);
    painter.line([left - 3, left], [y, y], STYLES.black);
    painter.text(String(value), left - 5, y + 4, { anchor: 1 });
  }
  painter.text(chart.labels[0], left + width / 2, bottom + 31);
  painter.text(chart.labels[1], 11, top + height / 2, { turned: true });
}

function drawPolarAxes(painter, { width, height, margins: { left, top } }) {
  const [x, y, radius] = [left + width / 2, top + height / 2, width / 2];
  for (const share of [0.5, 1]) circle(painter, x, y, share * radius, { ...STYLES.grey, width: 0.8 });
  painter.line([x - radius, x + radius, NaN, x, x], [y, y, NaN, y - radius, y + radius], STYLES.faint);
  painter.text("0°", x + radius + 4, y + 4, { anchor: 0 });
  painter.text("90°", x + 3, y - radius + 13, { anchor: 0 });
  painter.text("180°", x - radius - 4, y + 4, { anchor: 1 });
  painter.text("270°", x, y + radius + 14);
}

function drawColourBar(painter, [low, high, label, ramp], { width, height, margins: { left, top } }) {
  const x = left + width + 6;
  const steps = Array.from({ length: SHADES }, (_, shade) => shade);
  painter.image(picture(steps, [SHADES, 1], 0, SHADES - 1, ramp), x, top, 8, height);
  painter.text(shown(high), x + 11, top + 9, { anchor: 0 });
  painter.text(shown(low), x + 11, top + height, { anchor: 0 });
  painter.text(label, x + (height < 120 ? 49 : 24), top + height / 2, { turned: true });
}

function titleOf(chart, scene) {
  const spikes = chart.layers.find((layer) => layer.kind === "spikes" && !layer.by);
  const drawn = spikes && scene.spikes.length / 6;
  return drawn < spikes?.of ? `${chart.title} (${drawn.toLocaleString("en")} drawn)` : chart.title;
}

function drawChart(painter, chart, scene) {
  const frame = frameOf(chart);
  const { left, top } = frame.margins;
  if (chart.polar) drawPolarAxes(painter, frame);
  painter.within(left, top, frame.width, frame.height, () => {
    for (const layer of chart.layers.filter((each) => scene.hasLattice || !each.ofLattice)) {
      LAYERS[layer.kind](painter, layer, frame, chart, scene);
    }
  });
  if (chart.bare) return;
  if (!chart.polar) drawAxes(painter, chart, frame);
  if (chart.bar) drawColourBar(painter, chart.bar, frame);
  const title = titleOf(chart, scene);
  const width = textWidth(title, 12, true);
  const size = Math.min(12, (12 * (frame.outer[0] - 8)) / width);
  const start = Math.max(4, Math.min(left, frame.outer[0] - width - 4));
  painter.text(title, start, 15, { anchor: 0, bold: true, size: Number(size.toFixed(1)) });
}

// Runs `draw` when the element first comes near the screen, or before the page is printed.
const waiting = new Map();

function drawNow(target) {
  const draw = waiting.get(target);
  forget(target);
  draw?.();
}

function forget(target) {
  lookout.unobserve(target);
  waiting.delete(target);
}

const lookout = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => drawNow(entry.target)),
  { rootMargin: "400px" },
);
addEventListener("beforeprint", () => [...waiting.keys()].forEach(drawNow));

function whenSeen(target, draw) {
  waiting.set(target, draw);
  lookout.observe(target);
}

function chartCanvas(chart, scene) {
  const frame = frameOf(chart);
  const [width, height] = frame.outer;
  const canvas = element("canvas", { className: "chart", width, height, role: "img", ariaLabel: titleOf(chart, scene) });
  canvas.style.setProperty("--pixels", width);
  whenSeen(canvas, () => {
    drawChart(new CanvasPainter(canvas, width, height), chart, scene);
    canvas.dataset.drawn = "";
  });
  for (const layer of chart.layers.filter((each) => each.units)) {
    const [xs, ys] = placed(layer, frame);
    const share = (index) => [(frame.margins.left + xs[index]) / width, (frame.margins.top + ys[index]) / height];
    showUnitsAt(canvas, layer.units.map((id, index) => ({ id, points: share(index) })));
  }
  return canvas;
}

function printCharts(title, charts, scene) {
  const drawings = charts.map((each) => {
    const chart = { ...each, bare: false };
    const painter = new SvgPainter(...frameOf(chart).outer);
    drawChart(painter, chart, scene);
    return painter.svg;
  });
  printOnly(title, ...drawings);
}

function pdfButton(onclick, textContent = "PDF") {
  const title = 'Opens the print dialog. Choose "Save as PDF" there.';
  return element("button", { className: "link pdf", title, textContent, onclick });
}
