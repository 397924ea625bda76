"""A stand-in for Superstaq on loopback, speaking API v0.2.0 and v0.3.0 to the real client.

Its answers are built from the client's own models. It shares no code with the job machinery: it
reads circuits without this project's JSON resolver, holds them to the service's recorded rules,
and simulates them with Cirq.
"""

import collections
import contextlib
import dataclasses
import datetime
import functools
import http.server
import json
import threading
import urllib.parse
import uuid
import warnings
import zlib

import cirq
import cirq_superstaq as css
import numpy as np
from general_superstaq import models

from tests.jobs.superstaq.recorded_targets import check_submission, recorded_targets

API_KEY = "dummy-key-8d1c5e"
V2, V3 = "v0.2.0", "v0.3.0"
TERMS_OF_USE = "You must accept the Terms of Use (superstaq.infleqtion.com/terms_of_use)."

_V2_STATUS = {"pending": "Queued", "completed": "Done", "failed": "Failed", "cancelled": "Canceled"}
_MISREAD = 0.02  # The only noise of "noise-sim" here.
_RESOLVERS = [
    *css.serialization.SUPERSTAQ_RESOLVERS,
    *(r for r in cirq.DEFAULT_RESOLVERS if not r.__module__.startswith("supercheq")),
]


class Refusal(Exception):
    """Raise it from a hook to answer with an HTTP error."""

    def __init__(self, code, body=None):
        self.code, self.body = code, {"message": "Refused"} if body is None else body


class Hangup(Exception):
    """Raise it from a hook to close the connection without an answer."""


@dataclasses.dataclass
class Task:
    circuit: cirq.Circuit
    counts: dict
    status: str
    message: str | None = None
    reports_counts: bool = False
    id: str = dataclasses.field(default_factory=lambda: str(uuid.uuid4()))

    @property
    def samples(self):
        return self.counts if self.status == "completed" or self.reports_counts else None


@dataclasses.dataclass
class Submission:
    target: str
    shots: int
    method: str | None
    verbatim: bool
    options: dict
    tags: list
    tasks: list = dataclasses.field(default_factory=list)
    id: str = dataclasses.field(default_factory=lambda: str(uuid.uuid4()))


