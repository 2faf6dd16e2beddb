"""The web page and its files. They need no API key."""

import os
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

WEB = Path(__file__).parent / "web"


class _Revalidated(StaticFiles):
    """Browsers ask each time whether a file has changed, so that an upgrade never mixes old and new modules."""

    def file_response(
        self, full_path: str | os.PathLike[str], stat_result: os.stat_result, scope: Scope, status_code: int = 200
    ) -> Response:
        response = super().file_response(full_path, stat_result, scope, status_code)
        response.headers["Cache-Control"] = "no-cache"
        response.headers["X-Frame-Options"] = "DENY"
        return response


def _plotly_data() -> Path:
    """Found without importing plotly, which is slow."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data"


def serve_page(app: FastAPI) -> None:
    """The page at `/`, its folder at `/static/`, and plotly.js from the `plotly` package."""
    ours, plotly = _Revalidated(directory=WEB, check_dir=False), _Revalidated(directory=_plotly_data())

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page(request: Request) -> Response:
        return await ours.get_response("index.html", request.scope)

    @app.api_route("/static/plotly.min.js", methods=["GET", "HEAD"], include_in_schema=False)
    async def plotly_js(request: Request) -> Response:
        return await plotly.get_response("plotly.min.js", request.scope)

    app.mount("/static", ours, name="static")
