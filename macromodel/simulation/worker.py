"""The child process that hosts ngspice's shared library, which a bad netlist can hang, crash or corrupt.

It answers each pickled request on its input with a pickled reply. It is run by its path and imports nothing from
the package.
"""

import contextlib
import faulthandler
import logging
import os
import pickle
import sys
from typing import Any


def main() -> None:
    # The library also writes to the standard output, so the replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    logging.disable()

    def reply(**facts: Any) -> None:
        pickle.dump(facts, replies)
        replies.flush()

    try:
        from PySpice.Spice.NgSpice.Shared import NgSpiceShared

        ngspice = NgSpiceShared.new_instance()
    except (ImportError, OSError) as error:
        return reply(missing=str(error))
    reply(version=ngspice.ngspice_version)

    with contextlib.suppress(EOFError):
        while True:
            deck, commands, lifetime = pickle.load(sys.stdin.buffer)
            # Ends a hung run even if the parent has been killed.
            faulthandler.dump_traceback_later(lifetime, exit=True)
            reply(**simulate(ngspice, deck, commands))
            faulthandler.cancel_dump_traceback_later()


def simulate(ngspice: Any, deck: str, commands: list[str]) -> dict[str, Any]:
    """The vectors of each analysis that ran, and ngspice's messages."""
    messages: list[str] = []
    plots = []

    def attempt(action: Any, *arguments: str) -> None:
        # PySpice raises NameError for harmless notes too, so only the data can tell whether a run was good.
        with contextlib.suppress(NameError):
            action(*arguments)
        messages.extend(ngspice.stderr.splitlines())

    attempt(ngspice.load_circuit, deck)
    for command in commands:
        attempt(ngspice.exec_command, command)
        if ngspice.last_plot != "const":
            # A noise analysis leaves two plots, and the spectrum is the older.
            first = [name for name in ngspice.plot_names if name != "const"][-1]
            plots.append({name: vector._data for name, vector in ngspice.plot(None, first).items()})
            attempt(ngspice.destroy)
    attempt(ngspice.remove_circuit)
    # This option outlives its circuit.
    attempt(ngspice.exec_command, "unset cshunt_value")
    return {"plots": plots, "messages": messages}


if __name__ == "__main__":
    main()
