"""The anytime-valid t-test: an e-value from t, which may be read again after each new person."""

import math


def log_e_value(t: float, df: float, effective_n: float) -> float:
    """Return the log of the Bayes factor for a t statistic, with a unit normal prior on the standardized effect.

    E = (1 + n)^−½ · [(1 + t²/ν) / (1 + t²/(ν(1 + n)))]^((ν + 1)/2), with ν = `df` (Gönen et al., 2005). n is the
    `effective_n`, with which t = d·√n: the people of one sample, or n₁n₂/(n₁ + n₂) for two groups.

    With no effect, E ever reaches 1/α with probability at most α (Ramdas et al., 2023). That is exact for normal values
    of one variance. With Welch's t and degrees of freedom it is an approximation, which the tests check by simulation.
    """
    under_null = math.log1p(t**2 / df)
    under_prior = math.log1p(t**2 / (df * (1 + effective_n)))
    return (df + 1) / 2 * (under_null - under_prior) - math.log1p(effective_n) / 2


def critical_t(e_value: float, df: float, effective_n: float) -> float:
    """Return the |t| that gives this e-value, or infinity if so few people cannot reach it.

    For an e-value of 1/α, so many standard errors about the estimate are an interval that holds at all looks at once.
    """
    ratio = math.exp((2 * math.log(e_value) + math.log1p(effective_n)) / (df + 1))  # of the formula's two brackets
    room = 1 - ratio / (1 + effective_n)
    if room <= 0:
        return math.inf
    return math.sqrt(df * (ratio - 1) / room)
