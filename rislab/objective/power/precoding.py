"""Precoders by gradient ascent, for the cases that have no better method.

Those are a downlink's sum rate, max-min over an ensemble, and several users of whom one has
several antennas.
"""

import numpy as np

from ..._checks import Array
from ...channels import complex_normal
from ...model import mmse
from ..constraints import diagonal
from ..criteria import WeightedSum
from ..lbfgs import batched_lbfgs
from .allocator import Allocator
from .scheduling import Scheduler
from .time_sharing import take_turns

SCHEDULED_STARTS = 6  # the best schedules of the users' eigenmodes
RANDOM_STARTS = 4  # random precoders, which are the same at every call
SCREENING_STEPS = 25  # taken from every start
FINALISTS = 3  # the starts that then go on to a local maximum
THOROUGH_STEPS = 400
QUICK_STEPS = 10
QUICK_STARTS = 4  # the equal split, and the best schedules
CONTENDING = 0.97  # the share of the best value that earns a quick answer a thorough one
FAINT = 1e-3  # the power at which one max-min start keeps the streams that have no turn
NEGLIGIBLE = 1e-8  # a stream that adds a smaller share of the value is switched off


class GradientPrecoding(Allocator):
    """L-BFGS on V from several starts. It finds a local maximum, and no proof."""

    @property
    def schedules(self) -> bool:
        return isinstance(self.criterion, WeightedSum)

    @property
    def follows_moves(self) -> bool:
        # Precoders, and max-min powers, fit their channel so closely that any move would lose.
        owners = self.constraint.owners
        return not self.schedules or len(owners) > owners[-1] + 1

    @property
    def quick_steps(self) -> int:
        return 3 * QUICK_STEPS * len(self.criterion.sharpnesses[:2])

    def best(self, E: Array, start: Array | None) -> Array:
        shape = (*E.shape[:2], E.shape[-1], E.shape[-1])
        E = self._independent(E)
        starts = self._starts(E)
        if start is not None:
            starts = np.concatenate([self._independent(start)[:, None], starts], axis=1)
        sharpnesses = self.criterion.sharpnesses
        found = self._ascend(E, starts, SCREENING_STEPS, sharpnesses[0])
        found = self._best_few(E, found, FINALISTS)
        for sharpness in sharpnesses:
            found = self._ascend(E, found, THOROUGH_STEPS, sharpness)
        return self._finish(E, np.concatenate([starts, found], axis=1)).reshape(shape)

    def improve(self, E: Array, V: Array) -> Array:
        return self._quickly(self._independent(E), self._independent(V)[:, None]).reshape(
            V.shape
        )

    def best_for_contenders(self, E: Array, incumbent: float) -> Array:
        if self.follows_moves:  # a quick ascent would misjudge such precoders
            return self.best(E, None)
        channels = self._independent(E)
        V = self._quickly(channels, self._starts(channels)[:, :QUICK_STARTS])
        V = V.reshape(*E.shape[:2], *V.shape[2:])
        values = self.criterion.of_channels(E @ V)
        contends = values >= CONTENDING * max(incumbent, values.max())
        if contends.any():
            V[contends] = self.best(E[contends], V[contends])
        return V

    def _quickly(self, E: Array, starts: Array) -> Array:
        found = starts
        for sharpness in self.criterion.sharpnesses[:2]:
            found = self._ascend(E, found, QUICK_STEPS, sharpness)
        return self._finish(E, np.concatenate([starts, found], axis=1))

    def _independent(self, X: Array) -> Array:
        """In a sum, each member is a problem of its own. Max-min couples them."""
        return X.reshape(-1, 1, *X.shape[2:]) if self.schedules else X

    def _starts(self, E: Array) -> Array:
        """Return C starts for each of the B problems, shape (B, C, S, L, L)."""
        B, S, _, L = E.shape
        constraint = self.constraint
        modes = np.zeros((B, S, L, L), complex)
        for block in mmse.blocks(constraint.owners):
            modes[..., block, block] = mmse.hermitian(mmse.svd(E[..., block])[2])

        everyone = constraint.split(constraint.allowed)
        scheduler = Scheduler(self.criterion, constraint)
        if self.schedules:
            schedules = scheduler.ranked(E[:, 0] @ modes[:, 0], None, SCHEDULED_STARTS)
            fractions = constraint.split(schedules)[:, :, None]
        else:
            fractions = np.array(
                [take_turns(scheduler, x, SCHEDULED_STARTS) for x in E @ modes]
            )
            # A stream at exactly 0 has no gradient, so one more start gives it a little.
            faint = (1 - FAINT) * fractions[:, :1] + FAINT * everyone
            fractions = np.concatenate([fractions, faint], axis=1)
        scheduled = modes[:, None] @ diagonal(fractions)

        own = (constraint.owners[:, None] == constraint.owners) & constraint.allowed
        random = constraint.saturate(own * complex_normal((RANDOM_STARTS, S, L, L), 0))
        random = np.broadcast_to(random, (B, *random.shape))
        equal = np.broadcast_to(diagonal(everyone), (B, 1, S, L, L))
        return np.concatenate([equal, scheduled, random], axis=1)

    def _ascend(self, E: Array, starts: Array, steps: int, sharpness: float) -> Array:
        """Ascend from all of `starts`, (B, C, S, L, L), at once."""
        B, C, S = starts.shape[:3]
        constraint = self.constraint

        def objective(x: Array, rows: Array) -> tuple[Array, Array]:
            channels = E[rows // C]
            variables = x.reshape(len(x), S, -1)
            F = channels @ constraint.precoders(variables)
            log_value, slope = self.criterion.with_gradient(F, sharpness)
            gradient = constraint.pull_back(variables, mmse.hermitian(channels) @ slope)
            return log_value, gradient.reshape(x.shape)

        x = batched_lbfgs(objective, constraint.variables(starts).reshape(B * C, -1), steps)
        return constraint.saturate(constraint.precoders(x.reshape(B, C, S, -1)))

    def _best_few(self, E: Array, candidates: Array, count: int) -> Array:
        values = self.criterion.of_channels(E[:, None] @ candidates)
        order = np.argsort(-values, axis=1, kind="stable")[:, :count]
        return candidates[np.arange(len(E))[:, None], order]

    def _finish(self, E: Array, candidates: Array) -> Array:
        """Return the best candidate, with decorrelated streams, and unused ones exactly 0."""
        V = self._best_few(E, candidates, 1)[:, 0]
        criterion = self.criterion
        reception = mmse.Reception(E @ V, criterion.owners)
        V = V @ reception.rotation
        value = criterion.of_rates(reception.rates.mean(axis=1))
        added = criterion.priorities[criterion.owners] * reception.stream_rates
        useful = added > NEGLIGIBLE * value[:, None, None]
        return self.constraint.saturate(V * useful[..., None, :])
