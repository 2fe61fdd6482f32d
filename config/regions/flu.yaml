# yaml-language-server: $schema=../../workflow/schemas/region.schema.json
title: The 50 states, DC and Puerto Rico
disease: influenza
unit: state
boundaries:
  source: us_counties
  id: STATEFP
  exclude: {STATEFP: ["60", "66", "69", "78"]}  # the territories that FluSight lacks
  dissolve: {source: flusight_locations, id: location, by: location, name: location_name}
population: {source: flusight_locations, id: location, column: population}
admissions:
  source: flusight_admissions
  id: location
  column: value
  kind: incident
  exclude: {location: US}  # the nation is forecast as the states' sum
start: 2024-07-06
end: 2025-01-25

backtest: {first: 2024-11-02, last: 2025-01-11, every_weeks: 2}
# For FluSight's files, add: submission: {hub: flusight, team: MyTeam, model: epimesh}
