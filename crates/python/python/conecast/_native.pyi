from collections.abc import Iterator
from os import PathLike
from typing import Any, final

from numpy.typing import ArrayLike
from typing_extensions import Self

from ._signatures import Kkt, Method

_Path = str | PathLike[str]
_Part = tuple[int, int, list[int]]
_Run = tuple[tuple[int, int, int], int, list[float], list[float]]

class Result:
    def __new__(cls, arrays: dict[str, Any]) -> Self: ...
    @property
    def status(self) -> Any: ...
    @property
    def objective(self) -> Any: ...
    @property
    def V(self) -> Any: ...
    def __getattr__(self, name: str, /) -> Any: ...
    def __getitem__(self, name: str, /) -> Any: ...
    def __iter__(self) -> Iterator[str]: ...
    def keys(self) -> list[str]: ...

@final
class Template:
    def __new__(
        cls, users: int, raus: int | None = None, antennas: ArrayLike | None = None
    ) -> Template: ...
    @staticmethod
    def load(path: _Path) -> Template: ...
    @staticmethod
    def from_bytes(bytes: bytes) -> Template: ...
    def save(self, path: _Path) -> None: ...

@final
class Solver:
    def __new__(
        cls,
        template: Template,
        *,
        power: ArrayLike | None = None,
        power_dbm: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        noise_dbm: ArrayLike | None = None,
        sinr: ArrayLike | None = None,
        sinr_db: ArrayLike | None = None,
        user_mask: ArrayLike | None = None,
        rau_mask: ArrayLike | None = None,
        tol: float = 1e-4,
        time_limit: float | None = None,
        max_iterations: int = 100_000,
        threads: int = 1,
        verbose: bool = False,
        method: Method = "auto",
        kkt: Kkt = "auto",
        polish: bool = False,
    ) -> Solver: ...
    def solve(
        self,
        H: ArrayLike,
        *,
        track: bool = False,
        power: ArrayLike | None = None,
        power_dbm: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        noise_dbm: ArrayLike | None = None,
        sinr: ArrayLike | None = None,
        sinr_db: ArrayLike | None = None,
        user_mask: ArrayLike | None = None,
        rau_mask: ArrayLike | None = None,
    ) -> Result: ...

@final
class General:
    def __new__(cls, arrays: dict[str, Any]) -> General: ...
    def update(self, arrays: dict[str, Any]) -> None: ...
    def solve(self, warm: bool) -> Result: ...

@final
class Sweep:
    def __new__(cls, study: _Path, folder: _Path) -> Sweep: ...
    def text(self) -> str: ...
    def pending(self) -> list[_Part]: ...
    def record(self, runs: list[_Run]) -> None: ...
    def run(self, threads: int) -> None: ...
    def finish(self) -> str: ...

def run(command: str, keywords: dict[str, Any], template: Template | None) -> dict[str, Any]: ...
def families() -> list[tuple[str, list[str], list[str]]]: ...
def generate(scenario: str, values: dict[str, Any]) -> dict[str, Any]: ...
def verify(
    keywords: dict[str, Any], result: dict[str, Any], template: Template | None
) -> dict[str, Any]: ...
def run_part(text: str, part: _Part) -> list[_Run]: ...
