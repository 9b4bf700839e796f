"""The default interval for the mean of independent replications."""

from steadysim.analyzers._auto.mean import AutoMean


class IndependentMean(AutoMean):
    first_look = 40
