"""`sim --method conditional`: the model counts drawn frames, and the Verilog repeats them.

Every drawn frame of SC goes through the Verilog. A list mends nearly all, so its Verilog gets those
that the model lost, and some others. Plain frames run too, since only they can check a bound.
"""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels import Channel, channel_from_json
from ...channels.noise_axis import NoiseAxis, noise_of
from ...decoding.compiled.batches import BATCH
from ...measure.conditional.scope import require_channel, require_decoder
from ...measure.counting import Counts, StoppingRule, errors_by_shard
from ...measure.engines import Frames, frames_of_batches
from ...measure.planning import affordable_frames
from ...measure.verdict import IMPLAUSIBLE, TAIL, Claims, interval, judge
from ...measure.workers import local_workers
from ...rounding import to_three_digits
from ...support.kernels import step_that_may_compile
from ...support.progress import Progress
from .curve import jobs_for
from .manifest import FixedBundle

FRAMES_FILE = "drawn.npz"
# Unless --frames is given: the frames in each run through the Verilog, and the errors at which the
# model of a measured decoder stops.
_FRAMES, _MEASURED_ERRORS = 1000, 400
# That model also stops at so many coded bits, summed over its paths, which take under a minute.
_MEASURED_BITS, _MOST_MEASURED_FRAMES = 1 << 34, 1 << 21
_MOST_VALUES = 1 << 28  # The LLRs of all the drawn frames that are held for the Verilog.
# The drawn, the plain and the noisier frames each get this share of a plain `sim`'s time.
_SHARE = 1 / 4
# The noisier plain frames are sent where SC's bound is this.
_VISIBLE = 0.2


