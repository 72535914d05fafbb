"""Reading the user's own channels, and writing results without losing any.

Each format's module lists a file as `variable.Variable`s, and `readers` picks the module.
`naming` gives variables their roles, `layouts` settles their `axes`, `links` makes the systems,
and `ambiguity` warns of other likely readings.
"""

from .links import load_systems
from .readers import read_variables

__all__ = ["load_systems", "read_variables"]
