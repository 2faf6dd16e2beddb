"""Generated requests, valid and not, find no 500 and no answer that differs from the document."""

import subprocess
import sys

from tests.live import LiveService

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "unsupported_method",
]


def test_schemathesis(tmp_path):
    # Its own service, since it submits jobs that would keep the workers busy.
    with LiveService(tmp_path, sync_budget=1, job_time_limit=1, workers=1) as live:
        options = ["--checks", ",".join(CHECKS), "--phases", "examples,fuzzing", "--max-examples", "15", "--seed", "1"]
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{live.url}/openapi.json", *options]
        done = subprocess.run(
            [*command, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
        assert '"level": "error"' not in live.log
