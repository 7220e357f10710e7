"""The evacuation on a map if everyone moved at one pace."""

from functools import cached_property, partial

import numpy as np

from evac_sink.flow.compiled import SLACK
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.history import Evacuation, History
from evac_sink.flow.network.trajectories import arrivals
from evac_sink.model.arrays import Bools, Floats
from evac_sink.model.network import RoadNetwork
from evac_sink.options.declaration import Options
from evac_sink.planning.legs import Homes


class PaceFlow:
    """Each origin's people go as one group in each wave. Arrays of groups have a row for each origin.

    Attributes
    ----------
    on_road
        The solver's flow, in which everyone starts on the road and ends at a gate.
    reaches_road
        For each group, whether it keeps ahead of the hazard from its home to the road.
    """

    def __init__(
        self, network: RoadNetwork, routes: Forest, is_road: Bools, homes: Homes, options: Options, pace: int
    ) -> None:
        factor, self.share = network.paces[pace].tolist()
        if network.has_paces:
            network, routes = network.slowed(factor, network.hazards_s[pace]), routes.slowed(factor)
        self.homes, self.factor = homes, factor
        set_out_s, self._wave_share = np.array(options.waves).T
        self.set_out_s = np.tile(set_out_s, (len(homes.gate), 1))
        self.reaches_road: Bools = self.set_out_s <= homes.leave_by_s[:, None] * (1 + SLACK)
        vertex, start_s = (
            np.repeat(homes.gate, len(set_out_s)),
            (self.set_out_s + homes.leg_s[:, None]).ravel(),
        )
        self.door_to_door = Evacuation(network, routes, vertex, start_s)
        to_gates = routes.without_legs(is_road, network)
        self.on_road = Evacuation(network, to_gates, vertex, self.set_out_s.ravel() - set_out_s[0])
        deadline_s = np.inf if options.deadline is None else options.deadline
        # All paces share the shelters' places, so here those have no limit.
        places = np.full(routes.n_sinks, np.inf)
        self._stopped = partial(Evacuation, network, routes, vertex, start_s, places, deadline_s)

    @cached_property
    def _with_hazard(self) -> Evacuation:
        return self._stopped()

    def in_waves(self, people: Floats) -> Floats:
        return np.outer(people, self._wave_share)

    def stopped_run(self, people: Floats) -> History:
        """Run the evacuation of those who reach the road, with the clock stopping them."""
        return self._with_hazard.run((self.in_waves(people) * self.reaches_road).ravel())

    def arrivals(self, people: Floats) -> tuple[Floats, Floats]:
        """Return the first and last door-to-door arrival from each origin."""
        groups = self.in_waves(people)
        first_s, last_s = (
            own.reshape(groups.shape) for own in arrivals(self.door_to_door.run(groups.ravel()))
        )
        return np.fmin.reduce(first_s, axis=1), np.fmax.reduce(last_s, axis=1)
