"""From tow, trip and set records to catch rates and survey indices.

The functions take and give data frames. Those that give an index give the columns `year`, `value`,
`se` (of the log) and `cv`, which the models read as they are.
"""

from baranov.prepare.gear import combine_gears, effective_skates, hook_ratio
from baranov.prepare.landings import annual_totals, prorate, with_calendar
from baranov.prepare.lengths import compare_lengths, from_log_moments, length_frequency, to_log_moments, variance_se
from baranov.prepare.rates import adjusted_effort, by_zone, effort_shift, qualified_cpue, ratio_cpue, standardise
from baranov.prepare.space import by_cell, grid_sizes, swept_area
from baranov.prepare.surveys import scale_by_survey, stratified_mean

__all__ = [
    "adjusted_effort", "annual_totals", "by_cell", "by_zone", "combine_gears", "compare_lengths", "effective_skates",
    "effort_shift", "from_log_moments", "grid_sizes", "hook_ratio", "length_frequency", "prorate", "qualified_cpue",
    "ratio_cpue", "scale_by_survey", "standardise", "stratified_mean", "swept_area", "to_log_moments", "variance_se",
    "with_calendar",
]  # fmt: skip
