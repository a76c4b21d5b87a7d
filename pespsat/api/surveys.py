"""`pespsat.bound` and `pespsat.analyze`."""

from pespsat.api.paths import taking_a_path
from pespsat.methods import analyzing
from pespsat.methods import bound as bounding

analyze = taking_a_path(analyzing.analyze)
bound = taking_a_path(bounding.bound)
