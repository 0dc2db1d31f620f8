// Brings to life whatever this page holds.

async function startCharts(boxes, figures) {
  const kept = await load(`${PAGE}-charts`);
  for (const box of boxes) {
    const charts = kept[box.dataset.charts];
    const needsPath = charts.some((chart) => chart.layers.some((layer) => layer.kind === "path"));
    const scene = needsPath ? { path: await load(PAGE.replace(/index$/, "path")) } : {};
    box.append(...charts.map((chart) => chartCanvas(chart, scene)));
    const title = `${box.dataset.of ?? document.querySelector("h1").textContent}, ${charts[0].title}`;
    box.nextElementSibling.append(pdfButton(() => printCharts(title, charts, scene)));
  }
  for (const image of figures) {
    const { byName } = await catalogue();
    const spots = kept[image.dataset.spots].flatMap(({ cells, points }) =>
      cells.map((name, index) => ({ id: byName.get(nameKey(...name)).id, points: points[index] })),
    );
    showUnitsAt(image, spots);
  }
}

// All maps are loaded, seen or not, since printing cannot wait for them.
async function fillThumbnail(link) {
  const maps = await partOf((await catalogue()).byId.get(link.dataset.unit), "maps");
  whenSeen(link, () => paintMaps(link.firstElementChild, maps, 120, false));
}

// A link may lead into a part that is folded.
function unfoldTarget() {
  const target = location.hash && document.getElementById(location.hash.slice(1));
  const fold = target && (target.closest("details") ?? target.querySelector(":scope > details:only-child"));
  if (fold) fold.open = true;
}

function startUnitLinks() {
  const show = ({ target }) => {
    const link = target.closest?.("a[data-unit]");
    if (!link) return;
    const { right, top } = link.getBoundingClientRect();
    showCard(link.dataset.unit, right - 8, link.matches(".thumbnail") ? top + link.offsetHeight - 12 : top);
  };
  const hide = ({ target }) => target.closest?.("a[data-unit]") && hideCard();
  for (const event of ["pointerover", "focusin"]) addEventListener(event, show);
  for (const event of ["pointerout", "focusout"]) addEventListener(event, hide);
  addEventListener("pagehide", hideCard);
}

async function start() {
  document.body.append(card);
  document.querySelectorAll(".sortable").forEach(makeSortable);
  startUnitLinks();
  unfoldTarget();
  addEventListener("hashchange", unfoldTarget);
  const thumbnails = [...document.querySelectorAll(".thumbnail")].map(fillThumbnail);
  const [boxes, figures] = ["[data-charts]", "[data-spots]"].map((each) => [...document.querySelectorAll(each)]);
  if (boxes.length || figures.length) await startCharts(boxes, figures);
  // The charts have pushed the link's target down the page.
  if (boxes.length && performance.getEntriesByType("navigation")[0]?.type === "navigate") {
    document.querySelector(":target")?.scrollIntoView();
  }
  if (PAGE === "unit") await startUnitPage();
  if (PAGE === "gallery") new Gallery(await catalogue(), await loadAnew("table"));
  await Promise.all(thumbnails);
  document.documentElement.dataset.ready = "";
}
