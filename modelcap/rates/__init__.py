"""Options on zero-coupon bonds: short-rate economies, and hedgers who do or do not refit.

After Buraschi and Corielli (2005). Bonds have a face of one, and are mostly held as log prices.
"""
