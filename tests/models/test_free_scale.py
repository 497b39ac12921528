import pytest

import cmrwidgets as cmr
from cmrwidgets.models.free_scale import FreeScale


@pytest.mark.parametrize("with_priors", [True, False])
@pytest.mark.parametrize("model", ["M0", "Mt", "Mh"])
def test_the_table_has_one_type_so_that_the_sampler_compiles_once(mice, model, with_priors):
    problem = cmr.Closed(model)._formulate(mice, "bayes")
    assert FreeScale(problem.parameters, problem.ties, with_priors).table.dtype == float
