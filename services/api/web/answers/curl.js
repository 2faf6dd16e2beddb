// A request as a command for a POSIX shell.

import { addressOf } from "../api/client.js";
import { apiKey } from "../api/key.js";

// Linux takes 128 KiB in one argument, and a character is at most 3 bytes.
const LONGEST_ARGUMENT = 40_000;

const quoted = (text) => `'${text.replaceAll("'", String.raw`'\''`)}'`;

const escaped = (character) =>
  character
    .split("")
    .map((half) => `\\u${half.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .join("");

export function curlCommand({ path, body }) {
  // Invisible characters could act on the terminal that this is pasted into.
  const json = JSON.stringify(body).replace(/[\p{C}\u2028\u2029]/gu, escaped);
  return [
    `curl -sS ${quoted(addressOf(path))}`,
    "-H 'Content-Type: application/json'",
    apiKey() && '-H "Authorization: Bearer $DPS_API_KEY"',
    json.length <= LONGEST_ARGUMENT ? `-d ${quoted(json)}` : `--data-binary @- <<'END'\n${json}\nEND`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}
