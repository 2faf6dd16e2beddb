"""Imported by the fork server alone, so that every solver process starts with all of this done."""

import gc

from ..kernels import load_kernels
from ..logs import configure_logs
from ..settings import load_settings
from .tasks import warm_up_validators

configure_logs(load_settings())
warm_up_validators()
load_kernels()
gc.freeze()  # so that the collections of the solver processes do not copy the pages that they share
