"""How a campaign's blocks are cut into shards. The cuts affect only speed, never the result."""

import math
from dataclasses import dataclass, replace

# The pace of a campaign is averaged over about this long.
_PACE_SECONDS = 10


@dataclass(frozen=True)
class Schedule:
    """The shards that are out, and what blocks were measured to cost."""

    # (first block, count) of each shard that is issued and not yet merged, in block order.
    window: tuple[tuple[int, int], ...] = ()
    cursor: int = 0
    block_seconds: float = math.inf
    measured_blocks: int = 1

    def measured(self, blocks: int, seconds: float) -> "Schedule":
        return replace(self, block_seconds=max(seconds, 1e-6) / blocks, measured_blocks=blocks)

    def size(self, seconds: float) -> int:
        """Blocks that take about `seconds`, but at most four times as many as were last timed."""
        return max(1, min(int(seconds / self.block_seconds), 4 * self.measured_blocks))

    def merged(self, seconds: float) -> "Schedule":
        """Without the first shard, which took `seconds`."""
        return replace(self.measured(self.window[0][1], seconds), window=self.window[1:])

    def filled(self, first_needed: int, blocks: int, workers: int, shard_seconds: float) -> "Schedule":
        """With new shards at the end of the window.

        Two for each worker, and one more, keep them all busy though shards end out of order. The bound
        keeps Redis's memory constant, and lets campaigns take turns in the queue.
        """
        window, cursor, size = list(self.window), max(self.cursor, first_needed), self.size(shard_seconds)
        while len(window) <= 2 * workers and cursor < blocks:
            left = blocks - cursor
            # Toward the end shards shrink, so that the workers finish together.
            count = min(size, left, max(math.ceil(left / workers), size // 4))
            window.append((cursor, count))
            cursor += count
        return replace(self, window=tuple(window), cursor=cursor)


@dataclass(frozen=True)
class Pace:
    """Recent progress over recent time on the clock, with waits for other campaigns in it."""

    progress: float
    time: float
    gained: float
    spent: float

    def updated(self, progress: float, time: float) -> "Pace":
        # A longer gap is an outage, which says nothing of the pace to come.
        elapsed = min(max(time - self.time, 0), 3 * _PACE_SECONDS)
        kept = math.exp(-elapsed / _PACE_SECONDS)
        progress = max(progress, self.progress)
        return Pace(
            progress, time, kept * self.gained + progress - self.progress, kept * self.spent + elapsed
        )

    @property
    def seconds_left(self) -> float | None:
        return (1 - self.progress) * self.spent / self.gained if self.gained > 0 else None
