import hypothesis
import pytest
from helpers import wells

import scdmk

hypothesis.settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def square():
    """The paper's 2D crystal, on a small grid and mesh."""
    return scdmk.solve(wells(2), 12, 4, 3)
