"""A real `dps serve` for tests and benchmarks."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import redis

from dpsservice.cli.launcher.child import end_with_parent
from dpsservice.cli.launcher.private_redis import find_server

DPS = str(Path(sys.executable).with_name("dps"))
# The first start on a machine compiles the kernels.
START_SECONDS = 280


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=60, what=None):
    """The first true value of `condition()`. A service that cannot be reached counts as false."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.TransportError, redis.ConnectionError, psutil.NoSuchProcess):
            if value := condition():
                return value
        assert time.monotonic() < deadline, f"waited {seconds} s for {what or condition}"
        time.sleep(0.05)


def environment(**settings):
    """This process's environment without its DPS_ variables, and with `settings`, such as `lease_time=2`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("DPS_")}
    return inherited | {f"DPS_{name.upper()}": str(value) for name, value in settings.items()}


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill(*processes):
    """`kill -9`, and wait until they are dead."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not any(map(is_running, processes)))


class Command:
    """A long-running command, with its output in `log_path`. Use it as a context manager."""

    def __init__(self, arguments, log_path, env=None):
        self.arguments, self.log_path, self.env = [str(word) for word in arguments], Path(log_path), env
        self.process = None

    def start(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.arguments,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=end_with_parent,
            )
        return self

    def stop(self, number=signal.SIGTERM):
        """Signal it and wait. Returns its exit status, and the descendants that it left, which are then killed."""
        family = self.descendants()
        self.process.send_signal(number)
        try:
            status = self.process.wait(60)
            with suppress(AssertionError):
                eventually(lambda: not any(map(is_running, family)), 15)
            return status, [process for process in family if is_running(process)]
        finally:
            self.process.kill()
            kill(*family)

    def descendants(self):
        if self.process.poll() is not None:
            return []
        return [child for child in psutil.Process(self.process.pid).children(recursive=True) if is_running(child)]

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Client(httpx.Client):
    """An HTTP client with the steps that tests of jobs share."""

    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=120, trust_env=False)

    def submit(self, body, path="/v1/jobs", **headers):
        """The accepted job or group."""
        reply = self.post(path, json=body, headers=headers)
        assert reply.status_code == 202, reply.text
        return reply.json()

    def submit_group(self, jobs):
        return self.submit({"jobs": jobs}, "/v1/job-groups")

    def read(self, record, **headers):
        """A job or group as it is now, or {} while the store is down."""
        path = "job-groups" if record["id"].startswith("group") else "jobs"
        reply = self.get(f"/v1/{path}/{record['id']}", headers=headers)
        return {} if reply.status_code == 503 else reply.raise_for_status().json()

    def until(self, record, *statuses, seconds=120):
        """The job or group, once it has one of these statuses or any final one."""
        wanted = {*statuses, "succeeded", "failed", "cancelled"}
        return eventually(lambda: (now := self.read(record)).get("status") in wanted and now, seconds, record["id"])

    def result(self, job):
        """Wait for a job to succeed, and fetch its result."""
        finished = self.until(job)
        assert finished["status"] == "succeeded", finished
        return self.get(f"/v1/jobs/{job['id']}/result").raise_for_status().json()

    def run(self, body):
        return self.result(self.submit(body))

    def metric(self, name):
        """The sum of the series whose name and labels start like this."""
        lines = self.get("/metrics").text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))


class LiveService(Command):
    """`dps serve` on a free port, ready once started. Keywords are settings: `LiveService(folder, api_keys="k")`."""

    def __init__(self, folder, data_dir=None, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.data_dir = Path(data_dir or Path(folder) / "data")
        self.client = Client(self.url, key=str(settings.get("api_keys", "")).split(",")[0])
        arguments = [DPS, "serve", "--port", self.port, "--data-dir", self.data_dir]
        super().__init__(arguments, Path(folder) / "serve.log", environment(**{"workers": 2, **settings}))

    def start(self):
        earlier = self.log.count("Ready at") if self.log_path.exists() else 0
        super().start()
        try:
            eventually(lambda: self.process.poll() is not None or self.log.count("Ready at") > earlier, START_SECONDS)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()

    def part(self, word):
        """The launcher's child `redis`, `api` or `worker`."""
        marks = ("redis-server", "valkey-server") if word == "redis" else (f"dpsservice.{word}",)

        def find():
            children = psutil.Process(self.process.pid).children()
            return [c for c in children if is_running(c) and any(mark in " ".join(c.cmdline()) for mark in marks)]

        return eventually(find, what=word)[0]

    def worker_children(self):
        return eventually(lambda: [child for child in self.part("worker").children() if is_running(child)])

    def redis(self):
        return redis.Redis(unix_socket_path=str(self.data_dir / "redis.sock"), protocol=2)


class LiveRedis(Command):
    """A durable `redis-server` alone, on a free loopback port, answering once started."""

    def __init__(self, folder, *options):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        place = ["--bind", "127.0.0.1", "--port", self.port, "--dir", folder]
        durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""]
        super().__init__([find_server(), *place, *durable, *options], Path(folder) / "redis.log")
        self.client = redis.Redis(port=self.port, protocol=2, decode_responses=True)

    def start(self):
        earlier = self.log.count("eady to accept") if self.log_path.exists() else 0
        super().start()
        eventually(lambda: self.log.count("eady to accept") > earlier)
        return self
