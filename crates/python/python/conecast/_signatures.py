"""Gives a family's signature its body: one call of the native runner.

The keywords go on as they were given, so that the runner names a misspelt one, and a whole file's
arrays may be handed over. The defaults in a signature are the runner's.
"""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, Literal, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

from numpy.typing import ArrayLike

from . import _native
from ._native import Result, Template

Values: TypeAlias = ArrayLike | None
Method: TypeAlias = Literal["auto", "admm", "interior"]
Kkt: TypeAlias = Literal["auto", "structured", "sparse"]

P = ParamSpec("P")
R = TypeVar("R", bound=Result)
R_co = TypeVar("R_co", bound=Result, covariant=True)


def command(name: str, result: type[R]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    def decorate(declared: Callable[P, R]) -> Callable[P, R]:
        main = next(iter(signature(declared).parameters))

        @wraps(declared)
        def call(*positional: Any, template: Template | None = None, **keywords: Any) -> R:
            if len(positional) + (main in keywords) > 1:
                raise TypeError(f"{declared.__name__}() takes {main} once, and the rest by keyword")
            if positional:
                keywords[main] = positional[0]
            return result(_native.run(name, keywords, template))

        return cast(Callable[P, R], call)

    return decorate


class Solve(Protocol[P, R_co]):
    """`solve` takes a channel, or the parameters of a template, whose names no signature knows."""

    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...
    @overload
    def __call__(self, *, template: Template, **parameters: Any) -> Result: ...


def solve_command(result: type[R]) -> Callable[[Callable[P, R]], Solve[P, R]]:
    return cast(Callable[[Callable[P, R]], Solve[P, R]], command("solve", result))
