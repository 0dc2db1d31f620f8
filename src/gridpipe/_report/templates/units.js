// A unit's thumbnails, the card that follows the pointer, and the view of all its panels.

let pendingCatalogue;

function catalogue() {
  pendingCatalogue ??= load("units").then((project) => {
    project.byId = new Map(project.units.map((unit) => [unit.id, unit]));
    project.byName = new Map(project.units.map((unit) => [nameKey(unit.session, unit.name), unit]));
    const groupOf = new Map(project.groups.flatMap((group) => group.sessions.map((name) => [name, group])));
    project.units.forEach((unit, order) => {
      const [sessionNumber, number] = unit.id.split("-").map(Number);
      const [file, slot] = [Math.floor((number - 1) / project.unitsAFile), (number - 1) % project.unitsAFile];
      Object.assign(unit, { order, sessionNumber, file, slot, group: groupOf.get(unit.session) });
    });
    return project;
  });
  return pendingCatalogue;
}

const nameKey = (session, unit) => JSON.stringify([session, unit]);
const partOf = async (unit, kind) => (await load(`session-${unit.sessionNumber}/${kind}-${unit.file}`))[unit.slot];
const unitTitle = (unit) => `Unit ${unit.name} of ${unit.session}`;
const unitHref = (unit) => `${ROOT}unit.html#${unit.id}`;

// The rate map, and beside it the autocorrelogram, each in a square that keeps the arena's shape.
function drawMaps(painter, maps, left, top, side, withCorrelogram = true) {
  if (!maps) {
    const width = withCorrelogram ? 2 * side + 4 : side;
    painter.box(left, top, width, side, "#f1f1f1");
    return painter.text("no map", left + width / 2, top + side / 2 + 4);
  }
  const [height, width] = maps.shape.map((bins) => (side * bins) / Math.max(...maps.shape));
  const [x, y] = [left + (side - width) / 2, top + (side - height) / 2];
  painter.image(ratePicture(maps), x, y, width, height);
  if (withCorrelogram) painter.image(correlogramPicture(maps), x + side + 4, y, width, height);
}

const fillCanvas = async (canvas, unit, side) => paintMaps(canvas, await partOf(unit, "maps"), side, true);

function paintMaps(canvas, maps, side, withCorrelogram) {
  const painter = new CanvasPainter(canvas, withCorrelogram ? 2 * side + 4 : side, side);
  drawMaps(painter, maps, 0, 0, side, withCorrelogram);
  canvas.dataset.drawn = "";
}

function facts({ module, values }) {
  return [
    module ? `module ${module}` : "no module",
    `gridness ${values.gridness?.toFixed(2) ?? MISSING}`,
    values.scale_cm && `${shown(values.scale_cm)} cm at ${Math.round(values.orientation_deg)}°`,
    values.peak_rate_hz && `peak ${shown(values.peak_rate_hz)} Hz`,
  ].filter(Boolean);
}

const card = element("div", { id: "card", hidden: true, role: "tooltip" });

async function showCard(id, x, y) {
  const isNew = card.dataset.id !== id;
  card.dataset.id = id;
  const unit = (await catalogue()).byId.get(id);
  if (card.dataset.id !== id || unit.onTrack) return;
  if (isNew) {
    const canvas = element("canvas", { width: 284, height: 140 });
    card.replaceChildren(element("b", {}, unitTitle(unit)), canvas, facts(unit).join(" · "));
    fillCanvas(canvas, unit, 140);
  }
  card.hidden = false;
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16)}px`;
  card.style.left = beside(x, card.offsetWidth, document.documentElement.clientWidth);
  card.style.top = beside(y, card.offsetHeight, innerHeight);
}

function hideCard() {
  card.hidden = true;
  delete card.dataset.id;
}

// Each spot has a unit's `id` and `points`: x, y, x, y, ... as shares of the target's size.
function showUnitsAt(target, spots) {
  const REACH = 10;
  const nearest = ({ clientX, clientY }) => {
    const { left, top, width, height } = target.getBoundingClientRect();
    let [best, least] = [undefined, REACH];
    for (const { id, points } of spots) {
      for (let at = 0; at < points.length; at += 2) {
        const distance = Math.hypot(left + points[at] * width - clientX, top + points[at + 1] * height - clientY);
        if (distance < least) [best, least] = [id, distance];
      }
    }
    return best;
  };
  target.addEventListener("pointermove", (event) => {
    const id = nearest(event);
    target.style.cursor = id ? "pointer" : "";
    if (id) showCard(id, event.clientX, event.clientY);
    else hideCard();
  });
  target.addEventListener("pointerleave", hideCard);
  target.addEventListener("click", (event) => {
    const id = nearest(event);
    if (id) location.href = unitHref({ id });
  });
}

// The spikes' scores by epoch and region.
function localTable(rows, hasLattice) {
  const header = ["part", "spikes", "mean score", ...(hasLattice ? ["orientation (°)"] : [])];
  const row = (tag, texts) => element("tr", {}, ...header.map((_, column) => element(tag, {}, texts[column])));
  const body = element("tbody", {}, ...rows.map((texts) => row("td", texts)));
  return element("table", {}, element("thead", {}, row("th", header)), body);
}

function numberList(table, columns, texts) {
  const entry = ([name, title], index) => {
    const term = title ? element("a", { className: "term", href: `${ROOT}glossary.html#${table}-${name}` }, name) : name;
    return texts[index] && element("div", { title }, element("dt", {}, term), element("dd", {}, texts[index]));
  };
  return element("dl", {}, ...columns[table].map(entry).filter(Boolean));
}

