"""How lists, ranges, axes and targets are spelled in flags."""

import math
import re
from collections.abc import Sequence
from typing import Any

from .failure import Failure

LONGEST_RANGE = 10_000
_RANGE = re.compile(r"([^:]+):([^:]+):(\d{1,9})(:log)?")
_TARGET = re.compile(
    r"(?P<class_name>.+?):(?P<metric>[a-z_]+)(?::p(?P<quantile>[\d.]+))?(?:@(?P<size>[^<>=\s]+))?"
    r"\s*(?P<relation><=|>=|[<>=])\s*(?P<limit>[^<>=:]+)",
    re.DOTALL,
)


def number(text: str, flag: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Failure(f"{flag}: {text[:80]!r} is not a number. Write one like 0.25 or 1.5e9.")
    return value


def words(texts: Sequence[str] | None) -> list[str] | None:
    """From a flag that may be repeated, and may list several words with commas."""
    return [word.strip() for text in texts for word in text.split(",")] if texts else None


def numbers(texts: Sequence[str] | None, flag: str) -> list[float] | None:
    """As `words`, where each is a number, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log."""
    return [value for word in words(texts) or [] for value in _range(word, flag)] or None


def _range(word: str, flag: str) -> list[float]:
    if re.fullmatch(r"0\d\d", word):
        raise Failure(f"{flag}: Commas separate values. Write numbers without thousands separators.")
    if ":" not in word:
        return [number(word, flag)]
    found = _RANGE.fullmatch(word)
    if not found or not 2 <= int(found[3]) <= LONGEST_RANGE:
        raise Failure(f"{flag}: Write a range as FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with a COUNT from 2 to "
                      f"{LONGEST_RANGE:,}.")  # fmt: skip
    first, last, count = number(found[1], flag), number(found[2], flag), int(found[3])
    if found[4] and min(first, last) <= 0:
        raise Failure(f"{flag}: Both ends of a log range must be above 0.")
    shares = [step / (count - 1) for step in range(count)]
    values = [first ** (1 - s) * last**s if found[4] else first * (1 - s) + last * s for s in shares]
    return [float(f"{value:.14g}") for value in values]  # 0.3, not 0.30000000000000004


def named_numbers(texts: Sequence[str] | None, flag: str) -> dict[str, float] | None:
    """From CLASS=NUMBER. The name may hold any character."""
    pairs = [text.rpartition("=") for text in texts or []]
    if not all(name for name, _, _ in pairs):
        raise Failure(f"{flag}: Write CLASS=NUMBER, as in {flag} search=4.")
    return {name: number(value, flag) for name, _, value in pairs} or None


def axis(text: str) -> dict[str, Any]:
    """From PARAMETER=VALUES or PARAMETER:CLASS=VALUES."""
    subject, _, values = text.rpartition("=")
    if not subject:
        raise Failure("--axis: Write PARAMETER=VALUES or PARAMETER:CLASS=VALUES, as in load=0.1:0.9:9.")
    parameter, _, name = subject.partition(":")
    listed = words([values]) if parameter == "discipline" else numbers([values], "--axis")
    return {"parameter": parameter, "class_name": name or None, "values": listed}


def target(text: str) -> dict[str, Any]:
    """From CLASS:METRIC[:pPERCENT][@SIZE]=LIMIT. In place of = it takes <= or >=."""
    found = _TARGET.fullmatch(text)
    if not found:
        raise Failure(f"--target: Cannot read {text[:80]!r}. Write CLASS:METRIC[:pPERCENT][@SIZE]=LIMIT, as in "
                      "search:sojourn_time:p99=0.05.")  # fmt: skip
    least = ">" in found["relation"] or (found["relation"] == "=" and found["metric"] == "flow_throughput")
    return {
        "class_name": found["class_name"],
        "metric": found["metric"],
        "quantile": found["quantile"] and float(f"{number(found['quantile'], '--target') / 100:.14g}"),
        "size": found["size"] and number(found["size"], "--target"),
        "min" if least else "max": number(found["limit"], "--target"),
    }
