"""Lines whose numbers are wrapped in something: quotation marks, brackets, or labels such as `X=`."""

import re

_NUMBER = r"[-+]?(?:\d+[.,]\d+|\d+\.?|\.\d+)(?:[eE][-+]?\d+)?"
_LABELLED = re.compile(rf"\b([xyzijk]) ?= ?({_NUMBER})(?:[,;]?\s+|[,;](?!\d)|$)", re.IGNORECASE)
_LABELLED_LINE = re.compile(rf"([^=]*?)((?:{_LABELLED.pattern}){{2,6}})", re.IGNORECASE)
# A spreadsheet that took each line for one cell saves it so.
_QUOTED = re.compile(r'"([^"]*)"')
_BRACKETED = re.compile(r"[\[({]{1,2}([^\[\](){}]*)[\])}]{1,2}[,;]?")
_SAMPLE_LINES = 400


def unwrapped(lines: list[str]) -> list[str]:
    """Only a wrapping that most lines have is taken off, so that a title never turns into a point."""
    sample = [line.strip() for line in lines[:_SAMPLE_LINES] if line.strip()]
    for pattern in (_QUOTED, _BRACKETED, _LABELLED_LINE):
        if 2 * sum(bool(pattern.fullmatch(line)) for line in sample) > len(sample):
            return [_content(match) if (match := pattern.fullmatch(line.strip())) else line for line in lines]
    return lines


def _content(match: re.Match[str]) -> str:
    if match.re is not _LABELLED_LINE:
        return match[1]
    name = match[1].strip(" \t,;:")
    cells = [cell for pair in _LABELLED.findall(match[2]) for cell in pair]
    return "\t".join([name, *cells] if name else cells)
