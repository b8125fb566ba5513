"""Terrain, zones, and the clearance that a flight keeps from them."""
