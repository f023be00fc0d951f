"""A stand-in for IBM's services on loopback. It decodes real requests, and runs them on Aer."""

import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import jwt
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit.circuit import Measure
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.json import SERVICE_MAX_SUPPORTED_QPY_VERSION
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

KEY = "made-up-key-for-the-stand-in"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/stand-in:instance::"
DEVICES = {
    "ibm_small": fake_provider.FakeFractionalBackend,
    "ibm_heron": fake_provider.FakeFez,
    "ibm_newer": fake_provider.FakeBoston,
    "ibm_square": fake_provider.FakeMiami,
}


class StandIn(ThreadingHTTPServer):
    """Tests set its attributes to choose how it behaves.

    Attributes:
        states: The states that a job passes through, one for each look. The last one stays.
        faults: By "METHOD path-pattern", what to do instead of answering: a status code, or "drop"
            to close the connection. A pair ("after", fault) first carries the request out. A list
            gives one fault to each request, until it is used up. "late" drops the connection, and
            keeps the request for ``catch_up``.
        quota: Its answer about the instance's usage.
        usage: Its answer about a job's.
        errors: New error rates, by gate and qubits.
        fail_post_selection: Whether every flag comes back as 1.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.states, self.faults, self.fail_post_selection = ["Completed"], {}, False
        self.jobs, self.requests, self.errors, self.late = {}, [], {}, []
        self.quota, self.usage = {}, {"status": "complete", "qpu_charge_time_seconds": 3}
        self.batches, self.cancelled = {}, []
        now = int(time.time())
        self.access_token = jwt.encode({"iat": now, "exp": now + 3600}, "stand-in" * 4)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def environment(self):
        """Every address that the client uses."""
        names = ("IAM_URL", "QISKIT_IBM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL")
        return dict.fromkeys(names, self.url)

    @property
    def posts(self):
        return self.requests.count("POST /jobs")

    def catch_up(self):
        while self.late:
            self.answer(*self.late.pop())

    def program(self, job_id):
        return quantum_program_from_2_0(ParamsModel(**self.jobs[job_id]["params"]))[0]

    def answer(self, route, query, body, authorization):
        if route == "POST /identity/token":
            key = parse_qs(body)["apikey"][0]
            if key != KEY:
                return 400, {"errorMessage": f"Provided API key {key} could not be found."}
            return 200, {"access_token": self.access_token, "refresh_token": "", "expires_in": 3600}
        if authorization != f"Bearer {self.access_token}":
            return 401, {"errors": [{"message": f"Not authorized: {authorization}"}]}
        match route.replace(" /", "/").split("/"):
            case ["POST", "v3", "resources", "search"]:
                item = {
                    "crn": INSTANCE,
                    "name": "lab",
                    "tags": [],
                    "service_plan_unique_id": "plan",
                }
                return 200, {"items": [{**item, "doc": {"extensions": {"allocation": 1}}}]}
            case ["GET", "plan"]:
                plan = {"overview_ui": {"en": {"display_name": "open"}}}
                return 200, {**plan, "metadata": {"pricing": {"type": "free"}}}
            case ["GET", "instances", "usage"]:
                return 200, self.quota
            case ["POST", "sessions"]:
                self.batches[name := f"batch{len(self.batches) + 1}"] = json.loads(body)
                return 200, {"id": name}
            case ["PATCH", "sessions", name]:
                self.batches[name] |= json.loads(body)
                return 200, {}
            case ["POST", "jobs", name, "cancel"] if name in self.jobs:
                if self.states[0] not in ("Queued", "Running"):
                    return 409, {"errors": [{"message": "The job has ended"}]}
                self.cancelled.append(name)
                return 200, {}
            case ["GET", "jobs", name, "metrics"] if name in self.jobs:
                return 200, {"usage": self.usage}
            case ["GET", "backends"]:
                return 200, {"devices": [{"name": name} for name in DEVICES]}
            case ["GET", "backends", _, "status"]:
                return 200, {"state": True, "status": "active", "length_queue": 1}
            case ["GET", "backends", name, part]:
                fake = DEVICES[name]
                file = fake.conf_filename if part == "configuration" else fake.props_filename
                document = json.loads(Path(fake.dirname, file).read_text())
                for gate in document["gates"] if part == "properties" else ():
                    if error := self.errors.get((gate["gate"], tuple(gate["qubits"]))):
                        gate["parameters"][0]["value"] = error
                return 200, {**document, "backend_name": name}
            case ["POST", "jobs"]:
                circuits = json.loads(body)["params"]["quantum_program"]["circuits"]
                if circuits["qpy_version"] > SERVICE_MAX_SUPPORTED_QPY_VERSION:
                    return 400, {"errors": [{"message": "Unsupported QPY version"}]}
                name = f"job{len(self.jobs) + 1}"
                self.jobs[name] = json.loads(body)
                return 200, {"id": name, "backend": self.jobs[name]["backend"]}
            case ["GET", "jobs"]:
                names = [n for n, job in self.jobs.items() if query["tags"][0] in job["tags"]]
                return 200, {"jobs": [self._described(n) for n in names], "count": len(names)}
            case ["GET", "jobs", name] if name in self.jobs:
                state = self.states.pop(0) if len(self.states) > 1 else self.states[0]
                state = "Cancelled" if name in self.cancelled else state
                reason = {"reason": f"Calibration lost, {KEY}\x1b[2J"} if state == "Failed" else {}
                return 200, {**self._described(name), "state": {"status": state, **reason}}
            case ["GET", "jobs", name, "results"]:
                return 200, self._results(name) if self.states[0] == "Completed" else {}
        return 404, {"errors": [{"message": "Not found"}]}

    def _described(self, name):
        job = self.jobs[name]
        program = {"id": job["program_id"]}
        return {"id": name, "backend": job["backend"], "program": program, "tags": job["tags"]}

    def _results(self, name):
        program = self.program(name)
        data = []
        for item in program.items:
            for index, step in enumerate(item.circuit.data):
                if step.name == "measure_2":
                    item.circuit.data[index] = step.replace(operation=Measure())
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        for item in run_quantum_program(
            AerSimulator(), program, SimulatorOptions(seed_simulator=1)
        ):
            arrays = {k: v | (self.fail_post_selection and k == "flags") for k, v in item.items()}
            tensors = {key: CompressedTensorModel.from_numpy(bits) for key, bits in arrays.items()}
            data.append({"results": tensors, "metadata": {}})
        return QuantumProgramResultModel(
            data=data,
            metadata={"chunk_timing": []},
            passthrough_data=program.passthrough_data,
            semantic_role=program._semantic_role,
        ).model_dump(mode="json")


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        url = urlparse(self.path)
        route = f"{self.command} {url.path}"
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(route)
        faults = (f for pattern, f in self.server.faults.items() if re.fullmatch(pattern, route))
        fault = next(faults, None)
        if isinstance(fault, list):
            fault = fault.pop(0) if fault else None
        request = route, parse_qs(url.query), body.decode("latin-1"), self.headers["Authorization"]
        if fault == "late":
            self.server.late.append(request)
            return
        if fault is None or isinstance(fault, tuple):
            code, document = self.server.answer(*request)
            fault = fault and fault[1]
        if fault == "drop":
            return
        if fault:
            code, document = (
                fault,
                {"errors": [{"message": f"For {self.headers['Authorization']}"}]},
            )
        content = json.dumps(document).encode()
        self.send_response(code)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        if code == 429 and self.command == "POST":
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PATCH = respond

    def log_message(self, *arguments):
        pass
