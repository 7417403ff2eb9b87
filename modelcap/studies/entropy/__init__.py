"""Model risk as relative entropy, split into calibration error and recalibration."""

from modelcap.studies.entropy.study import run

__all__ = ["run"]
