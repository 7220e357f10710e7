"""Turn routes into the trees of queues that people pass through."""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import SLACK, interruptible, kernel
from evac_sink.flow.network.forest import Forest, Splits
from evac_sink.model.arrays import Floats, Ints, frozen
from evac_sink.model.network import RoadNetwork

#: A queue's outflow opens its parent's inflow, joins it, or ends its tree: at a sink, or a split.
OPENS, JOINS, ARRIVES = range(3)
#: A road that lets everyone through in less than this share of the time to go is taken to have no queue.
#: Rates times such instants would lose all their digits.
_INSTANT = 1e-11


class Groups(NamedTuple):
    """People who reach a vertex together: a `share` of those in one `source` column of the weights."""

    #: Vertex v has the groups from ``first_at[v]`` to ``first_at[v + 1]``.
    first_at: Ints
    source: Ints
    start_s: Floats
    share: Floats

    @classmethod
    def of(cls, n_vertices: int, vertex: Ints, source: Ints, start_s: Floats, share: Floats) -> "Groups":
        order = np.lexsort((start_s, vertex))
        return cls(
            np.searchsorted(vertex[order], np.arange(n_vertices + 1)),
            source[order],
            start_s[order],
            share[order],
        )


class QueueTree(NamedTuple):
    """Queues in an order that puts feeders first, each with its own groups in order of time.

    All times are those at which a person would reach the sink if nothing more held them up. A queue
    of infinite capacity holds the groups that no road holds up.
    """

    capacity: Floats
    is_fed: Ints
    role: Ints
    #: The node at which it stands, and the sink that it leads to. Both are -1 for the queue of
    #: those who are caught, or reach no sink, whatever the roads hold up.
    vertex: Ints
    sink: Ints
    #: After this nobody leaves it.
    closes_s: Floats
    first_group: Ints
    group_source: Ints
    group_s: Floats
    group_share: Floats
    #: For a queue that is fed by a split: that split as a sink, or -1; its share; and the shift in time.
    feed: Floats
    #: For each sink, and then each split, the people that it takes.
    places: Floats


#: A QueueTree as a plain tuple, which numba takes far more quickly.
TreeArrays = tuple[Floats, Ints, Ints, Ints, Ints, Floats, Ints, Ints, Floats, Floats, Floats, Floats]


def never(network: RoadNetwork) -> Floats:
    """Return hazard times with which nobody is stopped."""
    return frozen(np.full(network.n_vertices, np.inf))


def queue_tree(
    forest: Forest,
    capacities: Floats,
    groups: Groups,
    people: float,
    hazard_s: Floats,
    places: Floats,
    *,
    every_road: bool = False,
) -> QueueTree:
    """Lay out the queues along some routes, for at most a number of `people`.

    `hazard_s` goes by vertex, or by node where the branches of a split close at different times.

    A road only moves waiting from one place to another if one after it is no wider and closes no
    later. So unless `every_road` is wanted, only the others are kept, and arrivals stay the same.
    """
    return QueueTree(
        *_queue_tree(forest[:5], forest.splits, capacities, groups[:], people, hazard_s, places, every_road)
    )


