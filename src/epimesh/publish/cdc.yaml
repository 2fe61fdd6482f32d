# What the CDC's three hubs asked for in 2025-26, as their `model_tasks` say it. A region that names a hub's
# own tasks.json reads that instead. Their rounds are taken to be every Saturday.
shared:
  ahead: &ahead
    reference_date: {}
    target: {}
    horizon: {optional: [-1, 0, 1, 2, 3]}
    target_end_date: {}
    location:
      optional: [
        US, "01", "02", "04", "05", "06", "08", "09", "10", "11", "12", "13", "15", "16", "17", "18", "19", "20",
        "21", "22", "23", "24", "25", "26", "27", "28", "29", "30", "31", "32", "33", "34", "35", "36", "37", "38",
        "39", "40", "41", "42", "44", "45", "46", "47", "48", "49", "50", "51", "53", "54", "55", "56", "72",
      ]
  season: &season {<<: *ahead, horizon: {}}
  quantile: &quantile
    output_type_id:
      required: [
        0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
        0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
      ]
  hundred: &hundred
    quantile: *quantile
    sample: {output_type_id_params: {max_samples_per_task: 100, compound_taskid_set: [location]}}
  two_hundred: &two_hundred
    quantile: *quantile
    sample: {output_type_id_params: {max_samples_per_task: 200, compound_taskid_set: [location]}}
  count: &count {target_units: count, time_unit: week}
  share: &share {target_units: proportion, time_unit: week}

# The model's metadata until the user gives their own. A hub's `address` stands for its website.
metadata:
  model_contributors: []
  license: CC-BY-4.0
  designated_model: false
  ensemble_of_hub_models: false
  methods: Joint draws over horizons and locations, made by epimesh.
  methods_long: >-
    The members' quantiles are averaged with weights earned on past errors, and joined into draws over horizons
    and locations, which share a common error. Every target is read from those draws.

flusight:
  address: https://github.com/cdcepi/FluSight-forecast-hub
  model_tasks:
    - task_ids: *ahead
      output_type: *hundred
      target_metadata:
        - {<<: *count, target_keys: {target: wk inc flu hosp}}
        - {<<: *share, target_keys: {target: wk inc flu prop ed visits}}
    - task_ids: *ahead
      output_type:
        pmf: {output_type_id: {required: [large_decrease, decrease, stable, increase, large_increase]}}
      target_metadata: [{<<: *count, target_keys: {target: wk flu hosp rate change}}]
    - task_ids: *season
      output_type: {quantile: *quantile}
      target_metadata: [{target_units: count, target_keys: {target: peak inc flu hosp}}]
    - task_ids: *season
      output_type:
        pmf:
          output_type_id:
            required: [
              "2025-11-22", "2025-11-29", "2025-12-06", "2025-12-13", "2025-12-20", "2025-12-27", "2026-01-03",
              "2026-01-10", "2026-01-17", "2026-01-24", "2026-01-31", "2026-02-07", "2026-02-14", "2026-02-21",
              "2026-02-28", "2026-03-07", "2026-03-14", "2026-03-21", "2026-03-28", "2026-04-04", "2026-04-11",
              "2026-04-18", "2026-04-25", "2026-05-02", "2026-05-09", "2026-05-16", "2026-05-23",
            ]
      target_metadata: [{target_units: count, target_type: date, target_keys: {target: peak week inc flu hosp}}]

covid:
  address: https://github.com/CDCgov/covid19-forecast-hub
  model_tasks:
    - task_ids: *ahead
      output_type: *two_hundred
      target_metadata:
        - {<<: *count, target_keys: {target: wk inc covid hosp}}
        - {<<: *share, target_keys: {target: wk inc covid prop ed visits}}

rsv:
  address: https://github.com/CDCgov/rsv-forecast-hub
  model_tasks:
    - task_ids: *ahead
      output_type: *two_hundred
      target_metadata:
        - {<<: *count, target_keys: {target: wk inc rsv hosp}}
        - {<<: *share, target_keys: {target: wk inc rsv prop ed visits}}