class ConditionalRun:
    def __init__(
        self, bundle: FixedBundle, channel: Channel, simulator: str, frames: int | None, seed: int
    ) -> None:
        self._model = model = bundle.model
        require_decoder(model)
        require_channel(model, channel)
        [self._job] = jobs_for(bundle, "model", [channel], seed, "conditional")
        affordable = max(int(_SHARE * affordable_frames(bundle.manifest.to_json(), simulator)), 1)
        self.plain_frames = min(frames or _FRAMES, _FRAMES, affordable)
        self._most_replayed = min(_FRAMES, affordable)
        if not model.is_measured:
            frames = frames or self._most_replayed
            self._most_replayed = _MOST_VALUES // model.code.length
        cost = max(model.code.length, model.code.size) * model.list_size
        self._rule = StoppingRule(
            _MEASURED_ERRORS, min(_MEASURED_BITS // cost, _MOST_MEASURED_FRAMES)
        )
        if frames:
            self._rule = StoppingRule(frames + 1, frames)
        axis = NoiseAxis(channel, model.code.rate)
        level = to_three_digits(axis.noise_where(model.sc_figure, _VISIBLE))
        self._noisier = axis.at(level) if level > noise_of(channel) else None
        self._counts = Counts()

    @property
    def settings(self) -> dict[str, Any]:
        """For sim/fixed/bench_conditional.py."""
        noisier = self._noisier or self._job.channel
        return {
            "file": FRAMES_FILE,
            "noisier_frames": self.plain_frames if self._noisier else 0,
            "noisier_distribution": self._model.input_distribution(noisier).tolist(),
        }

    def draw(self, progress: Progress) -> bytes:
        """Count the model's errors. Returns the file of frames for the Verilog."""
        label = "Drawing frames on which SC goes wrong"
        lost: list[int] = []
        with step_that_may_compile(progress, label), local_workers(None) as workers:
            for counts, wrong in errors_by_shard(self._job, Counts(), self._rule, workers):
                self._counts = counts
                lost += wrong[:, 0].tolist()[: self._most_replayed - len(lost)]
                progress(label, self._rule.share_done(counts))
        first = np.arange(min(self._counts.frames, self._most_replayed))
        numbers = np.append(lost, np.setdiff1d(first, lost))[: len(first)].astype(np.intp)
        file = io.BytesIO()
        np.savez(file, **self._frames(np.sort(numbers))._asdict())
        return file.getvalue()

    def _frames(self, numbers: NDArray[np.intp]) -> Frames:
        parts = []
        for batch, own in zip(*_by_batch(numbers), strict=True):
            parts.append([rows[own] for rows in frames_of_batches(self._job, [batch])])
        return Frames(*map(np.concatenate, zip(*parts, strict=True)))

    def result(self, benches: dict[str, Any], claims: Claims) -> dict[str, Any]:
        """The benches' result is about the plain frames. This adds the drawn ones to it."""
        counts, weight = self._counts, self._job.weight
        benches = dict(benches)
        seen = benches.pop("conditional", {})
        plain = {name: benches[name] for name in _OF_PLAIN_FRAMES}
        noisier = self._noisier_result(seen)
        verdict, reason = benches["verdict"], benches["reason"]
        if verdict == "confirmed":
            reason = f"by the plain frames, {reason}"
        if verdict == "failed" and not benches["failures"] and self._is_chance(plain, claims):
            verdict = "inconclusive"
        if verdict != "failed" and noisier and noisier["verdict"] == "failed":
            where = channel_from_json(noisier["channel"]).describe(self._model.code.rate)
            verdict, reason = "failed", f"on {where}, {noisier['reason']}"
        if verdict == "inconclusive":
            verdict, reason = self._judge(claims)
        return benches | {
            "method": "conditional",
            "verdict": verdict,
            "reason": reason,
            "frames": counts.frames,
            "block_errors": counts.block_errors,
            "undetected_errors": counts.undetected_errors,
            **({"cut_short_frames": counts.cut_short_frames} if self._model.retries else {}),
            "weight": weight,
            "fer": min(weight * counts.fer, 1.0),
            "confidence_interval": self._interval(),
            "frames_needed": None,
            "verilog": {name: seen.get(name, 0) for name in ("frames", "block_errors")},
            "plain": plain,
            "noisier": noisier,
        }

    def _interval(self, tail: float = TAIL) -> tuple[float, float]:
        dispersion = self._counts.dispersion(self._job.block)
        return self._rule.interval(self._counts, tail, self._job.weight, dispersion)

    def _is_chance(self, plain: dict[str, Any], claims: Claims) -> bool:
        """Whether luck explains the plain frames: in so few, two errors can exceed the target."""
        least, most = interval(plain["block_errors"], plain["frames"], IMPLAUSIBLE)
        return least <= min(self._interval()[1], claims.upper) and most >= claims.lower

    def _noisier_result(self, seen: dict[str, int]) -> dict[str, Any] | None:
        frames, errors = seen.get("noisier_frames", 0), seen.get("noisier_block_errors", 0)
        if not (self._noisier and frames):
            return None
        lower, upper = self._model.bound(self._noisier)
        verdict, reason = judge(errors, frames, Claims(1.0, lower, upper))
        return {
            "channel": self._noisier.to_json(),
            **({"verdict": verdict, "reason": reason} if verdict == "failed" else _AGREES),
            "frames": frames,
            "block_errors": errors,
            "confidence_interval": interval(errors, frames),
            "decoder_bound": upper,
            "decoder_lower_bound": lower,
        }

    def _judge(self, claims: Claims) -> tuple[str, str]:
        (low, high), goal = self._interval(), claims.target_name
        if self._interval(IMPLAUSIBLE)[1] < claims.lower:
            return "failed", "the decoder's own lower bound rules out so few block errors"
        if low > claims.target:
            return "failed", f"the whole conditional interval is over {goal}"
        is_open = claims.upper > claims.target and claims.target < 1
        if is_open and high >= claims.target:
            return "inconclusive", f"{goal} is inside the conditional interval; give more --frames"
        if is_open and claims.is_measured:
            return "confirmed", f"the whole conditional interval is under {goal}"
        is_telling = high < claims.target < 1 and claims.target != claims.upper
        under = f", and the interval is under {goal}" if is_telling else ""
        return "matched", (
            f"the Verilog does as its model does where SC goes wrong{under}; "
            "that is no independent check of the bound"
        )


_OF_PLAIN_FRAMES = (
    "verdict",
    "reason",
    "frames",
    "block_errors",
    "undetected_errors",
    "confidence_interval",
)
_AGREES = {"verdict": "consistent", "reason": "the decoder's own bounds allow this count"}


def _by_batch(numbers: NDArray[np.intp]) -> tuple[list[int], list[NDArray[np.intp]]]:
    """The batches of ascending frames, and each one's frames."""
    batches, starts = np.unique(numbers // BATCH, return_index=True)
    return batches.tolist(), np.split(numbers % BATCH, starts[1:])
