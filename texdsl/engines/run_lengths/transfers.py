"""Turns each kind of step along a line into a sparse transfer matrix.

The state between two steps is the values of the variables that have been introduced and will be
referred to again. A step's matrix is the product of the factors that it introduces, summed over
the variables that it is the last to need.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from texdsl.core.randomness import Stream
from texdsl.core.window import Array, Vector
from texdsl.engines.predict.factor_graph import FactorGraph
from texdsl.engines.recentring import has_pixels
from texdsl.engines.run_lengths.canvas_lines import joint_codes
from texdsl.engines.run_lengths.unrolling import NONE, Column, Unrolled, Unrolling, blamed
from texdsl.graph.distributions import NoClosedForm, Variable, require_table
from texdsl.graph.operator import Node
from texdsl.graph.partitions import OnePerCell, PoissonMosaic

_MOST_STATES = 2**17
# To arrange a step, a factor or one entry of a table takes as long as so many multiplications.
_STEP_WORK, _FACTOR_WORK, _ENTRY_WORK = 10**5, 10**5, 20

# The variables in a state, each by its node's number and the place where it was last referred to.
_Held = tuple[tuple[int, int], ...]


class Transfer(NamedTuple):
    """The entries that are not 0: a state, the next one, the pixel's level and the probability."""

    sources: Array
    targets: Array
    levels: Array
    weights: Array


@dataclass
class Budget:
    """The multiplications that may still be spent."""

    left: float

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise NoClosedForm("deriving the runs on this canvas would take too long")


class _Wiring(NamedTuple):
    """Which variable each reference means. They are numbered from 0, those of the state first."""

    # The number of each variable's node.
    owners: tuple[int, ...]
    before: int
    after: tuple[int, ...]
    # For each node, the variable in each column, and then all else that its factors depend on.
    columns: tuple[tuple[int, ...], ...]
    details: tuple[tuple[int, ...], ...]


class Transfers:
    """`sequence` has the number in `matrices` of each step of the lines."""

    def __init__(self, unrolling: Unrolling, budget: Budget) -> None:
        self._unrolling, self._budget = unrolling, budget
        self._nodes = list(unrolling.nodes.values())
        self._sizes = [_states(each) for each in self._nodes]
        self._steps: dict[_Wiring, tuple[int, int]] = {}
        # The most states between any two steps.
        self.states = 1
        self.sequence = self._sequence()
        self.matrices = [self._matrix(step, row) for step, (_, row) in self._steps.items()]

    def _sequence(self) -> Array:
        descriptions = (column for each in self._nodes for column in each.descriptions())
        kinds = joint_codes(descriptions, len(self._nodes[0].back)).tolist()
        held: list[_Held] = [()]
        numbers, state, sequence = {held[0]: 0}, 0, []
        known: list[dict[int, tuple[int, int]]] = [{}]
        for row, kind in enumerate(kinds):
            if (found := known[state].get(kind)) is None:
                step, after = self._step(held[state], row)
                if after not in numbers:
                    numbers[after] = len(held)
                    held.append(after)
                    known.append({})
                number, _ = self._steps.setdefault(step, (len(self._steps), row))
                found = known[state][kind] = number, numbers[after]
            number, state = found
            sequence.append(number)
        return np.array(sequence)

    def _step(self, held: _Held, row: int) -> tuple[_Wiring, _Held]:
        self._budget.spend(_STEP_WORK)
        live = {name: variable for variable, name in enumerate(held)}
        owners, columns, details = [number for number, _ in held], [], []
        for number, each in enumerate(self._nodes):
            variables = []
            for column, back in enumerate(each.back[row].tolist()):
                if back == 0:
                    variables.append(len(owners))
                    owners.append(number)
                else:
                    variables.append(NONE if back == NONE else live.pop((number, column - back)))
                if each.again[row, column]:
                    live[number, column] = variables[-1]
            columns.append(tuple(variables))
            details.append((*each.details[row].tolist(), *(int(x.steps[row]) for x in each.links)))
        names = sorted(live)
        states = math.prod(self._sizes[number] for number, _ in names)
        if states > _MOST_STATES:
            most = max(names, key=lambda name: sum(name[0] == other for other, _ in names))[0]
            reason = "too many of its pixels and others bear on the rest of a line at once"
            raise blamed(self._nodes[most].node, NoClosedForm(reason))
        self.states = max(self.states, states)
        after = tuple(live[name] for name in names)
        moved = tuple((x, place - self._nodes[x].back.shape[1]) for x, place in names)
        return _Wiring(tuple(owners), len(held), after, tuple(columns), tuple(details)), moved

    def _matrix(self, step: _Wiring, row: int) -> Transfer:
        variables = [Variable(self._sizes[x], self._nodes[x].node) for x in step.owners]
        factors = _StepFactors(self._unrolling, row, self._budget)
        for each, columns in zip(self._nodes, step.columns, strict=True):
            for column, variable in enumerate(columns):
                if variable != NONE:
                    factors.variables[each.node, column] = variables[variable]
        before, after = variables[: step.before], [variables[at] for at in step.after]
        for held in before:
            factors.add(np.ones(held.size), held)
        for each in self._nodes:
            try:
                factors.introduce(each)
            except NoClosedForm as error:
                raise blamed(each.node, error) from None
        shown = factors.level(self._unrolling.output)
        kept = list(dict.fromkeys([shown, *before, *after]))
        self._budget.spend(_ENTRY_WORK * math.prod(variable.size for variable in kept))
        try:
            table = factors.network.take(kept)
        except NoClosedForm as error:
            raise blamed(self._unrolling.output[0], error) from None
        entries = np.nonzero(table)
        values = dict(zip(kept, entries, strict=True))

        def states(held: list[Variable]) -> Array:
            numbers = np.zeros(len(entries[0]), np.int64)
            for variable in held:
                numbers = numbers * variable.size + values[variable]
            return numbers

        return Transfer(states(before), states(after), values[shown], table[entries])


