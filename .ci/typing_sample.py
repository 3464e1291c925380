"""mypy counts an unused ignore here as an error, so it must refuse each marked line."""

import conecast

result = conecast.green([[1]], antennas=1, algorithm="cb")
on: list[bool] = result.active.tolist()
conecast.solve([[1]], antennas=1, sinr_db=5)
conecast.solve(template=conecast.Template.load("model.cct"), any_name=1)

conecast.solve([[1]], antenas=1)  # type: ignore[call-overload]
conecast.green([[1]], antenas=1)  # type: ignore[call-arg]
conecast.green([[1]], algorithm="zf")  # type: ignore[arg-type]
conecast.Solver(conecast.Template(1, 1), powr=1)  # type: ignore[call-arg]
