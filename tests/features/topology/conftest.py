import pytest

from gpuflow.features.topology.analysis import analyze_visits
from gpuflow.features.topology.demo import simulate_office
from gpuflow.io.plans.options import PlanOptions


@pytest.fixture(scope="session")
def office():
    return simulate_office()


@pytest.fixture(scope="session")
def office_survey(office):
    return analyze_visits(
        office.tracks, PlanOptions(office.rooms, doors=office.doors, furniture=office.furniture)
    )
