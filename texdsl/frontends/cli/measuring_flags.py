"""Which flags of `measure` go together."""

from texdsl.core.errors import UsageError

_ONLY_WITH_FEATURES = "--aggregation", "--distance", "--coarseness"
# Each flag has a hint at what to do instead.
_NOT_WITH_FEATURES = {
    "--offset": "IBSI fixes the directions; --distance sets how far they reach",
    "--symmetric": "leave it out: IBSI's co-occurrence matrices are always symmetric",
    "--first-level": "leave it out: IBSI always numbers the first level 1",
    "--merge": "give an --aggregation that ends in _comb",
    "--average": "give an --aggregation that ends in _avg",
    "--scheduler": "leave it out, and the picture is read into this machine's memory",
    **dict.fromkeys(
        ["--moments", "--against", "--set", "--only", "--seed", "--alpha"], "ask for one at a time"
    ),
}
_NOT_WITH_RUNS = {
    **{flag: hint for flag, hint in _NOT_WITH_FEATURES.items() if flag != "--offset"},
    "--features": "ask for one at a time",
    "--symmetric": "leave it out: a run is the same in both directions",
    "--merge": "give --features rlm, with an --aggregation that ends in _comb",
    "--average": "give --features rlm, with an --aggregation that ends in _avg",
}


def refuse_stray_flags(given: list[str]) -> None:
    for flag in given:
        if "--features" in given and flag in _NOT_WITH_FEATURES:
            raise UsageError(f"{flag} does not apply to --features", _NOT_WITH_FEATURES[flag])
        if "--runs" in given and flag in _NOT_WITH_RUNS:
            raise UsageError(f"{flag} does not apply to --runs", _NOT_WITH_RUNS[flag])
        if "--features" not in given and flag in _ONLY_WITH_FEATURES:
            raise UsageError(f"{flag} applies only with --features", "add, say, --features all")
