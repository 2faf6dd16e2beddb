"""LINE (`line-solver`), the one Python peer with DPS, in a child process with caps on memory and time.

Its requirements clash with ours, so `make bench` installs it in an environment of its own.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dpsengine.model.schema import Model
from dpsengine.model.system import compile_model

HERE = Path(__file__).parent
PYTHON = HERE.parent / ".tools" / "line" / "bin" / "python"


@dataclass(frozen=True)
class PeerRun:
    """The time of LINE's solve alone, without its imports, and its mean queue lengths by class."""

    seconds: float
    queue_lengths: list[float]


def run_line(
    solver: str, model: dict[str, Any], timeout: float = 120, repeats: int = 1, **options: Any
) -> PeerRun | None:
    """Solve with `SolverMVA`, `SolverCTMC` (cutoff=…) or `SolverLDES` (samples=…, seed=…), keeping the best time.

    None if LINE is not installed, fails, or passes a cap.
    """
    if not PYTHON.exists():
        return None
    rates = compile_model(Model.model_validate(model)).single_rates.tolist()
    classes = [{**entry, "arrival_rate": rate} for entry, rate in zip(model["classes"], rates, strict=True)]
    job = json.dumps({"solver": solver, "classes": classes, "repeats": repeats, "options": options})
    # Without these LINE tries to download a Java back end.
    environment = {**os.environ, "LINE_CLI_DOWNLOAD": "0", "LINE_SOLVER_LANG": "python"}
    command = [PYTHON, "-P", HERE / "peer_child.py"]
    try:
        child = subprocess.run(command, input=job, env=environment, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return None
    if child.returncode:
        print(f"LINE's {solver} failed: {child.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
        return None
    return PeerRun(**json.loads(child.stdout.splitlines()[-1]))
