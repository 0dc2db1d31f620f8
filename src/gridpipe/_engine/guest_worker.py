"""Run a job in a conda environment, which holds the libraries but not gridpipe.

The job must run the code that the plan took its fingerprint of. Putting that code's folder on the path would
bring along the libraries that are installed beside it, so the package alone is loaded, from its file.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if __name__ == "__main__":
    spec = spec_from_file_location("gridpipe", Path(__file__).parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules["gridpipe"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["gridpipe"])
    runpy.run_module("gridpipe._engine.worker", run_name="__main__")
