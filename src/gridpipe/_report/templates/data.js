"use strict";
// Loading and unpacking what the stages wrote. Users' text only ever enters a page as a text node.

const { root: ROOT, page: PAGE } = document.documentElement.dataset;
const MISSING = "\u2013";
const collator = new Intl.Collator("en", { numeric: true });

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function shown(value) {
  if (value === undefined || value === null) return MISSING;
  return String(Math.abs(value) >= 999 ? Math.round(value) : Number(value.toPrecision(3)));
}

// A blob's address is avoided, because Firefox 140 can crash when a page on disk releases one.
function download(name, type, text) {
  element("a", { href: `data:${type};charset=utf-8,${encodeURIComponent(text)}`, download: name }).click();
}

// A page on disk may not fetch, so each data file is a script that calls `gridpipe.loaded`.
const requests = new Map();
const arrivals = new Map();
window.gridpipe = { loaded: (name, content) => arrivals.get(name)(content) };

function load(name) {
  if (!requests.has(name)) requests.set(name, loadAnew(name, ""));
  return requests.get(name);
}

// The query keeps a browser from answering with a copy that it holds.
function loadAnew(name, query = `?${Math.random()}`) {
  return new Promise((resolve, reject) => {
    arrivals.set(name, resolve);
    const script = element("script", { src: `${ROOT}${name}.js${query}` });
    script.onload = () => script.remove();
    script.onerror = () => {
      const textContent = `${name}.js is missing. Copy the report's whole folder, or reload if it was rebuilt.`;
      document.querySelector("#missing")?.remove();
      document.body.prepend(element("p", { id: "missing", className: "warning", textContent }));
      reject(new Error(textContent));
    };
    document.head.append(script);
  });
}

const DIGITS = new Uint8Array(128);
[..."ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"].forEach((character, digit) => {
  DIGITS[character.charCodeAt(0)] = digit;
});

// The inverse of `pack` in packing.py. `first` and `stride` pick one field out of longer records.
function unpack([low, high, digits, text], first = 0, stride = digits) {
  const values = new Float64Array(text.length / stride);
  const step = (high - low) / (64 ** digits - 2);
  for (let index = 0, at = first; index < values.length; index++, at += stride) {
    let code = DIGITS[text.charCodeAt(at)];
    if (digits === 2) code = 64 * code + DIGITS[text.charCodeAt(at + 1)];
    values[index] = code ? low + (code - 1) * step : NaN;
  }
  return values;
}

// Matplotlib's viridis, RdBu_r, twilight and Blues, at even steps.
const RAMPS = {
  viridis: "440154 481f70 443983 3b528b 31688e 287c8e 21918c 20a486 35b779 5ec962 90d743 c8e020 fde725",
  diverging: "053061 2065ab 4393c3 90c4dd d1e5f0 f7f6f6 fddbc7 f3a481 d6604d b1182b 67001f",
  twilight: "e2d9e2 b3c6ce 7ba1c2 6276ba 5e43a5 4e186f 2f1436 581647 8e2c50 b25652 c6896c d4bcac e2d9e2",
  blues: "f7fbff deebf7 c6dbef 9dcae1 6aaed6 4191c6 2070b4 08509b 08306b",
};
const SHADES = 64;
const palettes = new Map();

function palette(name) {
  if (!palettes.has(name)) {
    const stops = RAMPS[name].split(" ").map(channels);
    const shade = (_, index) => {
      const at = (index / (SHADES - 1)) * (stops.length - 1);
      const [below, above] = [stops[Math.floor(at)], stops[Math.ceil(at)]];
      return below.map((channel, which) => Math.round(channel + (above[which] - channel) * (at % 1)));
    };
    palettes.set(name, Array.from({ length: SHADES }, shade));
  }
  return palettes.get(name);
}

const channels = (hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
const hexOf = (rgb) => `#${rgb.map((channel) => channel.toString(16).padStart(2, "0")).join("")}`;
const shadeOf = (value, low, high) =>
  Math.max(0, Math.min(SHADES - 1, Math.round(((value - low) / (high - low || 1)) * (SHADES - 1))));

// A map whose first row is the lowest, as an image. NaN is white.
function picture(values, [rows, columns], low, high, ramp) {
  const image = new ImageData(columns, rows);
  const { data } = image;
  const shades = palette(ramp);
  data.fill(255);
  for (let index = 0; index < values.length; index++) {
    if (Number.isNaN(values[index])) continue;
    const at = 4 * ((rows - 1 - Math.floor(index / columns)) * columns + (index % columns));
    [data[at], data[at + 1], data[at + 2]] = shades[shadeOf(values[index], low, high)];
  }
  return image;
}

const ratePicture = (maps) => picture(unpack(maps.rate), maps.shape, 0, maps.rate[1], "viridis");

function correlogramPicture(maps) {
  const half = unpack(maps.correlogram);
  const whole = new Float64Array(2 * half.length - 1);
  whole.set(half);
  whole.set(half.reverse(), half.length - 1);
  return picture(whole, maps.shape.map((bins) => 2 * bins - 1), -1, 1, "diverging");
}
