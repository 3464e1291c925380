"""The signatures follow the runner's registry, and keep all that was released."""

import inspect
import pickle
import typing

import conecast
import conecast.cvxpy
import pytest
from conecast import _native

SCENARIOS = {"edge": "edge", "ris": "ris", "cell-free": "cell-free"}
# Commit 8d1ab95: each name, and the parameters that may be given by position.
RELEASED = {
    "Program": ["A", "b", "c", "cone", "P"],
    "Result": ["arrays"],
    "Solver": ["template"],
    "Template": ["users", "raus", "antennas"],
    "cell_free": ["beta"],
    "generate": ["scenario"],
    "sweep": ["study", "folder"],
    "verify": ["result", "H"],
    **dict.fromkeys(
        ["admit", "edge", "green", "max_min", "rate_region", "ris", "solve", "utility"], ["H"]
    ),
}
RELEASED_MEMBERS = {
    conecast.Program: ["update", "solve"],
    conecast.Result: ["status", "objective", "V", "keys", "__getitem__", "__iter__"],
    conecast.Solver: ["solve"],
    conecast.Template: ["load", "from_bytes", "save"],
    conecast.cvxpy: ["CONECAST"],
    conecast: ["__version__"],
}


def test_the_released_names_remain():
    for name, positional in RELEASED.items():
        parameters = inspect.signature(getattr(conecast, name)).parameters.values()
        assert name in conecast.__all__
        assert [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD] == positional
    for owner, members in RELEASED_MEMBERS.items():
        assert set(members) <= set(dir(owner))
    assert {"client", "threads"} <= set(inspect.signature(conecast.sweep).parameters)


@pytest.mark.parametrize(("command", "keywords", "algorithms"), _native.families())
def test_a_family_has_its_signature_and_its_result(command, keywords, algorithms):
    call = getattr(conecast, command.replace("-", "_"))
    parameters, hints = inspect.signature(call).parameters, typing.get_type_hints(call)
    assert set(parameters) == set(keywords) and call.__doc__
    for option in {"algorithm", "utility"} & set(parameters):
        assert list(typing.get_args(hints[option])) == algorithms

    data = conecast.generate(SCENARIOS.get(command, "cloud-ran"), users=2, side=300)
    result = call(**data)
    declared = {*typing.get_type_hints(hints["return"]), "status", "objective", "V"}
    assert type(result) is hints["return"] and set(result) <= declared
    assert type(pickle.loads(pickle.dumps(result))) is type(result)

    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    stated = call(**{**defaults, **data})
    assert (stated.objective, stated.iterations) == (result.objective, result.iterations)


@pytest.mark.parametrize(
    "call",
    [
        lambda: conecast.solve([[1j]], power=1, noise=1, sinr=1),
        lambda: conecast.solve([[1j]], antennas=1, noise=1, sinr=1),
        lambda: conecast.solve([[1j] * 4] * 2, antennas=[2, 2], power=1, noise=1, sinr=1),
        lambda: conecast.solve([1j], antennas=1, power=1, noise=1, sinr=1),
        lambda: conecast.solve([[[1, 0]]], antennas=1, power=1, noise=1, sinr=1),
        lambda: conecast.green([[1j]], antennas=1, power=1, noise=1, sinr=1),
        lambda: conecast.rate_region(**conecast.generate("cloud-ran")),
        lambda: conecast.generate("cloud-ran", count=10**9),
        lambda: conecast.Template(2, antennas=2),
    ],
)
def test_an_error_names_no_flag(call):
    with pytest.raises(ValueError) as refusal:
        call()
    assert "--" not in str(refusal.value)
