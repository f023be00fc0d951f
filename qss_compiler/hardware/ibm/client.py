"""Every call to IBM's service, with its failures turned into messages that hold no token."""

from __future__ import annotations

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from types import ModuleType
from typing import Any
from urllib.parse import urlparse

from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qss_compiler.errors import QssError, import_extra
from qss_compiler.hardware.provider import ServiceError

_LOGGERS = ("qiskit_ibm_runtime", "ibm-cloud-sdk-core", "urllib3")
_ACCESS_TOKEN = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]*")
_MESSAGE_LENGTH = 600
_NOT_NOW = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_TIMEOUTS = (10.0, 120.0)
"""Seconds to connect and to wait for data. The client alone waits forever on a silent line."""

_ACCOUNT_HELP = (
    "Save an account with QiskitRuntimeService.save_account, or set QISKIT_IBM_TOKEN and "
    "QISKIT_IBM_INSTANCE."
)


def runtime() -> ModuleType:
    return import_extra("qiskit_ibm_runtime", extra="ibm", purpose="Running on a backend")


def connect(account: str | None = None, instance: str | None = None) -> Any:
    """The service, from a saved account or the client's own environment variables."""
    client = runtime()
    with calling("Signing in to IBM Quantum") as caught:
        service = client.QiskitRuntimeService(
            name=account, instance=instance, url_resolver=_api_url
        )
        # The client would carry on without an access token, and stall for a minute on each call.
        for warning in caught:
            if "access token" in str(warning.message):
                raise client.IBMNotAuthorizedError(str(warning.message))
        for session in _sessions(service):
            session._timeout = _TIMEOUTS
        return service


def find_device(name: str, *, fractional: bool, account: str | None) -> BackendV2:
    """A real device, with its calibration fetched. It has fractional gates if it offers them."""
    service = connect(account)
    with calling(f"Looking up {name}"):
        try:
            try:
                backend = service.backend(name, use_fractional_gates=fractional)
            except runtime().IBMInputValueError:
                backend = service.backend(name)
        except QiskitBackendNotFoundError as error:
            # The client reports a rejected token, or a dead or busy server, as an empty list.
            service.usage()
            api = service._active_api_client
            if name in (listed["name"] for listed in api.list_backends()):
                api.backend_configuration(name)
                # Both answer now, so the service was only busy a moment ago.
                raise ServiceError(
                    f"Looking up {name} failed: the service is busy. Try later.",
                    status=HTTPStatus.TOO_MANY_REQUESTS,
                ) from None
            names = ", ".join(sorted(found.name for found in service.backends())) or "none"
            raise QssError(
                f'There is no backend "{name}" for this account, which has: {names}. For a local '
                "run, use aer or a fake device such as fake_fez."
            ) from error
        _ = backend.target
    return backend


@contextmanager
def posting_once(service: Any) -> Iterator[None]:
    """Stop the client from repeating a new job's request, as it does after any 5xx reply.

    A gateway can time out after the job was accepted, and each repeat would be paid for.
    """
    from requests.adapters import HTTPAdapter

    sessions = _sessions(service)
    for session in sessions:
        session.mount(f"{session.base_url}/jobs", HTTPAdapter(max_retries=0))
    try:
        yield
    finally:
        for session in sessions:
            session.adapters.pop(f"{session.base_url}/jobs", None)


@contextmanager
def accepted_qpy() -> Iterator[None]:
    """Make the client write circuits in a version of QPY that the service reads.

    It knows that limit, but its Sampler writes the installed Qiskit's newest version regardless.
    """
    from qiskit_ibm_runtime.json import SERVICE_MAX_SUPPORTED_QPY_VERSION
    from qiskit_ibm_runtime.quantum_program.converters import converters_2_0

    newest = converters_2_0.get_qpy_version
    converters_2_0.get_qpy_version = lambda _=None: newest(SERVICE_MAX_SUPPORTED_QPY_VERSION)
    try:
        yield
    finally:
        converters_2_0.get_qpy_version = newest


@contextmanager
def calling(action: str) -> Iterator[list[warnings.WarningMessage]]:
    """Run client calls. A reply can quote a token, so logs are off and warnings are redacted."""
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield caught
    except QssError:
        raise
    except Exception as error:
        # Not chained: a traceback would print the original text.
        raise _explained(action, error) from None
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
    for text in dict.fromkeys(redacted(str(warning.message)) for warning in caught):
        warnings.warn(text, stacklevel=3)


def redacted(text: str) -> str:
    """A server's text as one printable line, without any API key or access token."""
    keys = [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(Exception):
        saved = runtime().QiskitRuntimeService.saved_accounts()
        keys += [account.get("token") for account in saved.values()]
    for key in filter(None, keys):
        text = text.replace(str(key), "[token]")
    text = "".join(c if c.isprintable() else " " for c in _ACCESS_TOKEN.sub("[token]", text))
    return " ".join(text.split())[:_MESSAGE_LENGTH]


def _sessions(service: Any) -> list[Any]:
    return [client._session for client in service._get_api_clients().values()]


def _causes(error: BaseException) -> list[BaseException]:
    causes: list[BaseException] = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    return causes


def _status(causes: list[BaseException]) -> int | None:
    codes = (getattr(getattr(cause, "response", cause), "status_code", -1) for cause in causes)
    return next((code for code in codes if isinstance(code, int) and code >= 400), None)


def _retry_after(causes: list[BaseException]) -> float:
    replies = (getattr(getattr(cause, "response", None), "headers", {}) for cause in causes)
    asked = (str(headers.get("Retry-After")) for headers in replies)
    return next((float(seconds) for seconds in asked if seconds.isdecimal()), 0.0)


def _explained(action: str, error: BaseException) -> ServiceError:
    causes = _causes(error)
    kinds = {type(cause).__name__ for cause in causes}
    status = _status(causes)
    refused = status is not None and status < 500 and status not in _NOT_NOW
    detail = redacted(str(getattr(error, "message", error))).rstrip(".")
    if "AccountNotFoundError" in kinds:
        text = f"no IBM account was found. {_ACCOUNT_HELP} For a local run, use aer or fake_fez."
    elif status == HTTPStatus.TOO_MANY_REQUESTS:
        text = f"the service is busy ({detail}). Try later."
    elif kinds & {"ConnectionError", "RetryError", "Timeout", "ReadTimeout", "ConnectTimeout"}:
        text = f"the service gave no usable answer ({detail}). Check the network, or try later."
    elif kinds & {"IBMNotAuthorizedError", "InvalidAccountError"}:
        text = f"the token was rejected ({detail}). {_ACCOUNT_HELP}"
    else:
        text = f"{detail}."
    return ServiceError(
        f"{action} failed: {text}", refused=refused, status=status, retry_after=_retry_after(causes)
    )


def _api_url(url: str, instance: str, private_endpoint: bool | None, channel: str) -> str:
    """The client puts a subdomain before the account's host, which this machine can't have."""
    from qiskit_ibm_runtime.api.utils import default_runtime_url_resolver

    if urlparse(url).hostname in ("localhost", "127.0.0.1", "::1"):
        return url.rstrip("/")
    return default_runtime_url_resolver(url, instance, bool(private_endpoint), channel)
