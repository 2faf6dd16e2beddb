"""The tutorial's own commands lead from the log to a plan that its replay confirms."""

import re
import shlex
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_replay_confirms_the_plan_and_equal_weights_would_miss(dps):
    script = "".join(re.findall(r"```bash\n(.*?)```", TUTORIAL.read_text(), re.DOTALL))
    lines = script.replace("\\\n", "").replace("examples/", "").splitlines()
    results = [dps("", *shlex.split(line)[1:], "--json").json for line in lines if line.startswith("dps ")]
    [plan] = [result for result in results if result.get("kind") == "plan"]
    planned, equal = [result["classes"] for result in results if result.get("kind") == "replay"]
    assert plan["feasible"] and plan["capacity_saved_fraction"] > 0.1
    assert planned[0]["sojourn_time"]["quantiles"][0]["value"] <= 12
    assert planned[1]["sojourn_time"]["mean"] <= 200
    assert equal[0]["sojourn_time"]["quantiles"][0]["value"] > 12
