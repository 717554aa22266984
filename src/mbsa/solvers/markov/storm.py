"""PRISM text in, numbers out: the only module that talks to Storm."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings

if TYPE_CHECKING:
    from numpy.typing import NDArray

_UNEXPLORED, _OUT_OF_BOUNDS = "unexplored", "out_of_bounds"
_TRIAL_STATES = 50_000


def is_installed() -> bool:
    """stormpy has no wheels for Windows. Asking does not import it."""
    return find_spec("stormpy") is not None


@contextmanager
def _storm() -> Iterator[Any]:
    """The package stormpy, whose faults become `Undecided`, as does its absence."""
    try:
        import stormpy
        import stormpy.developer
    except ImportError as problem:
        why = f"does not load ({problem})" if is_installed() else "is not installed"
        raise Undecided(
            f"this needs Storm, and the package stormpy {why}; it runs on Linux, also under WSL, and on macOS"
        ) from None
    # Storm logs to standard output, which belongs to the results.
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    try:
        yield stormpy
    except (RuntimeError, MemoryError, stormpy.exceptions.StormError) as problem:
        raise Undecided(f"Storm stopped: {problem}") from problem


class StormChain:
    """A Markov chain that Storm has built, with the properties it was built for."""

    def __init__(self, model: Any, properties: Sequence[Any]) -> None:
        self._model = model
        self._properties = properties
        self.states: int = model.nr_states
        self.is_small: bool = model.nr_transitions <= 600_000
        """Small chains are solved by elimination. Large ones are factorised, which leaves an absolute error."""
        self.initial: int = model.initial_states[0]

    def value(self, index: int = 0) -> float:
        """Never by iteration, which stops on a tolerance and crawls on rare events."""
        with _storm() as stormpy:
            environment = stormpy.environments.exact() if self._model.is_discrete_time_model else None
            if environment and not self._model.is_exact and self.is_small:
                elimination = stormpy.developer.EquationSolverType.ELIMINATION
                environment.solver().set_linear_equation_solver_type(elimination)
            result = stormpy.model_checking(
                self._model, self._properties[index], only_initial_states=True, environment=environment
            )
            return float(result.get_value(self.initial))

    def transitions(self, deadline: Deadline | None = None) -> Any:
        """A scipy CSR array of probabilities or, for a CTMC, rates."""
        from scipy.sparse import csr_array

        matrix = self._model.transition_matrix
        starts, columns, values = [0], [], []
        for state in range(self.states):
            if deadline and state % 1024 == 0:
                deadline.check()
            for entry in matrix.get_row(state):
                columns.append(entry.column)
                values.append(float(entry.get_value()))
            starts.append(len(columns))
        return csr_array((values, columns, starts), shape=(self.states, self.states))

    def labelled(self, name: str) -> NDArray[Any]:
        import numpy as np

        marks = np.zeros(self.states, dtype=bool)
        marks[list(self._model.labeling.get_states(name))] = True
        return marks

    def rewards(self, name: str) -> NDArray[Any]:
        """What each state earns in one step, its action's reward included."""
        import numpy as np

        rewards, total = self._model.reward_models[name], np.zeros(self.states)
        if rewards.has_state_rewards:
            total += [float(value) for value in rewards.state_rewards]
        if rewards.has_state_action_rewards:
            total += [float(value) for value in rewards.state_action_rewards]
        return total


def build(
    prism_text: str,
    properties: Sequence[str],
    *,
    exact: bool = False,
    max_states: int = Settings().max_states,
    deadline: Deadline | None = None,
) -> StormChain:
    """With `exact`, Storm computes in rational numbers. All labels and rewards are built.

    Given a single property, Storm may make the states at which it is settled absorbing.
    """
    began = time.monotonic()
    limit = min(max_states, _TRIAL_STATES) if deadline else max_states
    model, parsed = _build(prism_text, properties, exact, limit)
    if deadline and limit < max_states and _has_states(model, _UNEXPLORED):
        # Storm cannot be interrupted, so that trial has to tell how many states it can build in the time left.
        limit = min(max_states, int(limit * deadline.remaining / (time.monotonic() - began)))
        if limit > _TRIAL_STATES:
            model, parsed = _build(prism_text, properties, exact, limit)
        if limit < max_states and _has_states(model, _UNEXPLORED):
            raise Undecided(
                f"the Markov chain is too large to build in {deadline.seconds:g} s; raise --time-limit"
            )
    if _has_states(model, _UNEXPLORED) or model.nr_states > max_states:
        raise Undecided(f"the Markov chain has more than {max_states:,} states; raise --max-states")
    if _has_states(model, _OUT_OF_BOUNDS):
        raise Undecided("a command sets a variable outside its range")
    return StormChain(model, parsed)


