"""Runs any grid scheme on a block of paths, and derives the saved arrays from its counts."""

import numpy as np

from hawkesctl.arrays import Arrays, Floats
from hawkesctl.methods.base import GRID_ARRAYS, Block, Request, SamplerFacts, Tallies
from hawkesctl.methods.grid.convolution_plan import ConvolutionPlan, plan_convolution
from hawkesctl.methods.grid.event_times import draw_event_times
from hawkesctl.methods.grid.excitation import ConvolutionState, ModeState
from hawkesctl.methods.grid.intensity import GridIntensity
from hawkesctl.methods.grid.loop import GridState, March, SchemeTables
from hawkesctl.methods.grid.results import COMPENSATOR, COUNT, GridResults
from hawkesctl.sampling.lanes import WIDTH, aligned_zeros
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.series import march_in_leaves
from hawkesctl.theory.weights import Modes

# These set the size of a block, and so the numbers that a seed gives. Larger blocks spend less of
# their time in Python, and smaller ones are shared among threads more evenly.
_CELLS_PER_BLOCK = 2**20  # over all its paths and types
_MAX_PATHS_PER_BLOCK = 2**15
_MAX_ARRAY_ENTRIES = 2**22  # in any one array of a block, which is what bounds its memory


class GridSampler:
    """The `Sampler` of every grid scheme. It allocates a block's arrays, and runs the loop on them.

    Attributes:
        request: What is to be simulated and saved.
        scheme: The scheme's cells, weights and baseline.
        facts: What the summary should say of the method's set-up, which here is nothing.
        block_paths: The number of paths in a full block.
    """

    def __init__(
        self,
        request: Request,
        scheme: Scheme,
        march: March,
        tables: SchemeTables = None,
        *,
        tally_cap: bool = False,
    ) -> None:
        """Does the set-up that all blocks share.

        Args:
            request: What is to be simulated and saved.
            scheme: The scheme on the request's cells.
            march: The scheme's compiled loop.
            tables: What that loop passes to the scheme's `_draw_cell`.
            tally_cap: Whether to report how often, and by how much, a negative α was raised to 0.
        """
        self.request = request
        self.scheme = scheme
        self.facts: SamplerFacts = {}
        self._march = march
        self._tables = tables
        self._tally_cap = tally_cap
        self._types, self._live_cells = scheme.baseline.shape
        self._origin = scheme.cells.burn_in_cells - scheme.cells.idle

        self._past: Modes | ConvolutionPlan  # how the sum over the past is computed
        if scheme.weights.modes is not None:
            self._past = scheme.weights.modes
            self._has_several_leaves = False
        else:
            type_means = scheme.means.sum(axis=1) if self._types > 1 else np.ones(1)
            self._past = plan_convolution(scheme.weights.values, type_means, request.paths)
            self._has_several_leaves = self._past.leaf_cells < self._live_cells

        self._intensity = None
        if request.saves("intensity"):
            self._intensity = GridIntensity(scheme, request.steps)
        self._needs_cell_counts = request.saves("intensity", "events")
        self.block_paths = self._choose_block_paths()

    def _choose_block_paths(self) -> int:
        """Returns the paths in a block. They make whole groups, if memory allows even one."""
        paths = _CELLS_PER_BLOCK // (self._live_cells * self._types)
        paths = min(max(paths, WIDTH), _MAX_PATHS_PER_BLOCK)
        paths_in_memory = int(_MAX_ARRAY_ENTRIES / self._entries_per_path())
        paths = min(paths, max(paths_in_memory, 1))
        if paths < WIDTH:
            return paths
        return paths - paths % WIDTH

    def _entries_per_path(self) -> float:
        """Returns how many entries one path adds to the largest of a block's arrays."""
        entries = [1.0]
        if self.request.saves(*GRID_ARRAYS):
            entries.append((self.request.steps + 1) * self._types)
        if self._has_several_leaves or self._needs_cell_counts:
            entries.append(self._live_cells * self._types)
        if self.request.saves("events"):
            entries.append(self.request.sizes.mean)
        return max(entries)

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block. It may run on several threads at once."""
        groups = (paths + WIDTH - 1) // WIDTH
        state = self._new_state(stream, paths, groups)
        if isinstance(self._past, ConvolutionPlan):
            self._march_with_convolution(state, self._past, paths)
        else:
            self._march_with_modes(state, self._past, groups)
        block = Block(self._saved_arrays(state, paths))
        if state.cap_totals is not None:
            block.tallies = _cap_tallies(state.cap_totals, paths)
        return block

    def _new_state(self, stream: Stream, paths: int, groups: int) -> GridState:
        """Allocates the arrays that the loop fills."""
        request = self.request
        grid_columns = (request.steps + 1) * self._types
        cell_columns = self._live_cells * self._types
        results = GridResults(
            origin=self._origin,
            substeps=request.substeps,
            totals=aligned_zeros(groups, 2, self._types, WIDTH),
            N=_zeros_by_path(paths, grid_columns, np.int64, needed=request.saves("N")),
            Lambda=_zeros_by_path(paths, grid_columns, float, needed=request.saves("Lambda")),
            cell_counts=_zeros_by_path(paths, cell_columns, float, needed=self._needs_cell_counts),
        )
        return GridState(
            stream=stream,
            baseline=self.scheme.baseline,
            k0=self.scheme.weights.values[..., 0].copy(),
            tables=self._tables,
            cap_totals=aligned_zeros(groups, 2, WIDTH) if self._tally_cap else None,
            scratch=aligned_zeros(self._types, WIDTH),
            results=results,
        )

    def _march_with_modes(self, state: GridState, modes: Modes, groups: int) -> None:
        """Simulates every cell in one call of the loop."""
        excitations = aligned_zeros(groups, len(modes.gain), WIDTH)
        mode_state = ModeState(modes.gain, modes.decay, excitations)
        self._march(state, mode_state, None, 0, self._live_cells)

    def _march_with_convolution(self, state: GridState, plan: ConvolutionPlan, paths: int) -> None:
        """Simulates the cells leaf by leaf, and adds each leaf's effect on later ones by FFT."""
        leaf_cells = min(plan.leaf_cells, self._live_cells)
        across_leaves = _zeros_by_path(
            paths, self._live_cells * self._types, float, needed=self._has_several_leaves
        )
        convolution = ConvolutionState(
            plan=plan,
            rows=aligned_zeros(leaf_cells * self._types, WIDTH),
            projection=aligned_zeros(plan.max_rank, WIDTH),
            across_leaves=across_leaves,
        )

        def march_leaf(start: int, stop: int) -> None:
            self._march(state, None, convolution, start, stop)

        # The FFTs read the feedback of finished cells from this view, and add to the excitation of
        # later cells in the same view. Its axes are (path, type, cell).
        series = across_leaves.reshape(-1, self._live_cells, self._types).transpose(0, 2, 1)
        march_in_leaves(self.scheme.weights.values, series, series, leaf_cells, march_leaf)

    def _saved_arrays(self, state: GridState, paths: int) -> Arrays:
        """Returns the arrays that the request saves, from the results of the loop."""
        request = self.request
        results = state.results
        grid_shape = (-1, request.steps + 1, self._types)
        cell_counts = results.cell_counts.reshape(-1, self._live_cells, self._types)

        arrays: Arrays = {
            "N_T": _lanes_to_paths(results.totals[:, COUNT], paths, np.int64),
            "N": results.N.reshape(grid_shape),
            "Lambda": results.Lambda.reshape(grid_shape),
        }
        if request.saves("Lambda_T"):
            arrays["Lambda_T"] = _lanes_to_paths(results.totals[:, COMPENSATOR], paths, float)
        if self._intensity is not None:
            arrays["intensity"] = self._intensity.evaluate(cell_counts)
        if request.saves("events"):
            # Only the cells that are both live and after time 0 have events to report.
            edges = np.linspace(0.0, request.model.T, request.cells + 1)
            idle_cells = max(-self._origin, 0)
            burn_in_cells = max(self._origin, 0)
            arrays |= draw_event_times(
                state.stream, cell_counts[:, burn_in_cells:], edges[idle_cells:]
            )
        return {name: arrays[name] for name in request.arrays}


def _zeros_by_path(paths: int, columns: int, dtype: type, *, needed: bool) -> np.ndarray:
    """Returns zeros of shape (paths, columns), or with no paths if they are not needed.

    An empty array has the same type as a full one, so the loop need not be compiled again for it.
    """
    return np.zeros((paths if needed else 0, columns), dtype)


def _lanes_to_paths(by_group: Floats, paths: int, dtype: type) -> np.ndarray:
    """Rearranges (groups, types, WIDTH) as (paths, types), and drops the lanes that are no path."""
    types = by_group.shape[1]
    by_lane: np.ndarray = by_group.transpose(0, 2, 1).astype(dtype, order="C")
    return by_lane.reshape(-1, types)[:paths]


def _cap_tallies(cap_totals: Floats, paths: int) -> Tallies:
    """Adds up `GridState.cap_totals` over a block's paths."""
    paths_in_last_group = paths - (len(cap_totals) - 1) * WIDTH
    cap_totals[-1, :, paths_in_last_group:] = 0.0
    capped_cells, capped_amount = cap_totals.sum(axis=(0, 2))
    return {"capped_steps": float(capped_cells), "capped_amount": float(capped_amount)}
