"""The biased eigenvalue chain of stream version 1, with which old recipes draw their states.

Nothing may change its values. It serves induced ensembles alone, and lacks the two rules on the
order of the eigenvalues that `eigenvalue_chain` describes.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise, sort_descending
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CHAIN, Stream, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import any_lane, maximum, minimum, splat, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity import moves
from fastpurity_kernels.spectra.at_purity.moves import TINY
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds


@inlined
def _metropolis(
    stream: Stream,
    plan: Plan,
    values: LaneArray,
    triple: tuple[int, int, int],
    step: Lanes,
    by_root: bool,
) -> None:
    """Propose to move (a, b, c) to (x, y, z), and accept with probability min(1, R).

        log R = β log |V| + wall_power log(xyz/abc) + log h.

    V = Π (λ'_i - λ'_j)/(λ_i - λ_j) runs over the pairs with a moved eigenvalue, and h is the
    proposal's Hastings factor.
    """
    i, j, k = triple
    a, b, c = values[i], values[j], values[k]
    if by_root:
        x, y, z, factor = moves.walk_root(stream, a, b, c, step)
    else:
        (x, y, z), factor = moves.turn(stream, a, b, c, step), splat(1.0)
    repulsion = (x - y) * (y - z) * (z - x) / ((a - b) * (b - c) * (c - a))
    for m in range(len(values)):
        if m != i and m != j and m != k:
            other = values[m]
            after = (x - other) * (y - other) * (z - other)
            repulsion *= after / ((a - other) * (b - other) * (c - other))
    log_ratio = plan.beta * log(maximum(abs(repulsion), TINY))
    if plan.wall_power != 0.0:
        log_ratio += plan.wall_power * log(maximum(x * y * z / (a * b * c), TINY))
    if by_root:
        log_ratio += log(maximum(factor, TINY))
    possible = (minimum(minimum(x, y), z) > 0.0) & (factor > 0.0)
    accepted = possible & (exponential(stream) > -log_ratio)
    values[i], values[j] = where(accepted, x, a), where(accepted, y, b)
    values[k] = where(accepted, z, c)


@stage_kernel
def chain_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, odds = plan.rank, draw_odds(plan, first, len(spectra))
    values = empty(REAL, (n,))
    for block in range(len(spectra)):
        wanted = routes(plan, odds[block])[1]
        if not any_lane(wanted):
            continue
        excess, gap = excess_and_gap(odds[block], n)
        moves.move_to_purity(spectra[block, :n], excess, gap, values)
        step, root_step = moves.step_sizes(plan, excess, gap)
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, CHAIN))
        for sweep in range(plan.sweeps):
            by_root = plan.wall_power < 0.0 and sweep % 3 == 0
            for move in range(n):
                i, j, k = moves.triple(n, sweep, move)
                # Index 0 may come to hold the smallest eigenvalue, so it too takes a step in √λ.
                if by_root and move == n - 1:
                    i, j, k = 0, i, j
                _metropolis(
                    stream, plan, values, (i, j, k), root_step if by_root else step, by_root
                )
        sort_descending(values)
        normalise(values)
        for k in range(n):
            spectra[block, k] = where(wanted, values[k], spectra[block, k])