// What became of the unit and why, with links to the units that may be the same cell.
function storyOf(unit, { lead, reasons, twins }, byName) {
  const box = element("div", { className: `verdict ${unit.module ? "kept" : "too_few"}` }, element("b", {}, lead));
  box.append(" ", reasons.join(" "));
  for (const { session, name, text, anchor } of twins) {
    const twin = byName.get(nameKey(session, name));
    const link = twin ? element("a", { href: unitHref(twin) }, unitTitle(twin)) : `Unit ${name} of ${session}`;
    if (twin) link.dataset.unit = twin.id;
    const evidence = element("a", { href: `${ROOT}${unit.group.href}#${anchor}` }, "See the evidence.");
    box.append(element("p", { className: "twin" }, link, ` ${text} `, evidence));
  }
  return box;
}

const NO_LATTICE =
  "Nearly any map has a best lattice. This unit shows no grid, so its scale and orientation are not given here.";

async function showUnit(box, unit) {
  box.dataset.wanted = unit.id;
  const [{ columns, byName }, details, path, maps] = await Promise.all([
    catalogue(),
    partOf(unit, "units"),
    load(`session-${unit.sessionNumber}/path`),
    unit.onTrack ? null : partOf(unit, "maps"),
  ]);
  if (box.dataset.wanted !== unit.id) return;
  const scene = { path, maps, spikes: details.spikes, hasLattice: unit.hasLattice };
  const paragraph = (className, text) => (text ? [element("p", { className }, text)] : []);
  const parts = details.parts.flatMap(({ heading, warning, numbers }, index) => {
    const charts = details.charts[index].filter((chart) => scene.hasLattice || !chart.ofLattice);
    const title = [unitTitle(unit), heading?.toLowerCase()].filter(Boolean).join(", ");
    const save = () => printCharts(title, charts, scene);
    return [
      ...(heading ? [element("h2", {}, heading)] : []),
      ...paragraph("warning", warning),
      element("div", { className: "charts" }, ...charts.map((chart) => chartCanvas(chart, scene))),
      ...paragraph("remark", unit.canJoin && !scene.hasLattice && !unit.module && NO_LATTICE),
      ...(charts.length ? [element("p", {}, pdfButton(save, "These panels as PDF"))] : []),
      ...(details.local?.length ? [localTable(details.local, scene.hasLattice)] : []),
      numberList(unit.onTrack ? "slices" : "cells", columns, numbers),
    ];
  });
  for (const canvas of box.querySelectorAll("canvas")) forget(canvas);
  box.replaceChildren(storyOf(unit, details.story, byName), ...parts);
  box.dataset.shown = unit.id;
}

async function startUnitPage() {
  const { units, byId } = await catalogue();
  const around = document.querySelector("#around");
  const show = () => {
    const unit = byId.get(location.hash.slice(1));
    document.querySelector("h1").textContent = unit ? unitTitle(unit) : "No such unit";
    if (!unit) return document.querySelector("#unit").replaceChildren();
    document.title = `${unitTitle(unit)} · gridpipe`;
    const own = units.filter((each) => each.session === unit.session);
    const step = (rel, word, by) => {
      const other = own.at((own.indexOf(unit) + by) % own.length);
      return element("a", { rel, href: unitHref(other) }, `${word}: ${other.name}`);
    };
    around.replaceChildren(
      element("a", { href: `session-${unit.sessionNumber}/index.html` }, "Session"),
      unit.onTrack ? "" : element("a", { href: `gallery.html#unit=${unit.id}` }, "In the gallery"),
      step("prev", "← previous", -1),
      step("next", "→ next", 1),
    );
    showUnit(document.querySelector("#unit"), unit);
  };
  addEventListener("hashchange", show);
  addEventListener("keydown", (event) => {
    const link = around.querySelector(`[rel=${{ ArrowLeft: "prev", ArrowRight: "next" }[event.key]}]`);
    if (link && !(event.altKey || event.metaKey || event.ctrlKey)) location.replace(link.href);
  });
  show();
}
