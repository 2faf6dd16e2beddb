"""Reading request bodies within their limits, and decoding them.

Routes take bytes and validate them here, not through FastAPI, so that a large body can be validated in a
solver process while the event loop goes on.
"""

import json
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import IO, Any

from fastapi import Request
from pydantic_core import from_json
from starlette.concurrency import run_in_threadpool

from dpsengine.errors import InvalidInput

from .problems import TooLarge

# Up to this size, validating a body takes about a millisecond, and the event loop may do it.
SMALL_BYTES = 16_384
# The limit of Pydantic's parser.
NESTING = 200


async def _chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    declared, received = int(request.headers.get("content-length", 0)), 0
    if declared <= limit:
        async for chunk in request.stream():
            received += len(chunk)
            if received > limit:
                break
            yield chunk
    if max(declared, received) > limit:
        raise TooLarge(f"The body is larger than this route's limit of {limit:,} bytes. Send less at a time.")


async def read_body(request: Request, limit: int) -> bytes:
    """The whole body. One that declares too large a length is refused unread."""
    return b"".join([chunk async for chunk in _chunks(request, limit)])


@asynccontextmanager
async def spooled_body(request: Request, limit: int) -> AsyncIterator[IO[bytes]]:
    """The body in a file that has no name, so that not even a crash leaves it behind."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InvalidInput("Send the file's own bytes as the body, not a form. With curl: --data-binary @FILE.")
    with tempfile.TemporaryFile() as file:
        try:
            async for chunk in _chunks(request, limit):
                await run_in_threadpool(file.write, chunk)
            file.seek(0)
        except OSError as error:
            raise TooLarge(f"The service has no room on its disk for this file ({error.strerror}).") from error
        yield file


def decode(body: bytes) -> Any:
    """JSON in UTF-8, or as Windows tools save it. NaN passes here, so that validation can name its field."""
    try:
        encoding = json.detect_encoding(body)
        return from_json(body if encoding == "utf-8" else body.decode(encoding))
    except ValueError as error:
        if not body.strip():
            raise InvalidInput("The body is empty. Send a JSON object.") from None
        if "recursion" in str(error):
            raise InvalidInput(f"The body is nested more than {NESTING} levels deep. No request needs that.") from None
        raise InvalidInput(f"The body is not valid JSON: {error}.") from None
