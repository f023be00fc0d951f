"""``qss export``."""

from __future__ import annotations

from pathlib import Path

import click

from qss_compiler.cli.command import Command, OutputFile
from qss_compiler.cli.output import json_option, print_json, say
from qss_compiler.errors import QssError

# Spelled out so that help needs no numerical code.
FORMATS = ("qasm2", "qasm3", "qasm3-standalone", "qpy")


@click.command("export", cls=Command)
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "chosen",
    type=click.Choice(FORMATS),
    required=True,
    help="Cirq and pytket open qasm2, and PennyLane and Braket open qasm3-standalone.",
)
@click.option(
    "--out",
    metavar="FILE",
    type=OutputFile(path_type=Path),
    required=True,
    help="The file to write or replace.",
)
@click.option("--early-stop", is_flag=True, help="Skip all gates after a flag that has failed.")
@json_option
def command(folder: Path, chosen: str, out: Path, early_stop: bool, as_json: bool) -> None:
    """Write a compiled circuit for another toolkit.

    It is the logical circuit of DIR/circuit.qasm, even if DIR also holds a routed one.
    """
    from qss_compiler.api import export
    from qss_compiler.circuits.counts import count_gates
    from qss_compiler.storage.folder import load

    _refuse_several(folder)
    compiled = load(folder)
    export(compiled, out, format=chosen, early_stop=early_stop)
    program, size = compiled.program, out.stat().st_size
    if as_json:
        print_json(
            {
                "out": str(out),
                "format": chosen,
                "early_stop": early_stop,
                "bytes": size,
                "qubits": program.num_qubits,
                "system_qubits": program.num_system,
                "gates": {
                    **count_gates(program)._asdict(),
                    "measurements": program.num_measurements,
                    "kind": "exact count",
                },
            }
        )
    else:
        say(
            f"Wrote {out} ({chosen}, {size:,} bytes). The system is the first "
            f"{program.num_system} of its {program.num_qubits} qubits.",
            "A run has succeeded if every bit of flags is 0.",
        )
        if early_stop:
            say("Any gates after a failed flag are skipped.")


def _refuse_several(folder: Path) -> None:
    """The folders of qss weight and qss decompose have a folder inside for each circuit."""
    inside = sorted(file.parent for file in folder.glob("*/program.json"))
    if inside and not (folder / "manifest.json").exists():
        raise QssError(
            f"{folder} is not one circuit, but holds {len(inside):,} in folders of their own. "
            f"Export them one at a time, starting with {inside[0]}."
        )
