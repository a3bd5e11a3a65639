"""The end of a command that makes a model file."""

import argparse
from typing import TYPE_CHECKING

from macromodel.cli.common import Outcome

if TYPE_CHECKING:
    from macromodel.model.model import Model


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the model file to write")


def save_and_summarize(model: "Model", output: str, notes: tuple[str, ...] = ()) -> Outcome:
    from macromodel.model.summary import accuracy_lines, model_facts, model_lines, remark_lines, table

    path = str(model.save(output))
    failures = model.record.shortcomings if model.record else ()
    lines = [*model_lines(model), ("file", path), *remark_lines(model), *(("note", note) for note in notes)]
    lines += accuracy_lines(model.record)
    return Outcome(1 if failures else 0, table(lines), {"file": path, **model_facts(model), "data_notes": list(notes)})
