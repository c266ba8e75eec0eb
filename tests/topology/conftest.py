import pytest

from gpuflow.demos.office.scene import simulate_office
from gpuflow.topology.finding import survey
from gpuflow.topology.plans.options import PlanOptions


@pytest.fixture(scope="session")
def office():
    return simulate_office()


@pytest.fixture(scope="session")
def office_survey(office):
    return survey(office.tracks, PlanOptions(office.rooms, doors=office.doors, furniture=office.furniture))
