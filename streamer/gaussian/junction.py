"""A junction tree for a set of factors.

Maxima commute, so variables may go in any order: sum-product's rule of continuous before discrete does not apply.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations


@dataclass(eq=False)
class Clique:
    variables: set[str]
    separator: set[str]  # those shared with the parent
    factors: list[int] = field(default_factory=list)
    children: list["Clique"] = field(default_factory=list)


def junction_tree(scopes: Sequence[Sequence[str]]) -> list[Clique]:
    """Cliques, each after its children. The last is a root without variables, which joins unconnected parts."""
    eliminated = _eliminate(scopes)
    rank = {name: k for k, name in enumerate(eliminated)}
    waiting: list[list[Clique]] = [[] for _ in range(len(rank) + 1)]
    homes = []
    for k, (name, neighbours) in enumerate(eliminated.items()):
        variables = neighbours | {name}
        # A clique that lies wholly inside a child is that child.
        clique = next((child for child in waiting[k] if child.separator == variables), Clique(variables, neighbours))
        clique.separator = neighbours
        clique.children += [child for child in waiting[k] if child is not clique]
        homes.append(clique)
        waiting[min((rank[each] for each in neighbours), default=-1)].append(clique)
    homes.append(Clique(set(), set(), children=waiting[-1]))
    for k, scope in enumerate(scopes):
        homes[min((rank[name] for name in scope), default=-1)].factors.append(k)
    return list(dict.fromkeys(reversed(homes)))[::-1]


def _eliminate(scopes: Sequence[Sequence[str]]) -> dict[str, set[str]]:
    """The variables in order of elimination, with their neighbours then. Next is the one that adds fewest edges."""
    graph: dict[str, set[str]] = {}
    for scope in scopes:
        for name in scope:
            graph.setdefault(name, set()).update(other for other in scope if other != name)
    first_named = {name: k for k, name in enumerate(graph)}

    def cost(name: str) -> tuple[int, int, str]:
        return sum(b not in graph[a] for a, b in combinations(graph[name], 2)), first_named[name], name

    queue, eliminated = sorted(map(cost, graph)), {}
    while queue:
        entry = heapq.heappop(queue)
        name = entry[-1]
        if name in graph and entry == cost(name):
            neighbours = eliminated[name] = graph.pop(name)
            for other in neighbours:
                graph[other] = (graph[other] | neighbours) - {name, other}
            for other in neighbours.union(*(graph[each] for each in neighbours)):
                heapq.heappush(queue, cost(other))
    return eliminated
