"""The flags for input that is larger than memory, or than one machine. They are keywords of gpuflow.scan."""

from typing import Any

SCENE: dict[str, dict[str, Any]] = {
    "memory": {"metavar": "SIZE", "help": "work in parts, and take no more memory than this, such as 4G"},
    "scheduler": {"metavar": "ADDRESS", "help": "work on this Dask cluster; FILES may then be URLs"},
}
