"""Type aliases for the options that several models share, so that an editor completes them."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import IO, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Trend: TypeAlias = Literal["n", "c", "ct"]
Method: TypeAlias = Literal["bootstrap", "asymptotic"]
Missing: TypeAlias = Literal["raise", "drop", "drop_entities", "longest_run", "interpolate"]
LagRule: TypeAlias = Literal["auto", "aic", "bic", "hqic"]
FactorCriterion: TypeAlias = Literal[
    "auto", "ed", "er", "gr", "ic1", "ic2", "ic3", "pc1", "pc2", "pc3", "ipc1", "ipc2", "ipc3"
]

# Any stands for the tables of libraries that we do not import: polars, Arrow, linearmodels.
Data: TypeAlias = pd.DataFrame | pd.Series | ArrayLike | Any
Key: TypeAlias = Hashable | pd.Series | pd.Index | ArrayLike | None
Lags: TypeAlias = int | LagRule | Mapping[Any, int] | pd.Series
Dates: TypeAlias = (
    Hashable | Iterable[Hashable] | Mapping[Any, Hashable | Iterable[Hashable]] | pd.Series | None
)
Seasons: TypeAlias = int | Literal["auto"] | Mapping[Any, int | None] | pd.Series | None
File: TypeAlias = str | os.PathLike[str] | IO[bytes]
Labels: TypeAlias = Mapping[Any, str]
Seed: TypeAlias = (
    int
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
