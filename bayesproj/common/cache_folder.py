"""Where fits and downloads are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("BAYESPROJ_CACHE") or user_cache_path("bayesproj"))
