// Figures as people read them. Times are in the browser's zone.

export const number = (value, decimals = 0) =>
  value.toLocaleString("en", { maximumFractionDigits: decimals });

export const count = (many, noun, plural = `${noun}s`) =>
  `${number(many)} ${many === 1 ? noun : plural}`;

export const distance = (metres) =>
  metres > 0 && metres < 950
    ? `${number(metres)} m`
    : `${number(metres / 1000, metres < 100_000 ? 1 : 0)} km`;
export const percent = (value) => `${number(value)}%`;
export const percentRange = ([low, high]) => `${number(low)}–${percent(high)}`;
export const power = (kw) => `${number(kw, kw < 20 ? 1 : 0)} kW`;
export const coordinates = ({ lat, lon }) => `${number(lat, 5)}, ${number(lon, 5)}`;
export const nameOf = (thing) => thing.name || thing.station_id || thing.id;

export const plugs = (connectors) => connectors.join(" / ").toUpperCase().replaceAll("_", " ");

export const money = ({ amount, currency, estimated }) =>
  (estimated ? "≈\u00a0" : "") + amount.toLocaleString("en", { style: "currency", currency });

export function duration(seconds) {
  if (seconds < 59.5) return `${number(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const clock = (time) =>
  new Date(time).toLocaleTimeString("en", { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

export const dayAndClock = (time) =>
  `${new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${clock(time)}`;

export const words = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");

export const fastestKw = (station) => Math.max(...station.chargers.map((charger) => charger.kw));

export const chargePoints = (station) =>
  station.chargers.reduce((sum, pool) => sum + pool.count, 0);

export function equipment(station) {
  const points = chargePoints(station);
  const parts = [
    station.chargers.length &&
      `${count(points, "charge point")}, up to ${power(fastestKw(station))}`,
    station.swap && count(station.swap.batteries, "battery", "batteries"),
  ];
  return parts.filter(Boolean).join(" · ");
}
