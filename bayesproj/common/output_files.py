"""Files that higher layers add to a saved forecast, so that saving need not import them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

# File name: function of the forecast and the path to write. The package's root fills it in.
EXTRA_OUTPUT_FILES: dict[str, Callable[[Any, Path], None]] = {}
