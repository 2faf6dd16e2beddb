"""Answers while you wait."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from dpsengine.errors import TooExpensive
from dpsengine.fluid.schema import FluidResult
from dpsengine.model.requests import AnalysisRequest
from dpsengine.model.results import AnalysisResult
from dpsengine.model.validation import validate
from dpsengine.planning.schema import PlanResult, SweepResult

from .. import tasks
from ..access import owner_of
from ..bodies import SMALL_BYTES, decode, read_body
from ..cheap import answer_now, is_cheap
from ..negotiation import CSV, JSON, wants_csv
from ..openapi import TEXT, json_body, refusals
from ..problems import NeedsAJob
from ..service import service_of

router = APIRouter(prefix="/v1", tags=["solve"], responses=refusals(401, 403, 413, 422, 503))


@router.post("/analyze", response_model=AnalysisResult, openapi_extra=json_body("AnalysisRequest"))
async def analyze(request: Request) -> Response:
    """Queue lengths and delays in the long run, exactly or by an approximation."""
    body = await _body_of(request)
    if len(body) <= SMALL_BYTES and is_cheap(analysis := validate(AnalysisRequest, decode(body))):
        return Response(answer_now(analysis), media_type=JSON)
    return await _solve(request, "analysis", body)


@router.post("/fluid", response_model=FluidResult, openapi_extra=json_body("FluidRequest"))
async def solve_fluid(request: Request) -> Response:
    """How a large backlog drains or grows over time, at any load."""
    return await _solve(request, "fluid", await _body_of(request))


@router.post(
    "/sweep",
    response_model=SweepResult,
    openapi_extra=json_body("SweepRequest"),
    responses={200: {"content": {CSV: TEXT}}},
)
async def sweep(request: Request) -> Response:
    """Results over a grid of one or two parameters. Send `Accept: text/csv` for a table."""
    return await _solve(request, "sweep", await _body_of(request), as_csv=wants_csv(request))


@router.post("/plan", response_model=PlanResult, openapi_extra=json_body("PlanRequest"))
async def plan(request: Request) -> Response:
    """The least capacity, the highest load or the best weights that meet your targets."""
    return await _solve(request, "plan", await _body_of(request))


async def _body_of(request: Request) -> bytes:
    return await read_body(request, service_of(request).settings.max_body_size)


async def _solve(request: Request, kind: str, body: bytes, as_csv: bool = False) -> Response:
    service = service_of(request)
    budget = service.settings.sync_budget
    try:
        answer = await service.solvers.run(request, budget, tasks.solve, owner_of(request), kind, body, as_csv)
    except TooExpensive as error:
        fields = await run_in_threadpool(decode, body)
        if not isinstance(fields, dict):
            raise
        raise NeedsAJob(f"{error} Post this problem's `job` to /v1/jobs.", {"kind": kind, **fields}) from None
    return Response(answer, media_type=CSV if as_csv else JSON)
