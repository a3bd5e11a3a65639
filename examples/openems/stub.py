"""A microstrip line with an open stub, solved by openEMS: `stub.py LENGTH_MM FILE.s2p`.

It needs the Python that has openEMS, which on Debian is /usr/bin/python3. The mesh is coarse, so that a run takes
seconds: this shows how to drive a solver, and is not a converged design.
"""

import sys
import tempfile
from contextlib import chdir

import numpy as np

# openEMS 0.0.35 uses these names, which NumPy 1.24 removed.
vars(np).update(float=float, int=int, complex=complex)

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

# In mm. On this substrate the line has about 50 ohm.
HEIGHT, WIDTH, HALF_LINE = 0.5, 1.1, 4.0
PERMITTIVITY, SIEMENS_PER_METRE = 3.66, 0.01
# A printed silver paste.
METAL_SIEMENS_PER_METRE, METAL_METRES = 5e6, 10e-6
BOX_SIDES, BOX_TOP = (-3.0, 10.0), 3.0
FREQUENCIES = np.linspace(1e9, 10e9, 91)
OHMS = 50.0
# Every run has the same count of time steps. Ending on the energy would make the results jump with the length.
STEPS = 40_000


def lines(edges: list[float], cells: list[int]) -> np.ndarray:
    """A fixed count of cells between the edges. The mesh then stretches with the stub, and S changes smoothly."""
    parts = [np.linspace(a, b, count + 1)[1:] for a, b, count in zip(edges[:-1], edges[1:], cells, strict=True)]
    return np.concatenate([edges[:1], *parts])


def solve(length: float) -> tuple[np.ndarray, np.ndarray]:
    """S11 and S21 for a stub of that length, from the line's edge."""
    solver, structure = openEMS(NrTS=STEPS, EndCriteria=1e-30), ContinuousStructure()
    solver.SetCSX(structure)
    solver.SetGaussExcite(FREQUENCIES.mean(), 0.6 * np.ptp(FREQUENCIES))
    solver.SetBoundaryCond(["PEC"] * 6)

    edge, end, wall = WIDTH / 2, WIDTH / 2 + length, HALF_LINE + 1.5
    mesh = structure.GetGrid()
    mesh.SetDeltaUnit(1e-3)
    mesh.SetLines("x", lines([-wall, -HALF_LINE, -edge, edge, HALF_LINE, wall], [4, 12, 4, 12, 4]))
    mesh.SetLines("y", lines([BOX_SIDES[0], -edge, edge, end, BOX_SIDES[1]], [7, 4, 20, 9]))
    mesh.SetLines("z", lines([0, HEIGHT, 2 * HEIGHT, BOX_TOP], [3, 3, 4]))

    substrate = structure.AddMaterial("substrate", epsilon=PERMITTIVITY, kappa=SIEMENS_PER_METRE)
    substrate.AddBox([-wall, BOX_SIDES[0], 0], [wall, BOX_SIDES[1], HEIGHT])
    metal = structure.AddConductingSheet("metal", conductivity=METAL_SIEMENS_PER_METRE, thickness=METAL_METRES)
    metal.AddBox([-HALF_LINE, -edge, HEIGHT], [HALF_LINE, edge, HEIGHT], priority=10)
    metal.AddBox([-edge, edge, HEIGHT], [edge, end, HEIGHT], priority=10)
    # Each port is one mesh line. Across a wide one the voltage varies, and the data then shows a gain.
    near, far = (
        solver.AddLumpedPort(number, OHMS, [x, 0, 0], [x, 0, HEIGHT], "z", excite=int(number == 1), priority=5)
        for number, x in [(1, -HALF_LINE), (2, HALF_LINE)]
    )

    # openEMS changes the current folder, and `chdir` changes it back.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        solver.Run(folder, numThreads=1)
        for port in (near, far):
            port.CalcPort(folder, FREQUENCIES)
    return near.uf_ref / near.uf_inc, far.uf_ref / near.uf_inc


if __name__ == "__main__":
    s11, s21 = solve(float(sys.argv[1]))
    # The structure is its own mirror image, so S12 = S21 and S22 = S11.
    rows = np.column_stack([s11, s21, s21, s11]).view(float)
    np.savetxt(sys.argv[2], np.column_stack([FREQUENCIES, rows]), header=f"Hz S RI R {OHMS:g}")
