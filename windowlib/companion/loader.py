"""The one way in which a notebook gets its markets. docs/record.md has the order of attempts."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from windowlib import checks, disk
from windowlib.companion import paper
from windowlib.companion.coverage import Coverage
from windowlib.companion.origins import Origin
from windowlib.companion.outputs import Outputs
from windowlib.companion.sources import Source, Sources, stop
from windowlib.prices import markets
from windowlib.prices.markets import MARKETS, Market
from windowlib.prices.yahoo_client import DownloadError


def load_markets(
    outputs: Outputs,
    names: Sequence[str | Market],
    key: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    if_missing: Literal["skip", "sample"] = "skip",
) -> Sources:
    """Get each market from its files, or else from the record, or else by download.

    `names` are those of `MARKETS`, or markets of your own. The notebook's stored results go by
    `key`, and stand in only if they were made with the same `parameters`. With no key, nothing is
    stored. The parameters that are arguments of `run_study` apply to every study.

    `if_missing` says what becomes of a market that can be had in no way. With "skip" it is left
    out, and the notebook stops if none remains. With "sample", which is for the paper's two
    markets, the labelled sample stands in.

    One printed line says which markets have stored results, for the whole notebook.
    """
    parameters = parameters or {}
    checks.choice("if_missing", if_missing, ("skip", "sample"))
    named = [name for name in names if isinstance(name, str)]
    for name in named:
        checks.choice("market", name, paper.TABLES if if_missing == "sample" else MARKETS)
    coverage = _coverage(outputs, named, key, parameters)

    found = []
    for wanted in names:
        if isinstance(wanted, Market):
            found.append(Source(outputs, wanted.name, wanted.title, wanted, parameters))
        elif source := _find(outputs, wanted, parameters, coverage):
            found.append(source)
        elif if_missing == "sample":
            found.append(_sample(outputs, wanted, parameters))
        elif key is None:  # nothing else keeps these results apart from the committed ones
            outputs.divert("partial")
    if not found:
        stop(outputs, ", ".join(named))
    print(_statement(found))
    return Sources(outputs, found)


def _coverage(
    outputs: Outputs, names: Sequence[str], key: str | None, parameters: Mapping[str, Any]
) -> Coverage:
    """What the record covers. Under `make refresh`, that is what is being stored now."""
    if key is None or not names:
        return Coverage()
    folder = outputs.options.new_record
    if folder is not None:
        fingerprints = {name: markets.load(name).fingerprint for name in names}
        Coverage(parameters, fingerprints).write(folder, key)
    return Coverage.read(folder or disk.RECORD, key)


def _find(
    outputs: Outputs, name: str, parameters: Mapping[str, Any], coverage: Coverage
) -> Source | None:
    """One named market, or None if neither its prices nor the record can give its results."""
    title = MARKETS[name].title
    objection = coverage.objection(name, parameters)
    covered = objection is None
    download = outputs.options.download or not covered
    try:
        market = paper.study_columns(markets.load(name, download=download))
    except DownloadError as error:
        if not covered:
            outputs.origins.add(
                Origin.NOT_COVERED, f"{title} needs its prices; {objection}. {error}"
            )
            return None
        if download:
            outputs.origins.add(Origin.NOT_DOWNLOADED, f"{title}. {error}")
        return Source(outputs, name, title, None, parameters, covered=True)
    fresh = covered and market.fingerprint != coverage.fingerprints[name]
    if fresh:
        outputs.divert("fresh")
    return Source(outputs, name, title, market, parameters, covered=covered, fresh=fresh)


def _sample(outputs: Outputs, name: str, parameters: Mapping[str, Any]) -> Source:
    market = paper.sample_market(name)
    outputs.origins.add(
        Origin.NOT_COVERED, f"{market.source} stands in. The results go to sample/."
    )
    outputs.divert("sample")
    return Source(outputs, name, market.title, market, parameters)


def _statement(sources: Sequence[Source]) -> str:
    """The one line on what is stored and what is recomputed."""
    stored = [source.title for source in sources if source.market is None]
    present = [source.market for source in sources if source.market is not None]
    if not stored:
        which = present[0].source if len(present) == 1 else "all here"
        return f"Prices: {which}. Every result is recomputed."
    statement = (
        f"Prices: not here for {', '.join(stored)}. Results that need those prices are stored "
        "ones. A study is replayed, which reruns the learners on the experts' stored portfolios."
    )
    if present:
        statement += f" The other {len(present)} of the {len(sources)} markets are recomputed."
    return statement
