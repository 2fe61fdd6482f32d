# Rates are per day. "Scenarios" is the CDC's COVID-19 Pandemic Planning Scenarios of May 2020.
title: COVID-19
rates:
  # 3 days exposed and 4 infectious make a generation of a week. Scenarios: about 6 days between onsets.
  alpha: 1/3
  gamma_i: 0.248
  beta_i: 0.25
  # 0.8% of infections are fatal before the fit adjusts it. Scenarios: 0.2% to 1% of those with symptoms.
  delta: 0.002
  # Half a year: an assumption. The COVID-19 Forecasting Team (Lancet 2023; 401: 833) found that an earlier
  # infection gave 45% protection against Omicron BA.1, and far more against the variants before it.
  waning: 1/180
# Scenarios: about 6 days between onsets.
generation_days: 6
signals:
  # An assumption, which the fit replaces wherever there is a graver signal.
  cases: {share: 0.3, delay_days: 3}
  # Scenarios: 3.4% of those with symptoms, who are 65% of the infected, 6 to 7 days after the onset.
  admissions: {share: 0.022, delay_days: 4}
  # Scenarios: 14 days from onset to death, and 7 more to its report.
  deaths: {delay_days: 20}
# `priors` keeps its defaults, which were chosen by backtests of COVID-19.
