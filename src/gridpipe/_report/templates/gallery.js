// Every open-field unit's maps, to sort, filter and curate. Only the tiles on the screen exist.

const TILE = { width: 190, gap: 8, text: 44, side: 110 };
const byId = (id) => document.getElementById(id);

// Missing values come last, whichever way the others run.
function compareBy(value, sign) {
  return (first, second) => {
    const [a, b] = [value(first), value(second)];
    return (a === undefined) - (b === undefined) || sign * (a - b) || 0;
  };
}

function isWithin(value, low, high) {
  return (low === "" || value >= Number(low)) && (high === "" || value <= Number(high));
}

// Whether a filter's field needs this key for typing. All other keys act on the tiles. Space opens a list.
function needsKey(field, key) {
  if (field.type === "search") return !/^(Arrow|Page)(Up|Down)$/.test(key);
  return field.type === "number" && /^([-+.,\de]|Arrow(Left|Right)|Home|End)$/.test(key);
}

class Gallery {
  constructor(project, table) {
    this.project = project;
    this.curation = new Curation(project, table);
    this.units = project.units.filter((unit) => !unit.onTrack);
    this.form = byId("filters");
    this.sheet = byId("sheet");
    this.tiles = new Map();
    this.fillChoices();
    this.readAddress();
    this.listen();
    this.sheet.focus();
  }

  fillChoices() {
    const { group, session, show } = this.form.elements;
    const { groups } = this.project;
    group.append(...groups.map((each, index) => new Option(each.title.replace(/^Animal /, ""), index + 1)));
    const sessions = new Map(this.units.map((unit) => [unit.sessionNumber, unit.session]));
    session.append(...[...sessions].map(([number, name]) => new Option(name, number)));
    const most = Math.max(0, ...groups.map((each) => each.modules.length));
    show.options[1].after(...Array.from({ length: most }, (_, index) => new Option(`module ${index + 1}`, index + 1)));
    group.parentElement.hidden = groups.length < 2;
    const hasDepths = this.units.some((unit) => "depth_um" in unit.values);
    for (const each of this.form.querySelectorAll(".depth")) each.hidden = !hasDepths;
  }

  // The address holds the filters and the chosen unit, so that a reload or a link brings them back.
  readAddress() {
    const given = new URLSearchParams(location.hash.slice(1));
    this.form.reset();
    for (const field of [...this.form.elements].filter((each) => given.has(each.name))) {
      if (field.type === "checkbox") field.checked = true;
      else if (!field.options || [...field.options].some((option) => option.value === given.get(field.name))) {
        field.value = given.get(field.name);
      }
    }
    this.chosen = this.project.byId.get(given.get("unit"));
    this.arrange();
  }

  writeAddress() {
    const entries = [...new FormData(this.form), ["unit", this.chosen?.id]].filter(([, value]) => value);
    history.replaceState(null, "", `#${new URLSearchParams(entries)}`);
  }

  listen() {
    this.form.addEventListener("submit", (event) => event.preventDefault());
    this.form.addEventListener("input", (event) => {
      // A new order starts from its top. Typing a filter keeps the unit, while it passes.
      if (["sort", "score", "reverse"].includes(event.target.name)) this.chosen = undefined;
      this.arrange();
    });
    this.sheet.addEventListener("scroll", () => this.layOut());
    new ResizeObserver(() => this.layOut()).observe(this.sheet);
    addEventListener("hashchange", () => this.readAddress());
    addEventListener("keydown", (event) => this.onKey(event));
    addEventListener("storage", () => this.curate(() => this.curation.read()));
    for (const event of ["storage", "focus", "pageshow"]) addEventListener(event, () => this.curate(() => this.curation.follow()));
    addEventListener("beforeunload", (event) => {
      if (!this.curation.isKept && this.curation.changes.size) event.preventDefault();
    });
    byId("sheet-pdf").onclick = () => this.printSheet();
    byId("download").onclick = async () => {
      const nextStep = await this.curation.save();
      this.show();
      this.tell(nextStep);
    };
    byId("discard").onclick = () => {
      if (confirm(`Discard ${plural(this.curation.changes.size, "change")}?`)) this.curate(() => this.curation.discard());
    };
  }

