"""Formats with one record on each line: web logs, nfdump's text output and JSON lines."""

import json
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from ..model.base import quoted
from .ledger import Ledger, fail
from .source import BLANK, COMMENT, Head, Rows, Source

Getter = Callable[[Any], str]


class LineFormat(Source):
    """`parse` gives a line's record or None, and one getter for each column takes a cell from a record."""

    #: Completes the sentence "this line is not …".
    expected: str
    #: Lines that belong to the format and are not records.
    notes: re.Pattern[str] | None = None

    def __init__(self, head: Head, ledger: Ledger) -> None:
        self._head, self._ledger = head, ledger
        self._records = [(number, record) for number, text in head.lines if (record := self._record(text))]

    @abstractmethod
    def parse(self, text: str) -> Any: ...

    @abstractmethod
    def columns(self, records: list[Any]) -> dict[str, Getter]: ...

    def _record(self, text: str) -> Any:
        return None if text.startswith("#") else self.parse(text)

    def recognise(self) -> bool:
        """Whether the file is in this format. If so, get ready to read it."""
        candidates = [text for _, text in self._head.lines if re.search(r"\d", text) and not self._is_note(text)]
        if not self._records or len(self._records) < len(candidates) / 3:
            return False
        records = [record for _, record in self._records]
        columns = self.columns(records)
        self.names, self._getters = list(columns), list(columns.values())
        self.sample = [[get(record) for get in self._getters] for record in records]
        # A line above the first record that has a clock time or a quote is a damaged record, not a title.
        above = [line for line in self._head.lines if line[0] < self._records[0][0]]
        damaged = (number for number, text in above if re.search(r'\d:\d\d:\d\d|"', text) or self._is_note(text))
        self.first_line = next(damaged, self._records[0][0])
        self._ledger.ignore_titles([line for line in above if line[0] < self.first_line])
        return True

    def _is_note(self, text: str) -> bool:
        return bool(COMMENT.match(text) or (self.notes and self.notes.match(text)))

    def rows(self, columns: Sequence[int]) -> Iterator[Rows]:
        for block in self._head.blocks(self.first_line, self._ledger):
            numbers: Sequence[int] = range(block.first, block.first + len(block.lines))
            records = list(map(self._record, block.lines))
            if None in records:
                for number, text, record in zip(numbers, block.lines, records, strict=True):
                    if record is None:
                        self._account_for(number, text)
                numbers = [number for number, record in zip(numbers, records, strict=True) if record is not None]
                records = [record for record in records if record is not None]
            yield Rows(numbers, [list(map(self._getters[column], records)) for column in columns])

    def _account_for(self, number: int, text: str) -> None:
        if text.startswith("#") and self.parse(text.lstrip("# ")):
            self._ledger.skip("commented_rows_skipped", number, f"{quoted(text)}.")
        elif self._is_note(text):
            self._ledger.ignored += 1
        elif not BLANK.match(text):
            self._ledger.reject(number, f"{quoted(text)} is not {self.expected}.")


class WebLog(LineFormat):
    """Common and Combined Log Format, with any fields before the time and after the size."""

    expected = 'a log line like: host - - [31/Jan/2024:17:05:00 +0000] "GET / HTTP/1.1" 200 512'
    _line = re.compile(
        r'(?>(?P<client>.*?)\[(?P<time>\d{1,4}[-/][^\[\]]{8,48})\])[^"]*+"(?P<request>[^"]*+|.*?)"'
        r"\s++(?P<status>\d{3}|-)\s++(?P<size>\S++)(?P<rest>.*)"
    )

    def parse(self, text: str) -> re.Match[str] | None:
        return self._line.match(text)

    def columns(self, records: list[re.Match[str]]) -> dict[str, Getter]:
        self.format = "combined_log" if any(_quoted_field(record, 1) for record in records) else "common_log"
        return {
            "host": lambda record: (record["client"].split()[-3:] or [""])[0],
            "user": lambda record: (record["client"].split() or [""])[-1],
            "time": itemgetter("time"),
            "method": lambda record: record["request"].partition(" ")[0],
            "path": _path,
            "directory": _directory,
            "extension": _extension,
            "status": itemgetter("status"),
            # A response with no body is logged as a dash.
            "size": lambda record: "0" if record["size"] == "-" else record["size"],
            "referer": lambda record: _quoted_field(record, 0),
            "user_agent": lambda record: _quoted_field(record, 1),
        }