def _states(each: Unrolled) -> int:
    if each.chains is not None:
        return len(each.chains.start(0))
    if isinstance(each.distribution, PoissonMosaic):
        return 2
    return each.distribution.states(each.node, 1) if each.distribution else each.node.levels


@dataclass
class _StepFactors:
    unrolling: Unrolling
    row: int
    budget: Budget
    network: FactorGraph = field(default_factory=FactorGraph)
    variables: dict[Column, Variable] = field(default_factory=dict)

    def add(self, table: Array, *variables: Variable) -> None:
        self.budget.spend(_FACTOR_WORK + _ENTRY_WORK * table.size)
        self.network.add(table, *variables)

    def level(self, column: Column) -> Variable:
        """The variable of a pixel's level, which for a hidden chain is a map of its state."""
        node, state = column[0], self.variables[column]
        chains = self.unrolling.nodes[node].chains
        if chains is None or chains.levels is None:
            return state
        level = Variable(node.levels, node)
        self.add(chains.levels[:, None] == np.arange(node.levels), state, level)
        return level

    def introduce(self, each: Unrolled) -> None:
        node, distribution, row = each.node, each.distribution, self.row
        for column in np.flatnonzero(each.back[row] == 0).tolist():
            variable, detail = self.variables[node, column], each.details[row, column]
            if distribution is None:
                self.add(np.arange(variable.size) == detail, variable)
            elif isinstance(distribution, PoissonMosaic):
                crossings = distribution.rate * float(detail.view(np.float64))
                self.add(np.array([math.exp(-crossings), -math.expm1(-crossings)]), variable)
            elif distribution.sitewise:
                site = tuple(int(axis[row]) for axis in each.needs[column].sites[-node.axes :])
                read = {x: [*map(self.level, at)] for x, at in each.inputs[column].items()}
                canvas = self.unrolling.canvas[-node.axes :]
                distribution.add_factors(_SiteQuery(self, node, [site], [variable], read, canvas))
            else:
                self._chain(each, column, *divmod(int(detail), 2))

    def _chain(self, each: Unrolled, column: int, number: int, is_first: int) -> None:
        variable, chains, colors = self.variables[each.node, column], each.chains, each.distribution
        if is_first and chains is not None:
            self.add(chains.start(number), variable)
        elif is_first and isinstance(colors, OnePerCell):
            self.add(colors.probabilities, variable)
        else:
            # Its only factors may belong to a later step.
            self.add(np.ones(variable.size), variable)
        for at, link in enumerate(each.links, len(each.needs)):
            if link.column != column or (other := self.variables.get((each.node, at))) is None:
                continue
            pair = (variable, other) if link.is_earlier else (other, variable)
            if chains is not None:
                self.add(chains.transition(number, int(link.steps[self.row])), *pair)
            elif isinstance(colors, OnePerCell) and link.crossing is not None:
                require_table(2, variable.size, variable.size)
                kept = np.eye(variable.size)
                table = np.stack([kept, np.broadcast_to(colors.probabilities, kept.shape)])
                self.add(table, self.variables[link.crossing], *pair)


@dataclass
class _SiteQuery:
    """Implements `distributions.Query`, at one site."""

    factors: _StepFactors
    node: Node
    sites: Sequence[Vector]
    out: Sequence[Variable]
    read: dict[Node, list[Variable]]
    canvas: Vector
    random: Stream | None = None
    beyond_pairs: bool = False

    def input(self, node: Node) -> Sequence[Variable]:
        return self.read[node]

    def hidden(self, size: int) -> Variable:
        return Variable(size, self.node)

    def add(self, table: Array, *variables: Variable) -> None:
        self.factors.add(table, *variables)

    def reads_alone(self, nodes: Sequence[Node]) -> bool:
        # The unrolling has made sure that nothing else reads a node's points.
        return not any(map(has_pixels, nodes))

    def independent(self, nodes: Sequence[Node], most_sites: int = 2) -> list[Array] | None:
        return None
