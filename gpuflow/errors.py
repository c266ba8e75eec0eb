"""The one error type that users are meant to see."""


class GpuflowError(ValueError):
    """Something the user can put right. The message names the cause and the fix."""
