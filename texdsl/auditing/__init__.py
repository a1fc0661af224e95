"""Audits other programs' texture features on small phantoms whose true values are known."""
