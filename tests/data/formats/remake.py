"""Writes the sample files of this folder with NumPy and SciPy."""

from pathlib import Path

import numpy as np
from scipy import io, sparse

HERE = Path(__file__).parent
cube = np.arange(24.0).reshape(2, 3, 4)
wave = cube + 1j * (100 - cube)

np.savez(HERE / "plain.npz", cube=cube, wave=wave, count=np.int32(7), word=np.array("solved"))
np.savez_compressed(
    HERE / "awkward.npz",
    cube=np.asfortranarray(cube).astype(">i2"),
    wave=np.asfortranarray(wave).astype(">c8"),
    count=np.uint8(7),
    word=np.array("solved"),
    other=np.zeros(2, dtype=[("a", "f8"), ("b", "i4")]),
)
cell = np.empty(2, dtype=object)
cell[:] = [np.eye(2), wave]
matlab = {"cube": cube.astype("uint8"), "wave": wave, "count": 7, "word": "solved"}
matlab |= {"outer": {"A": sparse.csc_matrix([[0, 2.0], [3, 0], [0, 4]]), "cell": cell}}
io.savemat(HERE / "v5.mat", matlab)
io.savemat(HERE / "v7.mat", matlab, do_compression=True)