  tell(textContent) {
    Object.assign(byId("next-step"), { textContent, hidden: !textContent });
  }

  passes(unit, { text, group, session, show, score, low, high, shallow, deep }) {
    const kinds = {
      "": true,
      any: unit.module,
      none: !unit.module,
      grid: unit.isGrid,
      duplicates: unit.isDuplicate,
      changed: show === "changed" && this.curation.isChanged(unit),
    };
    return (
      (kinds[show] || unit.module === Number(show)) &&
      (!group || unit.group === this.project.groups[group - 1]) &&
      (!session || unit.sessionNumber === Number(session)) &&
      (!text || `${unit.session}/${unit.name}`.toLowerCase().includes(text.trim().toLowerCase())) &&
      isWithin(unit.values[score], low, high) &&
      isWithin(unit.values.depth_um, shallow, deep)
    );
  }

  arrange() {
    const wanted = Object.fromEntries(new FormData(this.form));
    const sign = wanted.reverse ? -1 : 1;
    const byGroup = compareBy((unit) => this.project.groups.indexOf(unit.group), 1);
    const byScore = (way) => compareBy((unit) => unit.values[wanted.score], -way);
    const rules = {
      module: [byGroup, compareBy((unit) => unit.module ?? undefined, sign), byScore(1)],
      score: [byScore(sign)],
      session: [compareBy((unit) => unit.order, sign)],
      depth: [compareBy((unit) => unit.values.depth_um, sign)],
    }[wanted.sort];
    this.wanted = wanted;
    this.listed = this.units.filter((unit) => this.passes(unit, wanted));
    this.listed.sort((first, second) => rules.reduce((order, rule) => order || rule(first, second), 0));
    byId("count").value = `${this.listed.length.toLocaleString("en")} of ${plural(this.units.length, "unit")}`;
    byId("sheet-pdf").disabled = !this.listed.length;
    this.sheet.scrollTop = 0;
    this.choose(this.listed.includes(this.chosen) ? this.chosen : this.listed[0]);
  }

  measure() {
    const zoom = parseFloat(getComputedStyle(document.documentElement).fontSize) / 15;
    const room = this.sheet.clientWidth - TILE.gap;
    const columns = Math.max(1, Math.floor(room / (zoom * TILE.width)));
    const across = Math.floor(room / columns);
    const down = Math.round((across - TILE.gap) / 2 + zoom * TILE.text + TILE.gap);
    byId("tiles").style.height = `${Math.ceil(this.listed.length / columns) * down + TILE.gap}px`;
    return { columns, across, down, rows: Math.max(1, Math.floor(this.sheet.clientHeight / down)) };
  }

  layOut() {
    const { columns, across, down, rows } = this.measure();
    const first = Math.max(0, Math.floor(this.sheet.scrollTop / down) - 1) * columns;
    const inView = this.listed.slice(first, first + (rows + 3) * columns);
    this.tiles = new Map(inView.map((unit) => [unit, this.tiles.get(unit) ?? this.newTile(unit)]));
    [...this.tiles].forEach(([unit, tile], index) => {
      const place = first + index;
      const box = [TILE.gap + (place % columns) * across, TILE.gap + Math.floor(place / columns) * down];
      const [left, top, width, height] = [...box, across - TILE.gap, down - TILE.gap].map((each) => `${each}px`);
      Object.assign(tile.style, { left, top, width, height });
      Object.assign(tile, { ariaPosInSet: place + 1, ariaSetSize: this.listed.length });
      this.label(tile, unit);
    });
    // Tiles that stay are not put in anew, which would lose a click that has begun on one.
    const box = byId("tiles");
    const tiles = [...this.tiles.values()];
    if (tiles.length !== box.children.length || tiles.some((tile, index) => tile !== box.children[index])) {
      box.replaceChildren(...tiles);
    }
  }

