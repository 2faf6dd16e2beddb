"""A synchronous call and a job, with a client from openapi-python-client. The argument is the service's URL."""

import sys

from dpsengine_client import Client
from dpsengine_client.api.jobs import get_job_result, submit_job
from dpsengine_client.api.solve import analyze
from dpsengine_client.models import AnalysisRequest, ExponentialSize, JobClass, Model, SimulationJob, SimulationResult

model = Model(classes=[JobClass(name="web", arrival_rate=0.5, size=ExponentialSize(type_="exponential", mean=1))])
with Client(sys.argv[1], httpx_args={"trust_env": False}) as client:
    exact = analyze.sync(client=client, body=AnalysisRequest(model=model))
    job = submit_job.sync(client=client, body=SimulationJob(kind="simulation", model=model, seed=1, precision=0.01))
    result = get_job_result.sync(job.id, client=client, prefer="wait=60")

assert isinstance(result, SimulationResult)
print(exact.classes[0].queue_length.mean, result.classes[0].queue_length.mean)
