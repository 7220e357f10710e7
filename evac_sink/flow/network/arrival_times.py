"""Follow the first and last person of every group through the queues of a finished flow.

Following each one road by road would take groups times roads. Instead, all travellers on a stream
sit in one search tree (a treap), ordered by time. A spell of queueing delays a range of times by
a linear amount, which is noted on a few subtrees and passed down only when needed.
"""

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.network.queue_tree import ARRIVES, JOINS, QueueTree, TreeArrays
from evac_sink.model.arrays import Floats, Ints

_TIME, _FACTOR, _SHIFT = range(3)
_LEFT, _RIGHT, _RANK = range(3)


@kernel
def _delay(times: Floats, node: int, factor: float, shift: float) -> None:
    """Delay a whole subtree."""
    if node >= 0:
        times[node, _TIME] = factor * times[node, _TIME] + shift
        times[node, _FACTOR] *= factor
        times[node, _SHIFT] = factor * times[node, _SHIFT] + shift


@kernel
def _pass_down(times: Floats, links: Ints, node: int) -> None:
    factor, shift = times[node, _FACTOR], times[node, _SHIFT]
    if factor != 1 or shift != 0:
        _delay(times, links[node, _LEFT], factor, shift)
        _delay(times, links[node, _RIGHT], factor, shift)
        times[node, _FACTOR], times[node, _SHIFT] = 1.0, 0.0


@kernel
def _delay_between(
    times: Floats, links: Ints, node: int, start: float, end: float, factor: float, shift: float
) -> None:
    """Delay the travellers whose times lie in [start, end)."""
    while node >= 0:
        _pass_down(times, links, node)
        if start <= times[node, _TIME] < end:
            break
        node = links[node, _RIGHT if times[node, _TIME] < start else _LEFT]
    if node < 0:
        return
    times[node, _TIME] = factor * times[node, _TIME] + shift
    for outward in (_LEFT, _RIGHT):
        at = links[node, outward]
        while at >= 0:
            _pass_down(times, links, at)
            if times[at, _TIME] >= start if outward == _LEFT else times[at, _TIME] < end:
                times[at, _TIME] = factor * times[at, _TIME] + shift
                _delay(times, links[at, 1 - outward], factor, shift)
                at = links[at, outward]
            else:
                at = links[at, 1 - outward]


@kernel
def _insert(times: Floats, links: Ints, root: int, new: int) -> int:
    time, parent, side, node = times[new, _TIME], -1, 0, root
    while node >= 0 and links[node, _RANK] > links[new, _RANK]:
        _pass_down(times, links, node)
        parent, side = node, int(times[node, _TIME] < time)
        node = links[node, side]
    if parent >= 0:
        links[parent, side] = new
    # Split what hung there into the new node's two sides.
    low, low_side, high, high_side = new, _LEFT, new, _RIGHT
    while node >= 0:
        _pass_down(times, links, node)
        if times[node, _TIME] < time:
            links[low, low_side], low, low_side = node, node, _RIGHT
            node = links[node, _RIGHT]
        else:
            links[high, high_side], high, high_side = node, node, _LEFT
            node = links[node, _LEFT]
    links[low, low_side], links[high, high_side] = -1, -1
    return root if parent >= 0 else new


@kernel
def _settle(times: Floats, links: Ints, root: int, nodes: Ints) -> int:
    """Bring a whole treap's times up to date, and list its nodes."""
    nodes[0], count, at = root, int(root >= 0), 0
    while at < count:
        _pass_down(times, links, nodes[at])
        for side in (_LEFT, _RIGHT):
            if links[nodes[at], side] >= 0:
                nodes[count] = links[nodes[at], side]
                count += 1
        at += 1
    return count


@interruptible
@kernel
def _follow(tree: TreeArrays, people: Floats, spells: Floats, links: Ints) -> Floats:
    capacities, is_fed, role, _, sink, _, first_group, _, group_s, _, _, _ = tree
    times, nodes = np.zeros((len(links), 3)), np.empty(len(links) + 1, np.int64)
    times[:, _TIME], times[:, _FACTOR] = np.nan, 1.0
    roots, depth, first = np.empty(len(capacities) + 1, np.int64), 0, 0
    for queue in range(len(capacities)):
        if not is_fed[queue]:
            roots[depth] = -1
            depth += 1
        root, pace, stop = roots[depth - 1], 1 / capacities[queue], first
        while stop < len(spells) and spells[stop, 0] == queue:
            stop += 1
        # Latest first, so that nobody is delayed into a spell that is still to be applied. Someone who
        # comes at the very instant at which a group sets out goes behind it, unless they close a group.
        for s in range(stop - 1, first - 1, -1):
            start, end, before, after = spells[s, 1], spells[s, 2], spells[s, 3], spells[s, 4]
            if end > start:
                growth = max((after - before) * pace / (end - start), -1.0)
                _delay_between(times, links, root, start, end, 1 + growth, before * pace - growth * start)
        s = first
        for group in range(first_group[queue], first_group[queue + 1]):
            if sink[queue] < 0:
                continue
            if people[group] > 0 and not pace:
                times[2 * group, _TIME] = times[2 * group + 1, _TIME] = group_s[group]
            elif people[group] > 0:
                while s + 1 < stop and spells[s + 1, 1] <= group_s[group]:
                    s += 1
                done = group_s[group] + spells[s, 3] * pace
                # A hair inside the group, so that rounding never puts its ends on the wrong side of another.
                hair = min(1e-11 * done, people[group] * pace / 4)
                times[2 * group, _TIME] = done - people[group] * pace + hair
                times[2 * group + 1, _TIME] = done - hair
                root = _insert(times, links, _insert(times, links, root, 2 * group), 2 * group + 1)
        roots[depth - 1], first = root, stop
        if role[queue] == JOINS or role[queue] == ARRIVES:
            count = _settle(times, links, root, nodes)
            depth -= 1
            for i in range(count if role[queue] == JOINS else 0):
                roots[depth - 1] = _insert(times, links, roots[depth - 1], nodes[i])
    return times[:, _TIME].copy().reshape(-1, 2)


def follow(tree: QueueTree, people: Floats, spells: Floats) -> Floats:
    """Return the first and last arrival of each of a QueueTree's groups, given its flow's spells.

    The routes must have no splits.
    """
    links = np.full((2 * len(tree.group_s), 3), -1)
    links[:, _RANK] = np.random.default_rng(0).permutation(len(links))
    return _follow(tree[:], people[tree.group_source] * tree.group_share, spells, links)
