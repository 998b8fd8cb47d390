// Reads a table of customers, as a spreadsheet copies it or saves it as CSV.

const MAX_BYTES = 1_000_000;
const COLUMNS = {
  id: ["id", "name", "customer"],
  lat: ["lat", "latitude"],
  lon: ["lon", "lng", "long", "longitude"],
  place: ["place", "address", "town"],
  demand_kg: ["demand_kg", "demand", "kg", "weight", "weight_kg"],
  service_min: ["service_min", "minutes"],
  opens_at: ["opens_at", "opens"],
  closes_at: ["closes_at", "closes"],
};

export async function textOf(file) {
  if (file.size > MAX_BYTES) throw new Error("The file is over 1 MB.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  if (!marked && bytes.includes(0))
    throw new Error("This is not a text file. Save the sheet as CSV, or paste its cells.");
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Each customer has `lat` and `lon`, or else a `place`. A time alone is one on `day`. */
export function customersIn(text, day) {
  const rows = rowsOf(text).map((cells, at) => ({ cells, row: at + 1 }));
  const [header, ...body] = rows.filter(({ cells }) => cells.some(Boolean));
  if (!body.length) throw new Error("The table needs a header, and a row for each customer.");
  const columns = columnsOf(header.cells);
  return body.map(({ cells, row }) => {
    try {
      if (cells.slice(columns.length).some(Boolean))
        throw new Error("it has more cells than the header.");
      const given = columns.map((name, at) => [name, cells[at]]).filter(([, cell]) => cell);
      return { row, ...customer(Object.fromEntries(given), row, day) };
    } catch (error) {
      throw new Error(`Row ${row}: ${error.message}`);
    }
  });
}

function rowsOf(text) {
  const header = text.trimStart().split(/[\r\n]/, 1)[0];
  const separator = ["\t", ";"].find((each) => header.includes(each)) ?? ",";
  const cell = ` *"((?:[^"]|"")*)" *|([^${separator}\\r\\n]*)`;
  const cells = new RegExp(`(?:${cell})(${separator}|\\r\\n?|\\n|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, bare, end] of text.replace(/^\ufeff/, "").matchAll(cells)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).trim());
    if (end !== separator) rows.push([]);
  }
  return rows;
}

function columnsOf(titles) {
  const columns = titles.map((title) => {
    const word = title
      .toLowerCase()
      .match(/[a-z]+/g)
      ?.join("_");
    const column = Object.keys(COLUMNS).find((name) => COLUMNS[name].includes(word));
    // A column that is misspelt would otherwise lose its loads or its hours without a word.
    if (title && !column)
      throw new Error(`The column “${title}” is none of ${Object.keys(COLUMNS).join(", ")}.`);
    return column;
  });
  const twice = columns.find((column, at) => column && columns.indexOf(column) < at);
  if (twice) throw new Error(`Two columns give ${twice}. Keep one.`);
  return columns;
}

function customer(cells, row, day) {
  function number(name) {
    const text = cells[name] ?? "0";
    if (!/^[-+]?\d*[.,]?\d+$/.test(text)) throw new Error(`${name} “${text}” is not a number.`);
    if (name === "demand_kg" && /^[1-9]\d{0,2},\d{3}$/.test(text))
      throw new Error(`${name} “${text}” could mean two things. Write it without the comma.`);
    return Number(text.replace(",", "."));
  }
  function time(name) {
    if (!cells[name]) return null;
    const [, hours, minutes] = cells[name].match(/^([01]?\d|2[0-4]):([0-5]\d)(?::00)?$/) ?? [];
    const dated = /^\d{4}-\d\d-\d\d[T ]\d/.test(cells[name]) ? Date.parse(cells[name]) : NaN;
    const moment = hours ? new Date(day).setHours(hours, minutes, 0, 0) : dated;
    if (Number.isNaN(moment))
      throw new Error(`${name} “${cells[name]}” is not a time such as 14:30.`);
    return new Date(moment).toISOString();
  }
  const hasPoint = cells.lat && cells.lon;
  if (!hasPoint && !cells.place) throw new Error("it needs lat and lon, or a place.");
  return {
    id: cells.id ?? cells.place ?? `Row ${row}`,
    ...(hasPoint ? { lat: number("lat"), lon: number("lon") } : { place: cells.place }),
    demand_kg: number("demand_kg"),
    service_s: number("service_min") * 60,
    opens_at: time("opens_at"),
    closes_at: time("closes_at"),
  };
}
