"""Lasting lesions, as the fraction of a population's neurons that is silenced."""

from populations.parameters import Parameters, parameter

__all__ = ["CriticLesions", "Lesions"]


class CriticLesions(Parameters):
    """For circuits that predict but do not act."""

    mt: float = parameter(0.0, "Fraction of the sensory neurons silenced", ge=0, le=1)
    lip: float = parameter(0.0, "Fraction of LIP silenced", ge=0, le=1)
    striatum: float = parameter(0.0, "Fraction of the striatum silenced", ge=0, le=1)
    dopamine: float = parameter(0.0, "Fraction of the dopamine neurons silenced", ge=0, le=1)


class Lesions(CriticLesions):
    stn: float = parameter(0.0, "Fraction of the STN silenced", ge=0, le=1)
