"""The names of the slope models, which are those of the files in `simulator/sea/slope_models/`.

The files are listed and not imported, so that loading a scenario needs no numerical library.
"""

import pkgutil
from importlib.resources import files

DEFAULT_SLOPE_MODEL = "katzberg"

_FOLDER = files("seaglint.simulator") / "sea" / "slope_models"
SLOPE_MODELS = tuple(found.name for found in pkgutil.iter_modules([str(_FOLDER)]) if found.name.isidentifier())
