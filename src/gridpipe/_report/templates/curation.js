// The lab's decisions about single cells. They stay in the browser until the table of units holds them.

const DECIDED = ["include", "move_to_cm", "move_to_deg"];
const COLUMN_ORDER = ["session", "unit", "include", "module", "move_to_cm", "move_to_deg"];
const NUMBER_COLUMNS = ["move_to_cm", "move_to_deg", "depth_um", "peak_threshold"];
const UNDECIDED = ["", "", ""];
const same = (first, second) => first.every((value, index) => value === second[index]);

// An apostrophe keeps a spreadsheet from running a name as a formula. lab_tables.py takes it off again.
function tableCell(column, value) {
  const text = !NUMBER_COLUMNS.includes(column) && /^'*[-=+@#]/.test(value) ? `'${value}` : value;
  return /["\t\r\n,;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// A decision is the values of DECIDED, as text. A change holds it as `now`, and the table's as `was`.
// It also lists in `sent` the unit's decisions that were downloaded, as any of them may reach the table later.
// A discarded change keeps that list, and its `now` is null.
class Curation {
  constructor(project, table) {
    this.project = project;
    // Reports on one disk share their storage, so the key is the report's place.
    this.storageKey = `gridpipe curation ${location.pathname}`;
    this.stored = new Map();
    this.isKept = true;
    this.following = Promise.resolve();
    this.adopt(table);
    for (const unit of project.units) unit.decided = this.inTable(nameKey(unit.session, unit.name));
  }

  get isOutdated() {
    return this.table.build !== this.project.build;
  }

  // Only a table that has just come from the disk may end a change. It does so once the unit's row has
  // moved on, by taking the change in or by hand. A row that took in an earlier download has not caught up yet.
  adopt(table) {
    this.table = table;
    this.rows = new Map(table.rows.map((row) => [nameKey(row.session, row.unit), row]));
    this.update((stored) => {
      for (const [key, { was, now, sent = [] }] of stored) {
        const row = this.inTable(key);
        const hasArrived = now && same(row, now) && same(now, sent.at(-1) ?? now);
        const isBehind = now && [now, ...sent].some((each) => same(each, row));
        if (hasArrived || !(isBehind || same(row, was))) stored.delete(key);
        else stored.set(key, { was: row, now, sent });
      }
    });
  }

  // The report may have been rebuilt while this page was open.
  follow() {
    const look = async () => {
      const table = await loadAnew("table");
      if (table.build !== this.table.build) this.adopt(table);
    };
    return (this.following = this.following.then(look, look));
  }

  inTable(key) {
    return DECIDED.map((column) => this.rows.get(key)?.[column] ?? "");
  }

  read() {
    try {
      if (this.isKept) this.stored = new Map(JSON.parse(localStorage.getItem(this.storageKey) ?? "[]"));
    } catch {
      this.isKept = false;
    }
    this.sift();
  }

  // A unit that this report lacks, as when its session failed, keeps its change for a later report.
  sift() {
    const holds = ([key, { was, now }]) =>
      this.project.byName.has(key) && same(was, this.inTable(key)) && now && !same(was, now);
    this.changes = new Map([...this.stored].filter(holds));
  }

  // Another tab may have decided since, so every edit starts from what is stored now.
  update(edit) {
    this.read();
    edit(this.stored);
    this.sift();
    try {
      if (this.stored.size) localStorage.setItem(this.storageKey, JSON.stringify([...this.stored]));
      else localStorage.removeItem(this.storageKey);
    } catch {
      this.isKept = false;
    }
  }

  isChanged(unit) {
    return this.changes.has(nameKey(unit.session, unit.name));
  }

  decisionOf(unit) {
    const key = nameKey(unit.session, unit.name);
    return this.changes.get(key)?.now ?? this.inTable(key);
  }

  // It is stored at once, and again if the table on the disk turns out to be a newer one.
  async decide(unit, now) {
    const key = nameKey(unit.session, unit.name);
    const { table } = this;
    const put = (stored) => {
      const was = this.inTable(key);
      const sent = stored.get(key)?.sent ?? [];
      if (same(now, was) && !sent.length) stored.delete(key);
      else stored.set(key, { was, now, sent });
    };
    this.update(put);
    await this.follow();
    if (table !== this.table) this.update(put);
  }

  exclude(unit) {
    return this.decide(unit, ["false", "", ""]);
  }

  // A cell that is in its module anyway needs no new row.
  keep(unit) {
    return this.decide(unit, unit.decided);
  }

  include(unit) {
    return unit.module ? this.keep(unit) : this.decide(unit, ["true", "", ""]);
  }

  // A module is named by its scale and orientation, as its number can change with the curation itself.
  move(unit, module) {
    if (module.module === unit.module) return this.keep(unit);
    const [include] = this.inTable(nameKey(unit.session, unit.name));
    const [scale, orientation] = [module.scale_cm, module.orientation_deg].map((each) => String(+each.toFixed(1)));
    return this.decide(unit, [include === "true" ? include : "", scale, orientation]);
  }

  discard() {
    const keys = [...this.changes.keys()];
    this.update((stored) => {
      for (const [key, change] of stored) if (keys.includes(key)) change.now = null;
    });
  }

  // The module that the unit is moved to, if any.
  targetOf(unit) {
    const [, scale, orientation] = this.decisionOf(unit);
    const distance = (module) => {
      const turn = orientation ? ((module.orientation_deg - orientation + 390) % 60) - 30 : 0;
      return Math.hypot(Math.log(module.scale_cm / scale), (turn * Math.PI) / 180);
    };
    const near = scale ? unit.group.modules.filter((module) => distance(module) <= 0.1) : [];
    return near.sort((first, second) => distance(first) - distance(second))[0];
  }

  // "excluded", "moved", "included" or "".
  stateOf(unit) {
    const [include, scale] = this.decisionOf(unit);
    if (include === "false") return "excluded";
    return scale ? "moved" : include && "included";
  }

  // The table in use with the changes, as tab-separated text.
  merged() {
    this.read();
    const rows = new Map(this.rows);
    for (const [key, { now }] of this.changes) {
      const [session, unit] = JSON.parse(key);
      const decided = Object.fromEntries(DECIDED.map((column, index) => [column, now[index]]));
      rows.set(key, { ...rows.get(key), session, unit, ...decided });
    }
    const used = [...rows.values()].flatMap((row) => Object.keys(row).filter((column) => row[column]));
    const columns = [...new Set([...COLUMN_ORDER.filter((each, index) => index < 3 || used.includes(each)), ...used])];
    const lines = [...rows.values()].map((row) => columns.map((column) => tableCell(column, row[column] ?? "")));
    // The byte-order mark tells a spreadsheet that this is UTF-8.
    return `\ufeff${[columns, ...lines].map((cells) => `${cells.join("\t")}\n`).join("")}`;
  }

  // Returns what to do next.
  async save() {
    await this.follow();
    this.update((stored) => {
      for (const [key, { was, now, sent = [] }] of stored) {
        if (now && this.project.byName.has(key)) stored.set(key, { was, now, sent: [...sent, now] });
      }
    });
    const { file } = this.table;
    const path = file ? file.replace(/(\.[^./\\]*)?$/, ".tsv") : "config/units.tsv";
    download(path.split(/[/\\]/).at(-1), "text/tab-separated-values", this.merged());
    const setting = path === file ? "" : ` set "units: ${path}" in config/config.yaml,`;
    return `Put the file in the project as ${path},${setting} and run gridpipe again.`;
  }
}