class SuperstaqServer:
    """Serves while used as a context manager.

    Attributes:
        targets: What is recorded of each target, by its name.
        submissions: Every job created, in order.
        requests: The action of every request received, answered or not.
        headers: Those of the last request.
        initial_status: The status of new circuits; "pending" leaves them in the queue.
        max_batch: Larger batches get a 504.
        machine: The sampler that runs the circuits, if not Cirq's simulator.
    """

    def __init__(self):
        self.targets = recorded_targets()
        self.headers = {}
        self.submissions = []
        self.requests = []
        self.initial_status = "completed"
        self.max_batch = 1000
        self.machine = None
        self._hooks = collections.defaultdict(collections.deque)
        self._random = np.random.RandomState(0)
        self._http = http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.superstaq = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._http.shutdown()
        self._http.server_close()

    def service(self, api_version=V2, api_key=API_KEY, max_retry_seconds=1, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Version v0.3.0")
            return css.Service(
                api_key,
                remote_host=self.url,
                api_version=api_version,
                max_retry_seconds=max_retry_seconds,
                **options,
            )

    @property
    def tasks(self):
        return [task for submission in self.submissions for task in submission.tasks]

    def finish(self):
        for task in self.tasks:
            if task.status == "pending":
                task.status = "completed"

    def before(self, action, *events):
        """Scripts the next requests for "targets", "info", "create", "fetch" or "cancel".

        Each event serves one request: an exception to raise, a function to call, or None.
        """
        self._hooks["before", action].extend(events)

    def after(self, action, *events):
        """Like `before`, but once the work is done and only the answer is left to send."""
        self._hooks["after", action].extend(events)

    def answer(self, route, headers, request):
        action, serve = {
            f"POST /{V2}/targets": ("targets", self._targets_v2),
            f"POST /{V2}/target_info": ("info", self._target_info),
            f"POST /{V3}/client/retrieve_target_info": ("info", self._target_info),
            f"POST /{V2}/jobs": ("create", self._create_v2),
            f"POST /{V2}/fetch_jobs": ("fetch", self._fetch_v2),
            f"POST /{V2}/cancel_jobs": ("cancel", self._cancel_v2),
            f"GET /{V3}/client/targets": ("targets", self._targets_v3),
            f"POST /{V3}/client/job": ("create", self._create_v3),
            f"GET /{V3}/client/job/cirq": ("fetch", self._fetch_v3),
            f"PUT /{V3}/client/cancel_jobs": ("cancel", self._cancel_v3),
        }[route]
        self.requests.append(action)
        self.headers = headers
        if (key := headers["Authorization"]) != API_KEY:
            raise Refusal(401, f"No user has the key {key}")
        self._fire("before", action)
        body = serve(request)
        self._fire("after", action)
        return body

    def _fire(self, when, action):
        events = self._hooks[when, action]
        event = events.popleft() if events else None
        if isinstance(event, Exception):
            raise event
        if event:
            event()

    def _accept(self, submission, serialized):
        if submission.target not in self.targets:
            raise Refusal(400, {"message": f"{submission.target} is not a valid target."})
        try:
            circuits = _read_circuits(serialized)
            css.validation.validate_cirq_circuits(circuits, require_measurements=True)
            check_submission(self.targets[submission.target], circuits, submission)
        except (TypeError, ValueError) as error:
            raise Refusal(400, {"message": str(error)}) from error
        if len(circuits) > self.max_batch:
            raise Refusal(504)
        for circuit in circuits:
            counts = self._simulate(circuit, submission)
            submission.tasks.append(Task(circuit, counts, self.initial_status))
        self.submissions.append(submission)
        return submission

    def _simulate(self, circuit, submission):
        if self.machine is None:
            measured = _ideal_shots(circuit.freeze(), submission.shots)
        else:
            measured = self.machine.run(circuit, repetitions=submission.shots).measurements
        rows = np.hstack([measured[key] for key in sorted(measured)]).astype(np.uint8)
        if submission.method == "noise-sim":
            rows ^= self._random.random(rows.shape) < _MISREAD
        return dict(collections.Counter(row.tobytes().decode() for row in rows + ord("0")))

    def _target_info(self, request):
        return {"target_info": {"target": request["target"]} | self.targets[request["target"]].info}

    def _cancel(self, tasks):
        waiting = [task for task in tasks if task.status == "pending"]
        for task in waiting:
            task.status = "cancelled"
        return [task.id for task in waiting]

    def _target_models(self):
        return [
            models.TargetModel(
                target_name=name,
                supports_submit=target.supports_submit,
                supports_submit_qubo=False,
                supports_compile=True,
                available=target.available,
                retired=False,
                simulator=name.endswith("_simulator"),
                accessible=target.accessible,
            )
            for name, target in self.targets.items()
        ]

    def _targets_v2(self, request):
        return {
            "superstaq_targets": {
                target.target_name: target.model_dump(exclude={"target_name", "simulator"})
                for target in self._target_models()
            }
        }

    def _create_v2(self, request):
        options = json.loads(request.get("options", "{}"))
        verbatim = options.pop("verbatim", False)
        submission = Submission(
            request["target"], request["shots"], request.get("method"), verbatim, options, []
        )
        self._accept(submission, request["cirq_circuits"])
        return {"job_ids": [task.id for task in submission.tasks]}

    def _fetch_v2(self, request):
        return {
            task.id: {
                "status": _V2_STATUS.get(task.status, task.status),
                "target": submission.target,
                "shots": submission.shots,
                "num_qubits": cirq.num_qubits(task.circuit),
                "samples": task.samples,
                **({"failure": {"error": task.message}} if task.message else {}),
            }
            for submission in self.submissions
            for task in submission.tasks
            if task.id in request["job_ids"]
        }

    def _cancel_v2(self, request):
        return {"succeeded": self._cancel(t for t in self.tasks if t.id in request["job_ids"])}

    def _targets_v3(self, request):
        return [target.model_dump(mode="json") for target in self._target_models()]

    def _create_v3(self, request):
        new = models.NewJob(**request)
        method = "dry-run" if new.dry_run else new.sim_method and new.sim_method.value
        submission = Submission(
            new.target, new.shots, method, new.verbatim, new.options_dict, new.tags
        )
        self._accept(submission, new.circuits)
        response = models.NewJobResponse(job_id=submission.id, num_circuits=len(submission.tasks))
        return response.model_dump(mode="json")

    def _matching(self, request):
        query = models.JobQuery(**request)
        return [
            submission
            for submission in self.submissions
            if query.job_id is None or uuid.UUID(submission.id) in query.job_id
            if query.tags is None or set(query.tags) & set(submission.tags)
        ]

    def _fetch_v3(self, request):
        return {submission.id: _job_data(submission) for submission in self._matching(request)}

    def _cancel_v3(self, request):
        tasks = [task for submission in self._matching(request) for task in submission.tasks]
        return models.JobCancellationResults(succeeded=self._cancel(tasks), message="").model_dump()


# Most tests send the same few circuits, which are read, simulated and written once for them all.
@functools.cache
def _read_circuits(serialized):
    return cirq.read_json(json_text=serialized, resolvers=_RESOLVERS)


@functools.cache
def _ideal_shots(circuit, shots):
    narrow = cirq.Circuit(map(_narrowed, circuit.all_operations()))
    seed = zlib.crc32(repr(circuit).encode())
    return cirq.Simulator(seed=seed).run(narrow, repetitions=shots).measurements


@functools.cache
def _serialized(circuit):
    return css.serialize_circuits(circuit.unfreeze())


def _narrowed(operation):
    """Splits the gates that span a whole array, so that Cirq can keep idle atoms apart."""
    if isinstance(operation.gate, cirq.ParallelGate):
        return cirq.decompose_once(operation)
    return [] if isinstance(operation.gate, css.Barrier) else operation


def _job_data(submission):
    tasks = submission.tasks
    nothing = [None] * len(tasks)
    return models.JobData(
        job_type="simulate" if submission.method == "noise-sim" else "submit",
        statuses=[task.status for task in tasks],
        status_messages=[task.message for task in tasks],
        user_email="user@example.com",
        target=submission.target,
        provider_id=nothing,
        num_circuits=len(tasks),
        compiled_circuits=nothing,
        input_circuits=[_serialized(task.circuit.freeze()) for task in tasks],
        circuit_type="cirq",
        counts=[task.samples for task in tasks],
        results_dicts=nothing,
        shots=[submission.shots] * len(tasks),
        dry_run=submission.method == "dry-run",
        submission_timestamp=datetime.datetime.now(datetime.UTC),
        last_updated_timestamp=nothing,
        initial_logical_to_physicals=nothing,
        final_logical_to_physicals=nothing,
        logical_qubits=nothing,
        physical_qubits=nothing,
        tags=submission.tags,
    ).model_dump(mode="json")


class _Handler(http.server.BaseHTTPRequestHandler):
    def _serve(self):
        url = urllib.parse.urlsplit(self.path)
        payload = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = json.loads(payload) if payload else urllib.parse.parse_qs(url.query)
        route = f"{self.command} {url.path}"
        try:
            code, body = 200, self.server.superstaq.answer(route, self.headers, request)
        except Refusal as refusal:
            code, body = refusal.code, refusal.body
        except Hangup:
            return
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        with contextlib.suppress(ConnectionError):  # Some tests kill the client.
            self.send_response(code)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = _serve

    def log_message(self, *arguments):
        pass
