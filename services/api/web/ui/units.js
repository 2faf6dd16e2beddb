// Numbers in readable units. The API has no units of its own, so the user says what the numbers mean.

// A scale lists units as [name, value in the model's unit], smallest first.
const NUMBER = [["", 1]];
const SECONDS = [
  ["ns", 1e-9],
  ["µs", 1e-6],
  ["ms", 1e-3],
  ["s", 1],
];
const TIME = [...SECONDS, ["min", 60], ["h", 3600]];
const BYTES = [
  ["B", 1],
  ["kB", 1e3],
  ["MB", 1e6],
  ["GB", 1e9],
  ["TB", 1e12],
];
const BIT_RATE = [
  ["bit/s", 0.125],
  ["kbit/s", 125],
  ["Mbit/s", 125e3],
  ["Gbit/s", 125e6],
  ["Tbit/s", 125e9],
];
const PER_SECOND = [["per s", 1]];

// `timeAxis` leaves out minutes and hours, in which round numbers of seconds are not round.
export const UNIT_SYSTEMS = {
  bytes: { label: "Bytes, seconds", size: BYTES, speed: BIT_RATE, time: TIME, timeAxis: SECONDS, rate: PER_SECOND },
  work: { label: "Seconds of work", size: SECONDS, speed: NUMBER, time: TIME, timeAxis: SECONDS, rate: PER_SECOND },
  plain: { label: "Plain numbers", size: NUMBER, speed: NUMBER, time: NUMBER, timeAxis: NUMBER, rate: NUMBER },
};

export const MISSING = "–";

export const rounded = (value, digits) => Number(value.toPrecision(digits));

export function number(value, digits = 3) {
  if (!Number.isFinite(value)) return MISSING;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return rounded(value, digits).toExponential().replace("e+", "e");
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

export const count = (value) => value.toLocaleString("en-US");

export const plural = (value, one, many = `${one}s`) => `${count(value)} ${value === 1 ? one : many}`;

/** A share that is not 1 never reads as 100%: for a load, that is the difference between slow and never. */
export function percent(share, digits = 3) {
  if (!Number.isFinite(share)) return MISSING;
  while (digits < 12 && Math.abs(share - 1) > 1e-12 && rounded(share, digits) === 1) digits += 1;
  return `${number(100 * share, digits)}%`;
}

/** The largest unit of `scale` in which `value` is at least 1. */
export function unitFor(value, scale) {
  if (!Number.isFinite(value) || value === 0) return scale.find(([, worth]) => worth === 1) ?? scale[0];
  return scale.findLast(([, worth]) => Math.abs(value) >= worth * 0.9995) ?? scale[0];
}

/** Such as "3.29 ms". */
export function measure(value, scale = NUMBER, digits = 3) {
  if (!Number.isFinite(value)) return MISSING;
  const [name, worth] = unitFor(value, scale);
  return number(value / worth, digits) + (name && `\u00a0${name}`);
}
