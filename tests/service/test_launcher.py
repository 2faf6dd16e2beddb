"""`dps serve` in awkward places: it works, or says one clear line."""

import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from dpsservice.cli.launcher import private_redis
from dpsservice.settings import Settings
from tests.live import DPS, Command, LiveService, environment, eventually, free_port, is_running, kill
from tests.models import M1
from tests.service.bodies import problem, quick


def refusal(*arguments, **settings):
    """The one line with which a command gives up."""
    done = subprocess.run(
        [DPS, *map(str, arguments)], env=environment(**settings), capture_output=True, text=True, timeout=100
    )
    assert done.returncode == 1
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("{")]
    return line


@pytest.mark.parametrize("command", ["serve", "api"])
def test_a_port_in_use(tmp_path, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal(command, "--port", taken.getsockname()[1], data_dir=tmp_path)


@pytest.mark.parametrize("command", ["serve", "api"])
def test_an_open_address_needs_keys(tmp_path, command):
    # An address reserved for documentation, so that nothing could listen even if the check were broken.
    assert "DPS_API_KEYS" in refusal(command, "--host", "192.0.2.1", "--port", 0, data_dir=tmp_path)


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_an_unwritable_data_folder(tmp_path, folder):
    (tmp_path / "file").touch()
    assert "Cannot write to the data folder" in refusal("serve", "--port", 0, "--data-dir", tmp_path / folder)


def test_a_second_service_on_the_same_folder(service):
    assert "Another `dps serve`" in refusal("serve", "--port", 0, "--data-dir", service.data_dir)
    assert service.client.run(quick())["kind"] == "analysis"


def test_bad_settings_are_named(tmp_path):
    assert "DPS_SYNC_BUDGET" in refusal("serve", sync_budget="ten", data_dir=tmp_path)
    assert "DPS_REDIS_URL" in refusal("worker")
    assert "hunter2" not in refusal("worker", redis_url=f"http://:hunter2@localhost:{free_port()}")


def test_a_damaged_store_is_reported(tmp_path):
    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir" / "appendonly.aof.manifest").write_text("nonsense\n")
    assert "Redis cannot start" in refusal("serve", "--port", 0, "--data-dir", tmp_path)


def test_a_long_odd_path_with_a_redis_left_over_and_then_a_killed_launcher(tmp_path):
    folder = tmp_path / ("a long name #1? " * 10) / "données"
    folder.mkdir(parents=True)
    socket_path = private_redis.socket_for(folder)
    arguments = [*private_redis.server_command(private_redis.find_server(), socket_path, Settings()), "--dir", folder]
    with Command(arguments, tmp_path / "leftover.log") as leftover:
        eventually(socket_path.exists)
        with LiveService(tmp_path, data_dir=folder, workers=1) as live:
            assert leftover.process.poll() is not None
            assert live.client.run(quick())["kind"] == "analysis"
            family = live.descendants()
            kill(psutil.Process(live.process.pid))
            try:
                eventually(lambda: not any(map(is_running, family)))
            finally:
                kill(*family)


def test_without_redis_the_synchronous_routes_still_work(tmp_path):
    live = LiveService(tmp_path)
    live.env["PATH"] = str(tmp_path)
    if Path(private_redis.find_server()).parent == Path(DPS).parent:
        pytest.skip("Redis is installed beside this Python, where it is always found")
    with live:
        assert "install" in live.log
        assert live.client.post("/v1/analyze", json={"model": M1, "outputs": {"pmf": True}}).status_code == 200
        assert "redis-server" in problem(live.client.post("/v1/jobs", json=quick()), 503, "store-unavailable")["detail"]
        problem(live.client.get("/readyz"), 503, "store-unavailable")
