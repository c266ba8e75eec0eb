"""The errors that users are meant to see."""


class GpuflowError(ValueError):
    """Something the user can put right. The message names the cause and the fix."""


class NoDisplay(GpuflowError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"No window can be opened ({cause}). For a picture, use: gpuflow render FILES -o map.png"
        )
