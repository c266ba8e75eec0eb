"""The simulated scenes, by name."""

from gpuflow.errors import GpuflowError
from gpuflow.model.tracks import Tracks

NAMES = ("city", "plaza", "journey")


def simulate(name: str) -> Tracks:
    """The scene called `name`, the same every time."""
    # Imported late, so that a scene does not wait for the libraries of another.
    if name == "city":
        from gpuflow.demos.city.scene import simulate_city

        return simulate_city()
    if name == "plaza":
        from gpuflow.demos.plaza.scene import simulate_plaza

        return simulate_plaza()
    if name == "journey":
        from gpuflow.demos.journey import simulate_journey

        return simulate_journey()
    raise GpuflowError(f"There is no demo called {name!r}. Choose one of: {', '.join(NAMES)}.")
