"""Takes the steady stretches of a recording a block at a time.

In a steady stretch one stream brings all outputs, once for every sample, and no rule about gaps, bursts, late messages,
silence or jumps applies. Each part of the timeline says for how many messages that holds, and then moves on over them.
Every other message is pushed by itself, so where the stretches begin and end makes no difference to the result.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from mode_detector.pipeline.sampling.block import LONGEST, Block
from mode_detector.pipeline.sampling.samples import Samples
from mode_detector.pipeline.sampling.timeline import Timeline
from mode_detector.pipeline.sampling.turns import TurnCheck
from mode_detector.plant.signals import Reading

SHORTEST = 64  # readings. A shorter stretch is not worth the search for it.


def in_stretches(
    recorded: Iterable[Reading | Block], timeline: Timeline, turns: TurnCheck
) -> Iterator[Reading | Samples]:
    """Yield the samples of each steady stretch, and each other reading, which the caller must push at once."""
    reach, pause, wait = LONGEST, 1, 0
    for readings in _gathered(timeline.previewed(recorded)):
        start, wait = 0, max(wait, len(readings)) if len(readings) < SHORTEST else wait
        while start < len(readings):
            if wait > 0 or not timeline.is_steady:
                for reading in readings[start:]:
                    yield reading
                    start, wait = start + 1, wait - 1
                    if wait <= 0 and timeline.is_steady:
                        break
                continue
            tried = readings[start : start + reach]
            taken, samples = _take(tried, timeline, turns)
            if samples:
                yield samples
            start += taken
            # Where stretches are short, look less far and less often.
            reach = min(2 * reach if taken > len(tried) / 2 else max(reach // 2, 4 * SHORTEST), LONGEST)
            pause = min(2 * pause, LONGEST) if taken < min(SHORTEST, len(tried)) else 1
            wait = pause if taken < len(tried) else 0


def _gathered(recorded: Iterable[Reading | Block]) -> Iterator[Sequence[Reading] | Block]:
    for kind, items in groupby(recorded, type):
        if kind is Block:
            yield from items  # type: ignore[misc]
        else:
            while readings := list(islice(items, LONGEST)):
                yield readings  # type: ignore[misc]


def _take(readings: Sequence[Reading] | Block, timeline: Timeline, turns: TurnCheck) -> tuple[int, Samples | None]:
    """Return how many readings the steady stretch at the start has, and its samples."""
    try:
        block = readings if isinstance(readings, Block) else Block.of(readings)
        while lanes := timeline.lanes(block):
            length = lanes[0].rows[-1] + 1
            steady = min(timeline.count_steady(lanes), *map(turns.count_steady, lanes))
            if steady >= length:
                break
            block = block[:steady]
        else:
            return 0, None
    except OverflowError:
        return 0, None
    for lane in lanes:
        turns.skip(lane)
    return int(length), timeline.skip(block[:length], lanes)
