"""Talking to Superstaq: both API versions behind one interface, and errors that say what to do."""

import contextlib
import copy
import dataclasses
import http
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

import cirq
import cirq_superstaq as css
import general_superstaq as gss
import requests

from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.jobs.job_file import ApiVersion, Status

API_VERSIONS: tuple[ApiVersion, ...] = ("v0.2.0", "v0.3.0")

_PROVIDER_CREDENTIALS = (
    *("cq_token", "cq_project_id", "cq_org_id"),
    *("ibmq_token", "ibmq_instance", "ibmq_channel"),
    *("qtm_token", "qtm_email"),
)
_RETRY_SECONDS = 30
# To connect, then to answer. API v0.2.0 compiles a whole batch before it answers.
_TIMEOUT_SECONDS = (30, 900)
# Every other status of either API means that the circuit is still on its way.
_STATUSES: dict[str, Status] = {
    "done": "done",
    "completed": "done",
    "running": "running",
    "simulating": "running",
    "canceled": "cancelled",
    "cancelled": "cancelled",
    "failed": "failed",
    "error": "failed",
    "deleted": "failed",
    "unrecognized": "failed",
}


class RefusedError(UnavailableError):
    """Superstaq turned a request down, so nothing was created."""


class RejectedError(RefusedError):
    """Superstaq objects to this very request, and may well serve others."""


class BatchTimeoutError(UnavailableError):
    """Superstaq's gateway gave up on a request (504), which usually means too large a batch."""


@dataclasses.dataclass(frozen=True)
class Report:
    """What Superstaq says of one circuit."""

    status: Status
    counts: Mapping[str, float] | None
    message: str | None


def open_service(api_version: str = "v0.2.0", remote_host: str | None = None) -> css.Service[Any]:
    """Returns a service with the user's stored key. Nothing is sent yet.

    A provider's credentials, such as `cq_token`, come from variables such as SUPERCHEQ_CQ_TOKEN.
    """
    if api_version not in API_VERSIONS:
        raise InvalidInputError(
            f"The API version must be {' or '.join(API_VERSIONS)}, not {api_version!r}."
        )
    credentials = {name: os.getenv(f"SUPERCHEQ_{name.upper()}") for name in _PROVIDER_CREDENTIALS}
    settings: dict[str, Any] = {
        "remote_host": remote_host,
        "api_version": api_version,
        "max_retry_seconds": _RETRY_SECONDS,
        **{name: value for name, value in credentials.items() if value},
    }
    try:
        return css.Service(**settings)
    except OSError:
        raise UnavailableError(
            "No Superstaq API key was found. Set SUPERSTAQ_API_KEY, or put the key in a file named "
            "superstaq_api_key in $XDG_DATA_HOME/super.tech, $XDG_DATA_HOME/coldquanta, "
            "~/.super.tech or ~/.coldquanta."
        ) from None
    except AssertionError:
        raise InvalidInputError(
            "Superstaq's address (--remote-host or SUPERSTAQ_REMOTE_HOST) must be a URL with a "
            "scheme and a host."
        ) from None
    except ValueError as error:
        raise InvalidInputError(f"Superstaq cannot use these settings: {error}") from None


