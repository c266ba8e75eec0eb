"""The list of features: one line for each. Nothing else outside `features/` knows them by name."""

# ruff: noqa: F401
from gpuflow.features.basemap.feature import BASEMAP
from gpuflow.features.flows.feature import FLOWS
from gpuflow.features.gates.feature import GATES
from gpuflow.features.lenses.feature import LENSES
from gpuflow.features.records.feature import RECORDS
from gpuflow.features.topology.feature import TOPOLOGY
from gpuflow.features.traffic.feature import TRAFFIC
from gpuflow.features.trips.feature import TRIP_MAPS
from gpuflow.features.video.feature import VIDEO
from gpuflow.render.feature import Feature, FeatureSet

FEATURES = FeatureSet([each for each in list(globals().values()) if isinstance(each, Feature)])
