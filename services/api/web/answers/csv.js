// Rows as a CSV file that a spreadsheet opens safely, by the same rule as the API's own CSV.

import { h } from "../ui/dom.js";

// What a spreadsheet would run as a formula, or turn into a truth value, a number or a date.
const MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}";
const NOT_TEXT = new RegExp(
  String.raw`^(?:[\s\x00-\x1f=+\-@'"＝＋－＠]|(?:true|false)\s*$|(?=\D*\d)(?:[\d\s.,:/%$€£()+\-e]|[ap]m|${MONTH})+$)`,
  "i",
);

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${(NOT_TEXT.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

/** There is a column for each key that has a value in any row. Numbers are in the model's own units, unrounded. */
export function downloadCsv(name, rows) {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row).filter((key) => row[key] !== undefined)))];
  const lines = [columns, ...rows.map((row) => columns.map((column) => cell(row[column])))];
  // The byte order mark tells Excel that this is UTF-8.
  const file = new Blob(["\ufeff", lines.map((line) => `${line.join(",")}\r\n`).join("")], { type: "text/csv" });
  const link = h("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
