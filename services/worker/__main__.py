"""How `dps serve` starts a worker."""

from ..settings import load_settings
from .app import run_worker

run_worker(load_settings())
