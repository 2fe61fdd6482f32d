"""From shapefiles to county-level death forecasts with a finite-element SEIRD model."""

__version__ = "0.3.0"
