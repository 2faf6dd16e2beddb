// JSON as text: reading it, laying it out, and finding where a pointer leads.

import { pointerStep } from "../ui/faults.js";

const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\],:]|[^\s{}[\],:"]+/g;

/** JSON.parse reads 1e999 as Infinity, which would be sent on as null. */
export const parse = (text) =>
  JSON.parse(text, (key, value) => {
    if (typeof value === "number" && !Number.isFinite(value))
      throw new SyntaxError(`the number for "${key}" is too large`);
    return value;
  });

/** Indented, with each list of numbers on one line. Strings hold no raw line break, so the pattern matches none. */
export const pretty = (value) =>
  JSON.stringify(value, null, 2).replace(/\[\n[-+\d.e,\s]+\]/g, (list) =>
    JSON.stringify(JSON.parse(list)).replaceAll(",", ", "),
  );

/** The span of the value at `pointer` in valid JSON, or of the start of the nearest value that would hold it. */
export function locate(text, pointer) {
  const path = [];
  let best = { start: 0, end: 0 };
  let expectsKey = false;
  for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
    if (token === "}" || token === "]") {
      path.pop();
      expectsKey = false;
    } else if (token === ",") {
      expectsKey = typeof path.at(-1) === "string";
      if (!expectsKey) path[path.length - 1] += 1;
    } else if (expectsKey) {
      path[path.length - 1] = pointerStep(JSON.parse(token));
      expectsKey = false;
    } else if (token !== ":") {
      if (`${pointer}/`.startsWith(["", ...path, ""].join("/"))) best = { start, end: start + token.length };
      expectsKey = token === "{";
      if (token === "{" || token === "[") path.push(expectsKey ? "" : 0);
    }
  }
  return best;
}