class Superstaq:
    """A `css.Service` that never repeats a submission, prompts on stdin or reveals its key."""

    def __init__(self, service: css.Service[Any]) -> None:
        if not isinstance(service, css.Service):
            raise InvalidInputError(
                f"service must be a cirq_superstaq.Service, not a {type(service).__name__}."
            )
        # The client has no setting for any of this, so a copy of it gets a stricter session.
        self._service = copy.copy(service)
        client: Any = copy.copy(service._client)
        client.session = _StrictSession(client.session)
        self._client = self._service._client = client
        key = self._client.api_key
        if not (key and key.isascii() and key.isprintable() and key == key.strip()):
            raise InvalidInputError(
                "The Superstaq API key is empty or holds a line break, a stray space or a "
                "character outside ASCII. Copy it again."
            )
        self._secrets = [key, *_tokens(self._client.client_kwargs)]
        self.api_version = API_VERSIONS[API_VERSIONS.index(self._client.api_version)]

    def targets(self) -> list[gss.Target]:
        """Returns every target that Superstaq knows."""
        with self._translated_errors():
            return list(self._service.get_targets())

    def target_info(self, target: str) -> dict[str, Any]:
        """Returns a target's size, gates and limits."""
        with self._translated_errors():
            return dict(self._service.target_info(target))

    def create(self, circuits: Sequence[cirq.Circuit], billed: bool, /, **arguments: Any) -> str:
        """Returns the id of a new job. `arguments` are those of `css.Service.create_job`.

        A `billed` job is not even tried again after a 503, since a gateway can send one
        after the job was created.
        """
        self._secrets += _tokens(arguments)
        self._client.session.is_billed = billed
        with self._translated_errors():
            return str(self._service.create_job(circuits, **arguments).job_id())

    def find(self, tag: str, options: Mapping[str, Any]) -> str | None:
        """Returns the id of the job created with `tag`, if any. API v0.2.0 cannot tell."""
        if self.api_version == "v0.2.0":
            return None
        with self._translated_errors():
            headers = self._client._extract_credentials({**options, **self._client.client_kwargs})
            jobs = self._client.get_request("/client/job/cirq", {"tags": [tag]}, **headers)
            return next((id_ for id_, job in jobs.items() if tag in job.get("tags", ())), None)

    def fetch(self, job_id: str) -> list[Report]:
        """Returns a report for each circuit of a job, in the order of submission."""
        with self._translated_errors():
            try:
                data: dict[str, Any] = self._service.get_job(job_id).to_dict()
            except KeyError:
                raise RejectedError(
                    f"Superstaq does not know job {job_id}. Use the account and the host that it "
                    "was submitted with."
                ) from None
            if self.api_version == "v0.2.0":
                entries = [data[circuit_id] for circuit_id in job_id.split(",")]
                return [self._report(e["status"], e.get("samples"), _failure(e)) for e in entries]
            columns = zip(data["statuses"], data["counts"], data["status_messages"], strict=True)
            return [self._report(status.value, *rest) for status, *rest in columns]

    def cancel(self, job_id: str) -> None:
        """Asks Superstaq to drop the circuits of a job that have not finished."""
        with self._translated_errors():
            self._service.get_job(job_id).cancel()

    def _report(self, status: str, counts: Mapping[str, float] | None, message: object) -> Report:
        ours = _STATUSES.get(status.lower(), "queued")
        if ours == "failed" and not message and status.lower() != ours:
            message = status
        return Report(ours, counts, self._redact(message) if message else None)

    def _redact(self, message: object) -> str:
        text = str(message)
        for secret in self._secrets:
            text = text.replace(secret, "[hidden]")
        return " ".join(text.split())[:500]

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        # No error is chained: the text of the original may quote the key.
        try:
            yield
        except gss.SuperstaqServerException as error:
            if error.status_code == http.HTTPStatus.GATEWAY_TIMEOUT:
                raise BatchTimeoutError("Superstaq timed out (504). Try again later.") from None
            reason = self._redact(error.message.partition(" (Status code")[0]).rstrip(".")
            kind = RejectedError if error.status_code < 500 else UnavailableError
            raise kind(f"Superstaq answered {error.status_code}: {reason}.") from None
        except TimeoutError:
            raise RefusedError(
                "Superstaq is unreachable or out of service (503). Check the connection, or try "
                "again later."
            ) from None
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise UnavailableError(
                f"The Superstaq client failed with {type(error).__name__}: {self._redact(error)}. "
                "Check the host, the API version and any options."
            ) from None


class _StrictSession:
    """Wraps the client's HTTP session, so that the client never retries a request to create a job.

    The client repeats any request after a `requests` error, but lets other exceptions through, so
    this raises ours in their place. It also adds timeouts, and stops the client's prompt on a 401.
    """

    def __init__(self, session: requests.Session) -> None:
        self._session = session
        self.is_billed = False

    def get(self, url: str, **arguments: Any) -> requests.Response:
        return self._request("GET", url, arguments)

    def put(self, url: str, **arguments: Any) -> requests.Response:
        return self._request("PUT", url, arguments)

    def post(self, url: str, **arguments: Any) -> requests.Response:
        if not url.endswith(("/jobs", "/client/job")):
            return self._request("POST", url, arguments)
        try:
            response = self._request("POST", url, arguments)
        except requests.RequestException:
            raise UnavailableError("The connection to Superstaq broke.") from None
        if self.is_billed and response.status_code == http.HTTPStatus.SERVICE_UNAVAILABLE:
            raise UnavailableError("Superstaq is out of service (503).")
        return response

    def _request(self, verb: str, url: str, arguments: dict[str, Any]) -> requests.Response:
        response = self._session.request(verb, url, timeout=_TIMEOUT_SECONDS, **arguments)
        if response.status_code == http.HTTPStatus.UNAUTHORIZED:
            _refuse_access(response.text)
        return response


def _refuse_access(reason: str) -> NoReturn:
    if "Terms of Use" in reason:
        raise RefusedError(
            "Superstaq's Terms of Use have not been accepted (401). To read and accept them, call "
            "cirq_superstaq.Service().get_balance() once in an interactive Python."
        )
    if "validate your registered email" in reason:
        raise RefusedError("Superstaq needs you to validate your registered email first (401).")
    raise RefusedError(
        "Superstaq rejected the API key (401). Check SUPERSTAQ_API_KEY or your key file."
    )


def _failure(entry: Mapping[str, Any]) -> object:
    return (entry.get("failure") or {}).get("error")


def _tokens(options: Mapping[str, object]) -> list[str]:
    """Returns the providers' credentials among a client's or a job's options."""
    found = []
    for name, value in options.items():
        if isinstance(value, Mapping):
            found += _tokens(value)
        elif name.endswith("token") and value:
            found.append(str(value))
    return found
