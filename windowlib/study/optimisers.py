"""How to ask a user's rule for a portfolio, be it a function, an estimator or a Pipeline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from windowlib import checks


def ask(rule: Any, recent: pd.DataFrame, held: pd.Series) -> Any:
    """Return the rule's weights, in whatever form it gives them."""
    if not hasattr(rule, "fit"):
        return rule(recent, held)
    if _last_step(rule) is not rule:
        return _ask_pipeline(rule, recent, held)
    if hasattr(rule, "previous_weights"):  # skfolio charges its transaction_costs from these
        rule.previous_weights = held.to_numpy()
    rule.fit(recent)
    return rule.weights_


def _ask_pipeline(pipeline: Any, recent: pd.DataFrame, held: pd.Series) -> pd.Series:
    """Earlier steps may drop assets, and scikit-learn follows them by name only if that is text."""
    import sklearn  # slow to import, and a Pipeline has done so

    asset_by_name = {str(asset): asset for asset in recent.columns}
    last = _last_step(pipeline)
    if hasattr(last, "previous_weights"):
        last.previous_weights = held.rename(str).to_dict()
    named = recent.rename(columns=str)
    with sklearn.config_context(transform_output="pandas"):
        pipeline.fit(named)
        kept = _assets_kept(pipeline, named)
    return pd.Series(last.weights_, kept).rename(asset_by_name)


def _assets_kept(rule: Any, recent: pd.DataFrame) -> list[str]:
    """The assets that reach a fitted Pipeline's last step. Not every estimator records them."""
    if hasattr(last := _last_step(rule), "feature_names_in_"):
        return list(last.feature_names_in_)
    if rule is last:
        return list(recent.columns)
    for _, step in rule.steps[:-1]:
        if hasattr(step, "transform"):  # a step may be "passthrough"
            recent = step.transform(recent)
    return _assets_kept(rule.steps[-1][1], recent)


def used_fallback(rule: Any) -> bool:
    """Whether the last fit of an estimator, or of one inside it, failed and fell back."""
    return any(getattr(part, "fallback_", None) is not None for part in _fitted_parts(rule))


def previous_weights_note(rule: Any) -> str:
    """Name the inner estimators that need their previous weights, and do not get them."""
    last = _last_step(rule)
    parts = last.get_params() if hasattr(last, "get_params") else {}
    names = [
        name
        for name, part in parts.items()
        if getattr(part, "needs_previous_weights", False)
        and "fallback" not in name  # skfolio does give them to fallbacks
    ]
    if not names:
        return ""
    return (
        f"{type(last).__name__} does not pass previous_weights on to {checks.listing(names)}, so "
        "trading there is measured from nothing. The accounts still pay for the real trades."
    )


def _last_step(rule: Any) -> Any:
    return _last_step(rule.steps[-1][1]) if hasattr(rule, "named_steps") else rule


def _fitted_parts(rule: Any) -> Iterator[Any]:
    """An estimator, and those that it has fitted inside itself."""
    rule = _last_step(rule)
    if not hasattr(rule, "get_params"):
        return
    yield rule
    for name, value in list(vars(rule).items()):
        if name.endswith("_"):
            for part in value if isinstance(value, list) else [value]:
                yield from _fitted_parts(part)
