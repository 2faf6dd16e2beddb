"""How `dps serve` starts the API."""

from ..settings import load_settings
from .server import run_api

run_api(load_settings())