@interruptible
@kernel
def _queue_tree(
    forest: tuple[Ints, Floats, Ints, Ints, Ints],
    splits: Splits,
    capacities: Floats,
    groups: tuple[Ints, Ints, Floats, Floats],
    people: float,
    hazard_s: Floats,
    places: Floats,
    every_road: bool,
) -> TreeArrays:
    order, time_s, next_vertex, next_edge, sink = forest
    first_branch, branch_vertex, branch_share = splits
    first_at, source, start_s, share = groups
    n, n_sinks = len(first_at) - 1, len(places)
    used = np.zeros(len(time_s), np.bool_)
    for node in order[::-1]:
        used[node] |= first_at[node] < first_at[node + 1] if node < n else used[branch_vertex[node - n]]
        if used[node] and next_vertex[node] >= 0:
            used[next_vertex[node]] = True

    most = len(order) + len(branch_share) + 1
    parent, capacity, closes_s = np.empty(most, np.int64), np.empty(most), np.empty(most)
    at, leads_to, branch_of = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    parent[0], capacity[0], closes_s[0], at[0], leads_to[0], branch_of[0] = -1, np.inf, np.inf, -1, -1, -1
    # By node: its queue; the last time at which it can be left; and the same as those before it feel it.
    queue_of, last_s, felt_s = np.empty(len(time_s), np.int64), np.empty(len(time_s)), np.empty(len(time_s))
    group_queue, group, group_s = np.empty_like(source), np.empty_like(source), np.empty(len(source))
    queues, count = 1, 0
    for node in order:
        if not used[node]:
            continue
        onward, queue, width = next_vertex[node], 0, np.inf
        closes = hazard_s[node if node < len(hazard_s) else branch_vertex[node - n]] + time_s[node]
        if onward >= 0:
            queue, width, closes = queue_of[onward], capacities[next_edge[node]], min(closes, felt_s[onward])
        last_s[node] = felt_s[node] = closes
        holds_up = people > _INSTANT * time_s[node] * width
        stands = onward < 0 or (
            holds_up and (every_road or width < capacity[queue] or closes < closes_s[queue])
        )
        if stands and every_road and holds_up:  # Those whom it will stop still queue on the roads before it.
            felt_s[node] = np.inf
        queue_of[node] = queues if stands else queue
        # A branch gets one more queue, of no limit, through which its share of the split's stream comes.
        for is_feed in range(0 if stands else 1, 2 if node >= n else 1):
            # Streams must merge at a split, but need not at a sink.
            parent[queues] = queue if capacity[queue] < np.inf or leads_to[queue] >= n_sinks else -1
            capacity[queues], branch_of[queues] = (np.inf, node - n) if is_feed else (width, -1)
            closes_s[queues], at[queues], leads_to[queues] = closes, node, sink[node]
            queue, queues = queues, queues + 1
        for g in range(first_at[node], first_at[node + 1]) if node < n else range(0):
            group[count], group_s[count] = g, time_s[node] + start_s[g]
            group_queue[count] = queue_of[node] if group_s[count] <= closes * (1 + SLACK) else 0
            count += 1
    for vertex in range(n if count < len(source) else 0):
        for g in range(first_at[vertex], first_at[vertex + 1] if sink[vertex] < 0 else 0):
            group_queue[count], group[count], group_s[count] = 0, g, np.inf
            count += 1

    # A group that comes to a split in one piece parts there, at a time that is known.
    group_share, i = share[group], 0
    while len(branch_share) and i < count:
        queue = group_queue[i]
        if capacity[queue] < np.inf or leads_to[queue] < n_sinks:
            i += 1
            continue
        low, high = first_branch[leads_to[queue] - n_sinks], first_branch[leads_to[queue] - n_sinks + 1]
        while count + high - low > len(group):
            group_queue, group = np.concatenate((group_queue, group_queue)), np.concatenate((group, group))
            group_s = np.concatenate((group_s, group_s))
            group_share = np.concatenate((group_share, group_share))
        for branch in range(high - 1, low - 1, -1):
            part = i if branch == low else count
            count += branch != low
            then_s = group_s[i] - time_s[at[queue]] + time_s[n + branch]
            group_queue[part] = queue_of[n + branch] if then_s <= last_s[n + branch] * (1 + SLACK) else 0
            group[part] = group[i]
            group_s[part] = then_s
            group_share[part] = group_share[i] * branch_share[branch]

    place, is_fed, role = _feeders_first(parent[:queues], group_queue[:count])
    placed, feed = np.empty(queues, np.int64), np.full((queues, 3), -1.0)
    for queue in range(queues):
        placed[place[queue]], branch = queue, branch_of[queue]
        if branch >= 0:
            split, row = branch_vertex[branch], feed[place[queue]]
            row[0], row[1], row[2] = sink[split], branch_share[branch], time_s[n + branch] - time_s[split]
    first_group, slot = _by_queue_and_time(place[group_queue[:count]], group_s[:count], capacity[placed])
    return (
        capacity[placed],
        is_fed,
        role,
        at[placed],
        leads_to[placed],
        closes_s[placed],
        first_group,
        source[group[slot]],
        group_s[slot],
        group_share[slot],
        feed,
        np.concatenate((places, np.full(len(first_branch) - 1, np.inf))),
    )


@kernel
def _feeders_first(parent: Ints, group_queue: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each queue's place; and by place, whether it is fed and its role.

    Parents must come before their children. The feeder with the most groups goes first, so that the
    others merge into it and no event is copied often.
    """
    n = len(parent)
    size, load, heaviest = np.ones(n, np.int64), np.zeros(n, np.int64), np.full(n, -1)
    for queue in group_queue:
        load[queue] += 1
    for queue in range(n - 1, -1, -1):
        up = parent[queue]
        if up >= 0:
            size[up] += size[queue]
            load[up] += load[queue]
            if heaviest[up] < 0 or load[queue] > load[heaviest[up]]:
                heaviest[up] = queue
    place, free, free_for_roots = np.empty(n, np.int64), np.empty(n, np.int64), n - 1
    is_fed, role = np.empty(n, np.int64), np.empty(n, np.int64)
    for queue in range(n):
        up = parent[queue]
        if up < 0:
            at, kind = free_for_roots, ARRIVES
            free_for_roots -= size[queue]
        elif heaviest[up] == queue:
            at, kind = place[up] - size[up] + size[queue], OPENS
        else:
            at, kind = free[up], JOINS
            free[up] -= size[queue]
        place[queue], free[queue], is_fed[at], role[at] = at, at - 1, size[queue] > 1, kind
    return place, is_fed, role


@kernel
def _by_queue_and_time(queue: Ints, time_s: Floats, capacity: Floats) -> tuple[Ints, Ints]:
    """Sort groups. Returns where each queue's begin, and the groups in order."""
    queues = len(capacity)
    first = np.zeros(queues + 1, np.int64)
    for own in queue:
        first[own + 1] += 1
    first = np.cumsum(first)
    free, order, in_order = first.copy(), np.empty(len(queue), np.int64), np.ones(queues, np.bool_)
    for group, own in enumerate(queue):
        in_order[own] &= free[own] == first[own] or time_s[order[free[own] - 1]] <= time_s[group]
        order[free[own]] = group
        free[own] += 1
    for own in range(queues):
        if not in_order[own] and capacity[own] < np.inf:  # One wave on nearest routes needs no sorting.
            part = order[first[own] : first[own + 1]]
            for i, group in enumerate(part[np.argsort(time_s[part], kind="mergesort")]):
                part[i] = group
    return first, order
