"""Time that a user waited outside the solver."""

from mmdn.results.result import Result


def preceded_by(result: Result, **seconds: float) -> Result:
    """The result with these seconds added to its phases and to its total, so that they still add up to the wait."""
    phases = {name: seconds.get(name, 0.0) + result.phases.get(name, 0.0) for name in seconds | result.phases}
    return result.model_copy(update={"phases": phases, "seconds": result.seconds + sum(seconds.values())})
