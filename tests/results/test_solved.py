"""What is gathered about a solved problem."""

from dataclasses import replace

import numpy as np
import pytest
from maps import counts, layer, plan

from evac_sink import Plan
from evac_sink.results.solved import assess


def test_a_search_cut_short_owns_up_to_every_loss_that_the_summary_shows():
    whole = plan(sites=layer([(50, 0), (450, 0), (600, 200)]))
    # As if the clock had stopped the search before it met any rival.
    hasty = replace(whole.solution, max_regret=0.0, worst_t=0.5, lower_bound=0.0, proven=False)
    result, losses = Plan(assess(whole._solved.posed, hasty)), counts(whole, "regret")
    assert result.summary["max_regret"] == result.solution.max_regret == pytest.approx(max(losses))
    assert result.summary["worst_t"] == np.argmax(losses)
    assert "no other choice found is quicker" not in " ".join(str(result).split())
