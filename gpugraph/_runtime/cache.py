"""Where downloads and the self-check's passes are kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("GPUGRAPH_CACHE") or platformdirs.user_cache_dir("gpugraph"))
