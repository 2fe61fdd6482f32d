"""The stage that reads a region's counties and their people."""

from pathlib import Path

import geopandas as gpd

from epimesh.config import Region, load_region
from epimesh.files import atomic, write_json
from epimesh.geometry.counties import Counties, listed_counties, read_counties, touching
from epimesh.read.fetch.retrieve import Store
from epimesh.stages.job import Job


def load_counties(region: Region, store: Store) -> Counties:
    """A region's cleaned counties and their people. No result is written."""
    if not region.boundaries:
        return listed_counties(region, store)
    return read_counties(region.boundaries, region.population, store)


def read_boundaries(job: Job) -> None:
    """Write inputs/counties.json, and inputs/boundaries.gpkg if the region has boundaries."""
    region = load_region(job.region_file)  # with no `end` that earlier counts gave
    counties = load_counties(region, job.store)
    places = counties.places
    columns = {"county": places.ids, "name": places.names, "population": counties.population}
    if counties.crs:
        frame = gpd.GeoDataFrame(columns, geometry=counties.shapes, crs=counties.crs)
        write_polygons(job.folder / "inputs" / "boundaries.gpkg", frame)
    facts = {
        **{key: getattr(places, key) for key in ("ids", "names", "parts")},
        "population": None if counties.population is None else counties.population.tolist(),
        "area_km2": [shape.area for shape in counties.shapes],
        "neighbours": touching(counties.shapes),
        "crs": counties.crs and counties.crs.srs,
        "population_layout": counties.population_layout,
        "notes": counties.notes,
    }
    write_json(job.folder / "inputs" / "counties.json", facts)


def write_polygons(path: Path, frame: gpd.GeoDataFrame) -> None:
    with atomic(path) as scratch:
        frame.to_file(scratch, layer="counties", driver="GPKG", promote_to_multi=True)
