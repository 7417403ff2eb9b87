"""Calibration and recalibration risk as relative entropy (Feng et al. 2018)."""
