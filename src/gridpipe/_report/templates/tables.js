// Tables that sort and filter. Both use a number's full value, and not its rounded text.

const FLAGS = { yes: true, true: true, no: false, false: false };
const RELATIONS = {
  "=": (order) => order === 0,
  "==": (order) => order === 0,
  "!=": (order) => order !== 0,
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

function cellValue(cell, kind) {
  if (cell.textContent === MISSING && kind !== "text") return undefined;
  if (kind === "number") return Number(cell.dataset.value ?? cell.textContent);
  return kind === "flag" ? FLAGS[cell.textContent] : cell.textContent.toLowerCase();
}

// Quotes hold a name with spaces together.
function wordsOf(query) {
  const tight = query.replaceAll("≥", ">=").replaceAll("≤", "<=").replace(/(\w)\s*([!=<>]+)\s*/g, "$1$2");
  return (tight.match(/(?:"[^"]*"|\S)+/g) ?? []).map((word) => word.replace(/"([^"]*)"/g, "$1"));
}

// A test of a row for one word of the filter. It throws a RangeError if it cannot tell what is meant.
function rowTest(word, columns) {
  const [, name, sign, given] = word.match(/^(\w+)(!=|[<>=]=?|=)(.*)$/) ?? [];
  if (!name) return ({ text }) => text.includes(word);
  const named = columns.filter(({ key, short }) => key === name || short === name);
  const column = named.find(({ key }) => key === name) ?? named[0];
  if (!column || (named.length > 1 && column.key !== name)) {
    throw new RangeError(`the columns here are ${columns.map(({ key }) => key).join(", ")}`);
  }
  const { kind, place } = column;
  const wanted = { number: given ? Number(given) : NaN, flag: FLAGS[given], text: given }[kind];
  if (Number.isNaN(wanted)) throw new RangeError(`${name} needs a number, such as 0.5`);
  if (wanted === undefined) throw new RangeError(`${name} is yes or no`);
  if (kind !== "number" && /[<>]/.test(sign)) throw new RangeError(`${name} takes = or != only`);
  const order = (value) => (kind === "number" ? value - wanted : Number(value !== wanted));
  return ({ values }) => (values[place] === undefined ? sign === "!=" : RELATIONS[sign](order(values[place])));
}

function makeSortable(box) {
  const headers = [...box.querySelectorAll("th")];
  const columns = headers.map((th, place) => ({ ...th.dataset, place, short: th.textContent.match(/\w+/)[0] }));
  const body = box.querySelector("tbody");
  const rows = [...body.rows].map((row) => ({
    row,
    text: [...row.cells].map((cell) => cell.textContent.toLowerCase()).join("\n"),
    values: [...row.cells].map((cell, place) => cellValue(cell, columns[place].kind)),
  }));
  const search = box.querySelector("[type=search]");
  const gridOnly = box.querySelector("[type=checkbox]") ?? {};
  const output = box.querySelector("output");

  const filter = () => {
    const tests = [];
    const problems = [];
    for (const word of [...wordsOf(search.value.toLowerCase()), ...(gridOnly.checked ? ["is_grid=yes"] : [])]) {
      try {
        tests.push(rowTest(word, columns));
      } catch (error) {
        // A unit's name may look like a comparison.
        if (rows.some(({ text }) => text.split("\n").includes(word))) tests.push(({ text }) => text.includes(word));
        else problems.push(`"${word}" is not understood: ${error.message}.`);
      }
    }
    for (const each of rows) each.row.hidden = !tests.every((test) => test(each));
    output.value = problems[0] ?? `${rows.filter(({ row }) => !row.hidden).length} of ${rows.length}`;
    search.ariaInvalid = problems.length > 0;
  };

  const sort = (header, place) => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((first, second) => {
      const [a, b] = [first.values[place], second.values[place]];
      if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
    body.append(...rows.map(({ row }) => row));
  };

  headers.forEach((header, place) => header.querySelector("button").addEventListener("click", () => sort(header, place)));
  // The page's history holds the filter, so that Back and a reload bring it back, applied.
  box.addEventListener("input", () => {
    filter();
    history.replaceState({ ...history.state, [box.id]: [search.value, gridOnly.checked] }, "");
  });
  [search.value, gridOnly.checked] = history.state?.[box.id] ?? ["", false];
  filter();
}
