"""The commands, as functions. The planners take the keywords of `solve` too."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._native import Result, Template


def solve(H: ArrayLike | None = None, *, template: Template | None = None, **values: Any) -> Result:
    """The beamformers of least total power, or a proof that there are none.

    `H` is antennas × users, or a batch of those, and user k hears `H[:, k].conj() @ x`. It needs
    `antennas`, `power`, `noise`, and `sinr_db` or `sinr`; a scalar stands for all. The options are
    `tol`, `time_limit`, `max_iterations`, `threads` (1), `method`, `kkt`, `track` and
    `standard_form`. In a batch, a bad instance gets the status "invalid" and a `reason`.

    With the `template` of your own model, the keywords are its parameters.
    """
    return _native.run("solve", {"H": H, **values}, template)


def max_min(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """The best common SINR, with a proven bracket.

    It needs no targets. `weights` is optional; `algorithm` is best, zf, rzf or mrt.
    """
    return _native.run("max-min", {"H": H, **values}, template)


def rate_region(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """Points on the boundary of the rate region.

    It needs no targets. The sum rate is split into `steps` equal shares, in every way.
    """
    return _native.run("rate-region", {"H": H, **values}, template)


def utility(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """The global maximum of a utility of the rates, for a few users.

    `utility` is sum-rate, proportional-fair or harmonic-mean; `weights` is optional.
    """
    return _native.run("utility", {"H": H, **values}, template)


def green(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """The RAUs to switch on, for the least network power.

    It needs `fronthaul_power` and `efficiency`; `algorithm` is best, group-sparse or cb.
    """
    return _native.run("green", {"H": H, **values}, template)


def edge(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """The stations that compute each user's task, for the least network power.

    It needs `compute_power` and `efficiency`; `algorithm` is best, log-sum, l12 or cb.
    """
    return _native.run("edge", {"H": H, **values}, template)


def ris(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """As `edge`, with a reflecting surface and the uplink.

    It also needs `G`, `R`, `H_ul`, `G_ul`, `R_ul`, `power_ul`, `noise_ul` and `sinr_ul_db`;
    `algorithm` is best, dc, sdr, random or none.
    """
    return _native.run("ris", {"H": H, **values}, template)


def admit(H: ArrayLike, *, template: Template | None = None, **values: Any) -> Result:
    """As many users as can be found a feasible set for.

    `active` says which they are.
    """
    return _native.run("admit", {"H": H, **values}, template)


def cell_free(beta: ArrayLike, **values: Any) -> Result:
    """The powers of a cell-free network that send the most bits for each joule.

    `beta` is APs × users. It needs `antennas`, `power` and `noise`; `algorithm` is best, apg
    or sca.
    """
    return _native.run("cell-free", {"beta": beta, **values}, None)


def generate(scenario: str, **values: Any) -> dict[str, Any]:
    """Random data from cloud-ran, edge, ris or cell-free, as keywords for the other functions.

    It takes `seed` and the scenario's values, such as `users`. With `count`, it draws a batch.
    """
    return _native.generate(scenario, values)


def verify(result: Result | Mapping[str, Any], H: ArrayLike, **values: Any) -> Result:
    """Checks a beamforming result without solving, and returns `proven` and the `flaw` if any."""
    return _native.verify({"H": H, **values}, dict(result))
