"""Fitting with explicit delays: finding the arrivals, and the linear fit of what follows each."""
