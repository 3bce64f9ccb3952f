"""The default planning method, in which each vehicle agrees on its gaps with its leaders and followers alone."""
