"""Finds a recipe that fits a picture (`fit`), or that has chosen statistics (`solve`)."""
