import io
import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from dpsservice.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass
class Run:
    """`error` is the message that the command exited with."""

    out: str
    err: str
    error: str | None

    @property
    def json(self):
        assert self.error is None
        return json.loads(self.out)


@pytest.fixture
def dps(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a scratch copy of examples/."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, *more, stdin=b""):
        monkeypatch.setattr(sys, "argv", ["dps", *line.split(), *more])
        content = stdin if isinstance(stdin, bytes) else stdin.encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        with pytest.raises(SystemExit) as ending:
            main()
        return Run(*capsys.readouterr(), str(ending.value.code) if ending.value.code else None)

    return run
