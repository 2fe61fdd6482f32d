"""The stage that reads a region's counties and their people."""

from pathlib import Path

import geopandas as gpd
import shapely

from epimesh.config import Region
from epimesh.files import atomic, write_json
from epimesh.geometry.counties import Counties, read_counties, touching
from epimesh.read.fetch.retrieve import Store
from epimesh.stages.job import Job


def load_counties(region: Region, store: Store) -> Counties:
    """A region's cleaned counties and their people. No result is written."""
    return read_counties(region.boundaries, region.population, store)


def read_boundaries(job: Job) -> None:
    """Write inputs/boundaries.gpkg and inputs/counties.json."""
    counties = load_counties(job.region, job.store)
    places = counties.places
    columns = {"county": places.ids, "name": places.names, "population": counties.population}
    frame = gpd.GeoDataFrame(columns, geometry=counties.shapes, crs=counties.crs)
    write_polygons(job.folder / "inputs" / "boundaries.gpkg", frame)
    write_json(
        job.folder / "inputs" / "counties.json",
        {
            "ids": places.ids,
            "names": places.names,
            "parts": places.parts,
            "population": counties.population.tolist(),
            "area_km2": shapely.area(counties.shapes).tolist(),
            "neighbours": touching(counties.shapes),
            "crs": counties.crs.srs,
            "population_layout": counties.population_layout,
            "notes": counties.notes,
        },
    )


def write_polygons(path: Path, frame: gpd.GeoDataFrame) -> None:
    with atomic(path) as scratch:
        frame.to_file(scratch, layer="counties", driver="GPKG", promote_to_multi=True)
