"""Reading the user's own channels, and writing results without losing any.

==============  ====================================================================
`variable`      a file as a tree of structs, cells and arrays that are not yet read
`readers`       picks the format; `matlab`, `hdf5` and `octave` each serve one
`axes`          what the user typed, such as ``conj(G):NMR``, as a `Link`
`refusals`      why a reading is not certain, and what to type
`links`         from the links to systems
`paths`         saving
==============  ====================================================================
"""

from .links import load_systems
from .readers import read_variables

__all__ = ["load_systems", "read_variables"]
