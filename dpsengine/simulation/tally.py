"""What blocks of a run count. Tallies merge by addition, and travel as compressed bytes."""

import json
import zlib

import numpy as np

from .records import CELL, Records

#: Arrays of floats with a fixed shape, or sorted lists of the occupied `CELL`s of a histogram.
Tally = dict[str, Records]
HEADER_BYTES = 4
COLUMNS = CELL.itemsize // 8


def encode(tally: Tally) -> bytes:
    """The bytes of a tally. Cells go column by column, which compresses better."""
    header = json.dumps({name: [array.dtype == CELL, array.shape] for name, array in tally.items()}).encode()
    arrays = (a.view("f8").reshape(-1, COLUMNS).T if a.dtype == CELL else a for a in tally.values())
    body = b"".join(array.tobytes() for array in arrays)
    return zlib.compress(len(header).to_bytes(HEADER_BYTES) + header + body, 1)


def decode(data: bytes) -> Tally:
    """The tally that `encode` was given."""
    raw = zlib.decompress(data)
    offset = HEADER_BYTES + int.from_bytes(raw[:HEADER_BYTES])
    tally: Tally = {}
    for name, (is_cells, shape) in json.loads(raw[HEADER_BYTES:offset]).items():
        flat = np.frombuffer(raw, "f8", int(np.prod(shape)) * (COLUMNS if is_cells else 1), offset)
        offset += flat.nbytes
        tally[name] = flat.reshape(COLUMNS, -1).T.flatten().view(CELL) if is_cells else flat.reshape(shape).copy()
    return tally


def merge(first: Tally, second: Tally) -> Tally:
    """The sum of two tallies."""
    merged = {**first, **second}
    for name in first.keys() & second.keys():
        one, other = first[name], second[name]
        merged[name] = _merge_cells(one, other) if one.dtype == CELL else np.asarray(one + other)
    return merged


def _merge_cells(first: Records, second: Records) -> Records:
    keys = np.concatenate([first["key"], second["key"]])
    if not len(keys):
        return first
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    merged = np.empty(len(starts), CELL)
    merged["key"] = keys[order[starts]]
    for name in ("mass", "square", "cross"):
        merged[name] = np.add.reduceat(np.concatenate([first[name], second[name]])[order], starts)
    return merged


def scalars(**values: float) -> Tally:
    """A tally of single numbers."""
    return {name: np.array(value, float) for name, value in values.items()}