def _build(prism_text: str, properties: Sequence[str], exact: bool, max_states: int) -> tuple[Any, list[Any]]:
    with _storm() as stormpy, tempfile.TemporaryDirectory() as folder:
        developer = stormpy.developer
        path = Path(folder, "model.prism")
        path.write_text(prism_text, encoding="utf-8")
        program = stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)
        parsed = [stormpy.parse_property(text, program) for text in properties]
        options = developer.BuilderOptions([each.get_raw_formula() for each in parsed])
        options.set_build_all_labels()
        options.set_build_all_reward_models()
        options.set_add_out_of_bounds_state()
        if exact:
            # stormpy cannot limit this builder, so callers ask for it only on chains they know are small.
            return stormpy.build_model[stormpy.Rational](program, options=options), parsed
        limits = developer.ExplicitModelBuilderOptions[float]()
        limits.exploration_state_limit = max_states
        description = developer.SymbolicModelDescription(program)
        return developer.make_explicit_model_builder[float](
            description, options, None, limits
        ).build(), parsed


def _has_states(model: Any, label: str) -> bool:
    return model.labeling.contains_label(label) and not model.labeling.get_states(label).empty()


class DftStates:
    """The states of a dynamic fault tree that is given in Storm's JSON format.

    Storm goes at most `depth` failures deep, and without `all_orders` it takes dependent failures in one order.
    It keeps track of the `watched` elements even where it thinks that they no longer matter.
    Its own solvers are not used, since they lose digits of small values.
    """

    def __init__(
        self,
        json_text: str,
        outputs: Sequence[str],
        depth: int | None,
        *,
        watched: Sequence[str],
        symmetric: bool,
        all_orders: bool,
    ) -> None:
        with _storm():
            from stormpy import dft

            environment = dft.DftEnvironment()
            environment.model_builder_environment.take_first_dependency = not all_orders
            if depth:
                environment.model_builder_environment.max_depth = depth
            tree = dft.prepare_for_analysis(dft.load_dft_json_string(json_text))
            is_valid, problem = dft.developer.is_well_formed(tree, check_valid_for_analysis=True)
            if not is_valid:
                raise Undecided(f"Storm cannot solve it: {problem}")
            several = outputs if len(outputs) > 1 else ()
            self._model = model = dft.build_model(
                tree,
                symmetries=tree.symmetries() if symmetric else None,
                relevant_events=dft.compute_relevant_events(
                    [], additional_relevant_names=[*several, *watched]
                ),
                environment=environment,
            )
        self.count: int = model.nr_states
        self.initial: int = model.initial_states[0]
        self.unexplored = set(self._labelled("skipped"))
        self.failed: dict[int, int] = {}
        """By state, a bit for each output that has failed."""
        for bit, name in enumerate(several):
            for state in self._labelled(f"{name}_failed"):
                self.failed[state] = self.failed.get(state, 0) | 1 << bit
        self.all_failed = 2 ** len(outputs) - 1
        self.failed.update(dict.fromkeys(self._labelled("failed"), self.all_failed))
        self._row = model.transition_matrix.get_row
        self._exit_rates = list(model.exit_rates)
        self._has_choices = model.is_nondeterministic_model
        self._timed = set(model.markovian_states if self._has_choices else ())
        self._first_rows = list(
            model.nondeterministic_choice_indices if self._has_choices else range(self.count + 1)
        )

    def is_timed(self, state: int) -> bool:
        """The other states are left at once, by a dependent failure."""
        return not self._has_choices or state in self._timed

    def rates(self, state: int) -> list[tuple[int, float]]:
        scale = self._exit_rates[state] if self._has_choices else 1.0
        row = self._row(self._first_rows[state])
        # Storm also lists the moves of cold events that a `seq` has released, at a rate of 0 or 0/0.
        return [
            (to, scale * x) for entry in row if (to := entry.column) != state and (x := entry.get_value()) > 0
        ]

    def choices(self, state: int) -> Iterator[list[tuple[int, float]]]:
        rows = range(self._first_rows[state], self._first_rows[state + 1])
        return ([(entry.column, entry.get_value()) for entry in self._row(row)] for row in rows)

    def _labelled(self, label: str) -> list[int]:
        labels = self._model.labeling
        return list(labels.get_states(label)) if labels.contains_label(label) else []
