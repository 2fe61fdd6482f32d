$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's own keys. A region's settings live in its region file.
type: object
additionalProperties: false
properties:
  regions:
    description: Names in config/regions, or paths of region files, as a list or joined by commas.
    type: [string, integer, array]
    default: demo
  mirror:
    description: A folder that holds public files, laid out as in the sources table.
    type: [string, integer, "null"]
  peers:
    description: For the target `league`, a Python that has statsforecast and chronos-forecasting.
    type: string
  results:
    description: The folder for everything computed.
    type: [string, integer]
    default: results
