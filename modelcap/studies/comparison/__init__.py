"""Does the better-fitting model also forecast risk better? (Lehar et al. 2001)"""

from modelcap.studies.comparison.windows import run

__all__ = ["run"]