def _path(record: re.Match[str]) -> str:
    target = record["request"].partition(" ")[2].partition(" HTTP/")[0].partition("?")[0]
    return target if target.startswith("/") or "://" not in target else "/" + "".join(target.split("/", 3)[3:])


def _directory(record: re.Match[str]) -> str:
    parts = _path(record).split("/", 2)
    return "/" + parts[1] if len(parts) == 3 else "/"


def _extension(record: re.Match[str]) -> str:
    _, dot, extension = _path(record).rpartition("/")[2].rpartition(".")
    return extension.lower() if dot else ""


def _quoted_field(record: re.Match[str], position: int) -> str:
    fields = record["rest"].replace('\\"', "'").split('"')[1::2]
    return fields[position] if position < len(fields) else ""


class NfdumpText(LineFormat):
    """What nfdump prints without `-o csv`: the line, long and extended formats."""

    format = "nfdump_text"
    expected = "a flow as nfdump prints it"
    notes = re.compile(r"Date (first seen|flow start)|Summary:|Time window:|Total (flows|records)|Sys:|No match")
    _flow = re.compile(r"\s*(\d{4}-\d\d-\d\d \S+)\s++(?:\S++\s++)+?(\S++)\s++(\S++)\s++<?->\s++(\S++)\s(.*)")
    _scaled = re.compile(r" (?=[KMGT]\b)")

    def __init__(self, head: Head, ledger: Ledger) -> None:
        header = next((text for _, text in head.lines if text.startswith("Date f")), "")
        titles = re.sub(r"\b(In|Out) ", r"\1", header).split()
        sizes = [k for k, title in enumerate(titles) if title in ("Bytes", "InByte")]
        # Counted from the right, where no cell has blanks inside.
        self._size = sizes[0] - len(titles) if sizes else None
        super().__init__(head, ledger)

    def parse(self, text: str) -> tuple[str, ...] | None:
        match = self._flow.match(text) if self._size else None
        if match is None or self._size is None:
            return None
        counts = self._scaled.sub("", match[5]).split()
        return (*match.groups()[:4], counts[self._size]) if len(counts) > -self._size else None

    def columns(self, records: list[tuple[str, ...]]) -> dict[str, Getter]:
        return {
            "ts": itemgetter(0),
            "pr": itemgetter(1),
            "sa": lambda record: _address(record[2])[0],
            "sp": lambda record: _address(record[2])[1],
            "da": lambda record: _address(record[3])[0],
            "dp": lambda record: _address(record[3])[1],
            "ibyt": itemgetter(4),
        }


def _address(text: str) -> tuple[str, str]:
    """An address and its port, which follows a colon in IPv4 and a point in IPv6."""
    address, _, port = text.rpartition(":" if text.count(":") == 1 else ".")
    return address, port


class JsonLines(LineFormat):
    """One JSON object on each line. A nested field is named like `request.size`."""

    format = "json_lines"
    expected = "one whole JSON object"
    notes = re.compile(r"\s*[\[\]]\s*$")
    # Numbers stay text, so that epoch times keep their digits.
    _decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

    def parse(self, text: str) -> dict[str, Any] | None:
        text = text.strip().removesuffix(",")
        try:
            record, end = self._decoder.raw_decode(text)
        except (ValueError, RecursionError):
            return None
        return record if isinstance(record, dict) and end == len(text) else None

    def columns(self, records: list[dict[str, Any]]) -> dict[str, Getter]:
        paths = list(dict.fromkeys(path for record in records for path in _leaves(record, ())))[:500]
        return {".".join(path): _json_getter(path) for path in paths}


def _leaves(record: dict[str, Any], above: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for name, value in record.items():
        if isinstance(value, dict) and len(above) < 4:
            yield from _leaves(value, (*above, name))
        else:
            yield (*above, name)


def _json_getter(path: tuple[str, ...]) -> Getter:
    def get(value: Any) -> str:
        for name in path:
            value = value.get(name) if isinstance(value, dict) else None
        return str(value) if isinstance(value, (str, bool)) else ""

    return get


def recognise_log(head: Head, ledger: Ledger) -> Source | None:
    """The file as one of these formats, or None if it should be a table."""
    for kind in (JsonLines, WebLog, NfdumpText):
        source = kind(head, ledger)
        if source.recognise():
            return source
    number, text = head.lines[0]
    if re.match(r'\s*(\[\s*)?(\{\s*("|$)|\[$)|\[[^\]]*,.*,', text):
        fail(number, "this is a JSON document. Send CSV, or JSON with one whole object on each line.")
    return None
