// Two surfaces with the same methods: a canvas, and an SVG. Lengths are pixels from the top left.

const FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif";
const scratch = element("canvas");

function textWidth(text, size, bold) {
  const context = scratch.getContext("2d");
  context.font = `${bold ? "bold " : ""}${size}px ${FONT}`;
  return context.measureText(text).width;
}

// Calls `visit` with each point, and with whether it starts a new stretch after a NaN.
function trace(xs, ys, visit) {
  let starts = true;
  for (let index = 0; index < xs.length; index++) {
    const isGap = Number.isNaN(xs[index] + ys[index]);
    if (!isGap) visit(xs[index], ys[index], starts);
    starts = isGap;
  }
}

class CanvasPainter {
  constructor(canvas, width, height) {
    // At least twice the pixels, as the page may enlarge the canvas.
    const density = Math.max(2, Math.ceil(1.25 * devicePixelRatio));
    Object.assign(canvas, { width: width * density, height: height * density });
    this.context = canvas.getContext("2d");
    this.context.scale(density, density);
    Object.assign(this.context, { lineJoin: "bevel", imageSmoothingEnabled: false });
  }

  within(left, top, width, height, draw) {
    this.context.save();
    this.context.translate(left, top);
    this.context.beginPath();
    this.context.rect(0, 0, width, height);
    this.context.clip();
    draw();
    this.context.restore();
  }

  line(xs, ys, { colour, width = 1.3, dash = [] }) {
    const context = Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dash);
    context.beginPath();
    let count = 0;
    trace(xs, ys, (x, y, starts) => {
      context[starts ? "moveTo" : "lineTo"](x, y);
      // One long path that crosses itself is far slower to stroke than its pieces.
      if (++count % 100 || dash.length) return;
      context.stroke();
      context.beginPath();
      context.moveTo(x, y);
    });
    context.stroke();
  }

  dots(xs, ys, { colour, radius = 2.6 }) {
    const context = Object.assign(this.context, { fillStyle: colour });
    trace(xs, ys, (x, y) => {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    });
  }

  box(left, top, width, height, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(left, top, width, height);
  }

  image(image, left, top, width, height) {
    Object.assign(scratch, { width: image.width, height: image.height });
    scratch.getContext("2d").putImageData(image, 0, 0);
    this.context.drawImage(scratch, left, top, width, height);
  }

  // `anchor` is the share of the text that lies before x. Text that is `turned` reads upwards.
  text(text, x, y, { anchor = 0.5, turned = false, size = 11.5, bold = false } = {}) {
    const { context } = this;
    context.save();
    context.translate(x, y);
    if (turned) context.rotate(-Math.PI / 2);
    Object.assign(context, { font: `${bold ? "bold " : ""}${size}px ${FONT}`, fillStyle: "#1b1b1b" });
    context.fillText(text, -anchor * context.measureText(text).width, 0);
    context.restore();
  }
}

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// For print, where lines and text stay sharp and editable.
class SvgPainter {
  constructor(width, height) {
    this.svg = svgElement("svg", { width, height, viewBox: `0 0 ${width} ${height}`, fill: "none" });
    this.parent = this.svg;
  }

  add(tag, attributes, ...children) {
    return this.parent.appendChild(svgElement(tag, attributes, ...children));
  }

  within(x, y, width, height, draw) {
    const outer = this.parent;
    this.parent = this.add("svg", { x, y, width, height });
    draw();
    this.parent = outer;
  }

  path(xs, ys, step, attributes) {
    const steps = [];
    trace(xs, ys, (x, y, starts) => steps.push(step(`${x.toFixed(2)} ${y.toFixed(2)}`, starts)));
    this.add("path", { d: steps.join(""), "stroke-linejoin": "bevel", ...attributes });
  }

  line(xs, ys, { colour, width = 1.3, dash = [] }) {
    const pen = { stroke: colour, "stroke-width": width, "stroke-dasharray": dash.join(" ") || "none" };
    this.path(xs, ys, (point, starts) => `${starts ? "M" : "L"}${point}`, pen);
  }

  dots(xs, ys, { colour, radius = 2.6 }) {
    this.path(xs, ys, (point) => `M${point}h.01`, { stroke: colour, "stroke-width": 2 * radius, "stroke-linecap": "round" });
  }

  box(x, y, width, height, fill) {
    this.add("rect", { x, y, width, height: Math.max(0, height), fill });
  }

  image(image, x, y, width, height) {
    this.add("foreignObject", { x, y, width, height }, canvasOf(image));
  }

  text(text, x, y, { anchor = 0.5, turned = false, size = 11.5, bold = false } = {}) {
    const transform = `translate(${x} ${y})${turned ? " rotate(-90)" : ""}`;
    const style = `font: ${bold ? "bold " : ""}${size}px ${FONT}; fill: #1b1b1b`;
    this.add("text", { transform, style, "text-anchor": ["start", "middle", "end"][2 * anchor] }, text);
  }
}

// One pixel for each bin of a map. The style sheet enlarges it.
function canvasOf(image) {
  const canvas = element("canvas", { className: "bins", width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Prints these parts alone. The browser's dialog saves them as a PDF, and proposes the title as its name.
function printOnly(title, ...parts) {
  const printout = element("div", { id: "printout" }, element("h1", {}, title), ...parts);
  const pageTitle = document.title;
  const restore = () => {
    printout.remove();
    document.title = pageTitle;
  };
  document.querySelector("#printout")?.remove();
  document.body.append(printout);
  document.title = title;
  addEventListener("afterprint", restore, { once: true });
  print();
}
