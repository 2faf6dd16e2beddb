"""A Redis of our own: on a Unix socket that only this user can open, and set to lose nothing."""

import hashlib
import os
import re
import shutil
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from ...settings import CannotStart, Settings

LOG = "redis.log"
# A socket's path holds about 100 bytes, and this one also has to pass through two URL parsers.
USABLE_PATH = re.compile(r"[A-Za-z0-9_./\-]{1,100}")
HOW_TO_GET_IT = (
    "No redis-server or valkey-server was found, so jobs are off and only the synchronous routes work. To get jobs, "
    "install one (apt install redis-server, brew install redis, or conda install redis-server) and start again."
)


def find_server() -> str | None:
    """The program, on PATH or beside this Python."""
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    found = shutil.which("redis-server", path=path) or shutil.which("valkey-server", path=path)
    return found and str(Path(found).absolute())


def socket_for(folder: Path) -> Path:
    """In the data folder if that path will do, and otherwise in a private folder under /tmp."""
    if USABLE_PATH.fullmatch(str(path := folder / "redis.sock")):
        return path
    private = Path(f"/tmp/dpsengine-sockets-{os.getuid()}")
    try:
        private.mkdir(mode=0o700, exist_ok=True)
        usable = private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077
    except OSError:
        usable = False
    if not usable:
        raise CannotStart(f"Neither {folder} nor {private} can hold Redis's socket. Choose a shorter --data-dir.")
    return private / f"{hashlib.sha256(os.fsencode(folder)).hexdigest()[:24]}.sock"


def server_command(program: str, socket_path: Path, settings: Settings) -> list[str]:
    """To be run in the data folder."""
    options = {
        "port": 0,
        "unixsocket": socket_path,
        "unixsocketperm": 600,
        "appendonly": "yes",
        "appendfsync": "always",
        "save": "",
        "maxmemory": int(settings.redis_memory),
        "maxmemory-policy": "noeviction",
        "logfile": LOG,
        "loglevel": "warning",
    }
    return [program, *(word for name, value in options.items() for word in (f"--{name}", str(value)))]


def stop_leftover(socket_path: Path) -> None:
    """Shut down a Redis that still listens here, since two of them would write to one file."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(30)
        try:
            connection.connect(str(socket_path))
        except OSError:
            return
        with suppress(ConnectionError, TimeoutError):
            connection.sendall(b"SHUTDOWN\r\n")
            if connection.recv(100) == b"":
                return
    time.sleep(1)
    if socket_path.exists():
        raise CannotStart(f"A Redis left over at {socket_path} will not shut down. Stop it, and start again.")


def last_words(folder: Path) -> str:
    """The last line of Redis's log, without its pid and time."""
    try:
        return (folder / LOG).read_text(errors="replace").strip().rpartition("\n")[2].split(" # ")[-1]
    except OSError:
        return ""