  newTile(unit) {
    const canvas = element("canvas", { width: 2 * TILE.side + 4, height: TILE.side });
    const name = element("div", { title: unitTitle(unit) }, element("b", {}, unit.name), element("span", {}, unit.session));
    const badge = element("i", { className: "badge" }, unit.module ? `M${unit.module}` : "");
    badge.dataset.module = unit.module ?? "";
    name.append(badge);
    const tile = element("div", { className: "tile", id: `tile-${unit.id}`, role: "option" });
    tile.append(canvas, name, element("div", { className: "score" }), element("mark"));
    tile.onclick = () => this.choose(unit);
    tile.ondblclick = () => (location.href = unitHref(unit));
    fillCanvas(canvas, unit, TILE.side);
    return tile;
  }

  scoreLine({ values }) {
    const { score, sort } = this.wanted;
    const name = this.form.elements.score.selectedOptions[0].text.replace(/ \(.*/, "");
    const scale = values.scale_cm && score !== "scale_cm" && `${values.scale_cm.toFixed(0)} cm`;
    const last = sort === "depth" ? `${shown(values.depth_um)} µm` : scale;
    const value = Math.abs(values[score]) < 10 ? values[score].toFixed(2) : shown(values[score]);
    return [`${name} ${value}`, last].filter(Boolean).join(" · ");
  }

  stateWords(unit) {
    const state = this.curation.stateOf(unit);
    if (state === "moved") return `moved to module ${this.curation.targetOf(unit)?.module ?? "?"}`;
    if (state === "included") return unit.joins ? `included in module ${unit.joins}` : "included, but joins no module";
    return state || (this.curation.isChanged(unit) ? "automatic" : "");
  }

  label(tile, unit) {
    tile.ariaSelected = unit === this.chosen;
    tile.dataset.state = this.curation.stateOf(unit);
    tile.classList.toggle("changed", this.curation.isChanged(unit));
    const texts = { ".score": this.scoreLine(unit), mark: this.stateWords(unit) };
    for (const [part, text] of Object.entries(texts)) {
      if (tile.querySelector(part).textContent !== text) tile.querySelector(part).textContent = text;
    }
  }

  choose(unit) {
    this.chosen = unit;
    const { columns, down } = this.measure();
    const top = Math.floor(Math.max(0, this.listed.indexOf(unit)) / columns) * down;
    const lowest = top + down + TILE.gap - this.sheet.clientHeight;
    this.sheet.scrollTop = Math.min(top, Math.max(this.sheet.scrollTop, lowest));
    this.sheet.setAttribute("aria-activedescendant", unit ? `tile-${unit.id}` : "");
    Object.assign(byId("chosen"), unit ? { textContent: unitTitle(unit), href: unitHref(unit) } : { textContent: "" });
    byId("unit").hidden = !unit;
    this.show();
    // While a key is held down, only the tiles follow.
    clearTimeout(this.pause);
    this.pause = setTimeout(() => {
      this.writeAddress();
      if (unit) showUnit(byId("unit"), unit);
    }, 60);
  }

  actions(unit) {
    const { curation } = this;
    const state = curation.stateOf(unit);
    const moves = unit.group.modules.map((module) => ({
      key: module.module < 10 ? String(module.module) : "",
      text: `${module.scale_cm.toFixed(0)} cm`,
      title: `Move to module ${module.module}${module.label ? ` (${module.label})` : ""}`,
      isOn: state === "moved" && curation.targetOf(unit) === module,
      isOff: !unit.canJoin,
      act: () => curation.move(unit, module),
    }));
    return [
      { key: "i", text: "Include", isOn: state === "included", isOff: !unit.canJoin, act: () => curation.include(unit) },
      { key: "x", text: "Exclude", isOn: state === "excluded", act: () => curation.exclude(unit) },
      ...moves,
      { key: "a", text: "Automatic", isOn: !state, act: () => curation.decide(unit, UNDECIDED) },
    ];
  }

  explain(unit) {
    const state = this.curation.stateOf(unit);
    if (!this.curation.isChanged(unit)) return state ? `The table of units has it ${this.stateWords(unit)}.` : "";
    const effects = {
      excluded: "It will be in no module.",
      included: unit.joins
        ? `It will join module ${unit.joins}.`
        : "Its lattice is like no module's, so it will join none. To put it in one anyway, press that module's number.",
      moved: `It alone will be ${this.stateWords(unit)}.`,
      "": "The table will no longer include, exclude or move it.",
    };
    const reclusters = unit.group.isByKmeans && state !== "moved";
    return effects[state] + (reclusters ? " k-means runs again; the next report warns if other cells change." : "");
  }

  // A change shows at once, and once more if the check of the disk has altered anything.
  async curate(change) {
    const state = () => JSON.stringify([this.curation.table.build, [...this.curation.changes]]);
    let before = state();
    const showNews = () => {
      if (before === state()) return;
      before = state();
      this.tell("");
      this.show();
    };
    const checked = change();
    showNews();
    await checked;
    showNews();
  }

  show() {
    const { curation, chosen } = this;
    byId("outdated").hidden = !curation.isOutdated;
    if (!curation.isKept) this.tell("This browser keeps nothing for this page. Download your changes before you leave.");
    const button = ({ key, text, title = "", isOn, isOff, act }) => {
      const onclick = () => (this.curate(act), this.sheet.focus());
      const label = key ? [element("kbd", {}, key.toUpperCase()), text] : [text];
      return element("button", { title, ariaPressed: Boolean(isOn), disabled: Boolean(isOff), onclick }, ...label);
    };
    byId("decide").replaceChildren(...(chosen ? this.actions(chosen).map(button) : []));
    byId("decision").textContent = chosen ? this.explain(chosen) : "No unit passes the filters.";
    byId("changes").value = plural(curation.changes.size, "change");
    byId("discard").disabled = !curation.changes.size;
    this.layOut();
  }

  onKey(event) {
    const { key, target } = event;
    if ((event.ctrlKey || event.metaKey) && key === "p") return event.preventDefault(), this.printSheet();
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (this.form.contains(target)) {
      if (key === "Enter" || key === "Escape") return event.preventDefault(), this.sheet.focus();
      if (needsKey(target, key)) return;
    }
    if (key === "/") return event.preventDefault(), this.form.elements.text.focus();
    if (!this.chosen) return;
    const { columns, rows } = this.measure();
    const steps = { ArrowRight: 1, ArrowDown: columns, PageDown: columns * rows, End: Infinity };
    const opposites = { ArrowLeft: "ArrowRight", ArrowUp: "ArrowDown", PageUp: "PageDown", Home: "End" };
    const step = steps[key] ?? -steps[opposites[key]];
    const action = this.actions(this.chosen).find((each) => each.key === key.toLowerCase() && !each.isOff);
    if (step) {
      const place = this.listed.indexOf(this.chosen) + step;
      this.choose(this.listed[Math.max(0, Math.min(this.listed.length - 1, place))]);
    } else if (action) {
      this.curate(action.act);
    } else if (key === "Enter" && !target.closest("a, button")) {
      this.writeAddress();
      location.href = unitHref(this.chosen);
    } else return;
    event.preventDefault();
    if (this.form.contains(target)) this.sheet.focus();
  }

  // All listed units, with what their tiles say.
  async printSheet() {
    const units = this.listed;
    const maps = await Promise.all(units.map((unit) => partOf(unit, "maps")));
    const figures = units.map((unit, index) => {
      const pictures = maps[index] ? [ratePicture, correlogramPicture].map((each) => canvasOf(each(maps[index]))) : ["no map"];
      const name = [element("b", {}, unit.name), ` of ${unit.session}`, unit.module ? `, module ${unit.module}` : ""];
      const lines = [name, [this.scoreLine(unit)], [element("mark", {}, this.stateWords(unit))]];
      return element("figure", {}, element("div", {}, ...pictures), ...lines.map((line) => element("p", {}, ...line)));
    });
    printOnly(`Gallery of ${plural(units.length, "unit")}`, element("div", { className: "printed-tiles" }, ...figures));
  }
}
