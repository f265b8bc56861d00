"""The patterns by which settings name variables, such as `mould1.*.ActualOutput`."""

import re
from collections.abc import Callable, Iterable
from fnmatch import translate


def matcher(patterns: Iterable[str]) -> Callable[[str], object]:
    """Tells whether `<device>.<path>` fits one of them. A pattern may be a NodeId as a client shows it."""
    expression = "|".join(translate(pattern.strip().removeprefix("ns=6;s=")) for pattern in patterns)
    return re.compile(expression or "(?!)", re.IGNORECASE).match
