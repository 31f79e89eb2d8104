"""How a long job tells its caller how far it is."""

from collections.abc import Callable
from typing import TypeAlias

# Called with the work that is done and its total.
Progress: TypeAlias = Callable[[int, int], None]
# The same for a step within a job, after a few words on that step.
StepProgress: TypeAlias = Callable[[str, int, int], None]
