"""Open your own copy of the notebooks in JupyterLab. Further arguments go to JupyterLab."""

import sys

from booktools.notebooks import lab

lab.main(sys.argv[1:])
