// Which bars a correction changed.

/**
 * Returns indices into `bars`. Notes that are no longer written count for the bar where they were.
 * @param {number[][]} bars the ids of the played notes that start in each
 * @param {number[][]} ranges the first and last id of each run of changed notes on this page
 */
export function changedBars(bars, ranges) {
  const changed = ranges.flatMap(([first, last]) => {
    const holding = bars.flatMap((ids, bar) => (ids.some((id) => id >= first && id <= last) ? [bar] : []));
    return holding.length
      ? holding
      : [
          Math.max(
            0,
            bars.findLastIndex((ids) => ids.some((id) => id < first)),
          ),
        ];
  });
  return bars.length ? [...new Set(changed)].sort((a, b) => a - b) : [];
}
