"""Starting, watching, fetching and deleting jobs."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse

from semipath.control import Control
from semipath.query.request import ProvenanceRequest
from semipath.service import examples
from semipath.service.bodies import json_response, read_request
from semipath.service.documentation import WORK_ERRORS, described
from semipath.service.models import JobSchema, JobsSchema
from semipath.service.problems import NoResult
from semipath.service.state import ServiceState

_PARQUET = "application/vnd.apache.parquet"
_ERRORS = (404, 429, 503, 504)
_ID = [
    {
        "name": "id",
        "in": "path",
        "required": True,
        "schema": {"type": "string"},
        "example": examples.JOB["id"],
    }
]
_START = described(
    JobSchema,
    examples.JOB,
    body=ProvenanceRequest,
    requests=examples.JOB_REQUESTS,
    errors=WORK_ERRORS,
    status=202,
)
_LIST = described(JobsSchema, {"jobs": [examples.JOB]}, errors=_ERRORS[1:])
_WATCH = described(JobSchema, examples.JOB, errors=_ERRORS, parameters=_ID)
_FETCH = described(
    errors=(409, *_ERRORS),
    parameters=_ID,
    other_content={_PARQUET: {"schema": {"type": "string", "format": "binary"}}},
)
_DELETE = described(errors=_ERRORS, parameters=_ID, status=204)


def add_job_routes(app: FastAPI, state: ServiceState) -> None:
    jobs, run = state.jobs, state.workers.run

    @app.post("/jobs", tags=["JobsSchema"], **_START)
    async def start_job(request: Request) -> Response:
        """A provenance request too large for one answer, to Parquet. It has no `timeout` unless it names one."""
        asked, body = await read_request(request, ProvenanceRequest), await request.body()
        longest = state.settings.limits.timeout_seconds
        job = await run(request, lambda control: jobs.submit(asked, body, control), longest)
        response = json_response(job, 202)
        response.headers["Location"] = f"/jobs/{job['id']}"
        return response

    @app.get("/jobs", tags=["JobsSchema"], **_LIST)
    async def list_jobs(request: Request) -> Response:
        """Every job that has not been deleted, oldest first."""
        return await run(request, lambda _: json_response({"jobs": jobs.describe_all()}))

    @app.get("/jobs/{id}", tags=["JobsSchema"], **_WATCH)
    async def watch_job(request: Request) -> Response:
        """A job's state and progress."""
        return await run(request, lambda _: json_response(jobs.describe(request.path_params["id"])))

    @app.get("/jobs/{id}/result", tags=["JobsSchema"], **_FETCH)
    async def fetch_result(request: Request) -> Response:
        """The Parquet file, with the columns source, target and value."""

        def work(control: Control) -> Response:
            state.source.check_account(control)
            job = jobs.job(request.path_params["id"])
            status = job.status()
            if status["state"] == "failed":
                raise NoResult(f"The job failed. {status['error']['detail']}")
            if status["state"] != "done":
                raise NoResult(
                    f"The job is {status['state']}. Ask again when GET /jobs/{job.id} says `done`."
                )
            return FileResponse(job.result, media_type=_PARQUET, filename=f"{job.id}.parquet")

        return await run(request, work)

    @app.delete("/jobs/{id}", tags=["JobsSchema"], **_DELETE)
    async def delete_job(request: Request) -> Response:
        """Stop the job if it is running, and remove it with its result."""
        await run(request, lambda _: jobs.delete(request.path_params["id"]))
        return Response(status_code=204)
