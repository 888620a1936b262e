"""Interest rates that are often kept beside prices. They may be zero or negative."""

import re

# FRED's Treasury and overnight rates, then Yahoo's. DGS and TB alone are not rates.
NAMES = re.compile(
    r"D?GS\d+(MO?)?|DTB\d+(WK|YR)?|TB\d+(MS|WK|YR)|DFF|EFFR|FEDFUNDS|SOFR|\^(IRX|FVX|TNX|TYX)",
    re.IGNORECASE,
)


def is_yield(name: str) -> bool:
    """Whether a column of this name is a yearly rate in percent, not a price."""
    return bool(NAMES.fullmatch(str(name).strip()))
